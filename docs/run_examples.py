"""Runs the code of the guide and the gallery: python docs/run_examples.py

With --draw, a picture that follows a block of code is drawn again from it.
"""

import argparse
import contextlib
import re
import tempfile
from pathlib import Path

import matplotlib

matplotlib.use("agg")

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r"```python\n(.*?)```\n(?:\n!\[[^\]]*\]\(([^)]+)\))?", re.DOTALL)


def save(picture: Path) -> None:
    """With few colours, to keep the repository small."""
    from matplotlib import pyplot
    from PIL import Image

    pyplot.savefig(picture, dpi=90)
    Image.open(picture).convert("RGB").quantize(64, dither=Image.Dither.NONE).save(picture, optimize=True)


def main() -> None:
    from matplotlib import pyplot

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draw", action="store_true")
    draw = parser.parse_args().draw
    for page in ("gallery.md", "guide.md"):
        names: dict[str, object] = {}
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for code, picture in BLOCK.findall((DOCS / page).read_text(encoding="utf-8")):
                exec(compile(code, page, "exec"), names)
                if picture and draw:
                    save(DOCS / picture)
                pyplot.close("all")


if __name__ == "__main__":
    main()
