"""A progress bar for long simulations: shown in a terminal or a notebook, silent in a pipe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0


@contextmanager
def progress(total: float, label: str) -> Iterator[Callable[[float], object]]:
    """Yields a function to call with each amount of work done."""
    if not ("ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())):
        yield lambda amount: None
        return
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(total=total, desc=label, delay=_QUIET_SECONDS, leave=False, bar_format=layout) as bar:
        yield lambda amount: bar.update(min(amount, total - bar.n))
