"""The `>>>` examples of the README and the manual run, and print what they show."""

import doctest
import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
WIDE_DISPLAY = ("display.width", 250, "display.max_columns", None, "display.max_colwidth", None)


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    # A blank line in place of each fence ends the expected output and keeps the line numbers.
    text = re.sub(r"(?m)^ *```.*$", "", page.read_text(encoding="utf-8"))
    return doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, page.name, str(page), 0)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page).examples], ids=page_name)
def test_examples_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    report = []
    with pd.option_context(*WIDE_DISPLAY):
        outcome = runner.run(examples(page), out=report.append)
    pyplot.close("all")
    assert outcome.failed == 0, "".join(report)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_to_files(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
