"""How plots look, set on each Axes so that no global style is touched."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata.inference.bounds.answers import METHODS
from lifedata.output import words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.transforms import Transform

Look: TypeAlias = dict[str, Any]  # matplotlib's keywords for a line
Entry: TypeAlias = tuple[str | Sequence[str], Look]  # of a legend, with one line of text or several

# Okabe and Ito's colours, which stay apart under colour blindness; markers and dashes part the repeats.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvP<X>hp*"
DASHES = ("-", "--", "-.", ":")
BLACK = 6  # its place among the colours
MOST_GROUPS, MOST_BANDS = 24, 4
GUIDE: Look = {"color": "0.35", "linestyle": ":", "linewidth": 1.1}
_MOST_POINTS = 250
_MOST_LINES_INSIDE = 6  # of a legend
_LONGEST_TEXT, _LEGEND_WIDTH = 70, 130  # characters


def bounds_name(methods: Ints) -> str:
    """Of the methods that most of a plot's points have."""
    used = dict.fromkeys(METHODS[np.bincount(own).argmax()] for own in methods)
    return " or ".join(map(words.method_name, used))


def new_axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(8, 5), layout="constrained")[1]


def colour(group: int) -> str:
    return _COLOURS[group % len(_COLOURS)]


def line(group: int) -> Look:
    return {"color": colour(group), "linestyle": DASHES[group // len(_COLOURS) % 4], "linewidth": 1.6}


def points(group: int, count: int) -> Look:
    shape = {"marker": _MARKERS[group % len(_MARKERS)], "markersize": 5 if count < 60 else 3}
    return shape | {"color": colour(group), "linestyle": "", "markerfacecolor": "white", "zorder": 3}


def shade(group: int) -> Look:
    """A band or a bar in a legend."""
    return {"color": colour(group), "linewidth": 8, "alpha": 0.3, "solid_capstyle": "butt"}


def band(ax: "Axes", group: int, x: Floats, low: Floats, high: Floats, steps: bool = False) -> "Collection":
    look: Look = {"color": colour(group), "alpha": 0.15, "linewidth": 0}
    return ax.fill_between(x, low, high, step="post" if steps else None, **look)


def remark(ax: "Axes", text: str, x: float, y: float, shift: tuple[float, float], **look: object) -> None:
    """Beside a point, by a shift in typographic points."""
    ax.annotate(plain(text), (x, y), shift, textcoords="offset points", fontsize=8).set(**look)


def thinned(values: Floats) -> Ints:
    """The places of at most so many of these sorted values, evenly spread over their range."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    even = np.linspace(values[0], values[-1], _MOST_POINTS)
    return np.unique(values.searchsorted(even).clip(0, len(values) - 1))


def plain(text: object, most: int = _LONGEST_TEXT) -> str:
    """A user's text, kept from being read as mathematics."""
    printed = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return (printed if len(printed) <= most else printed[: most - 1] + "…").replace("$", r"\$")


def short(name: str) -> str:
    """A group's name, with room for figures after it."""
    return name if len(name) <= 28 else name[:27] + "…"


def group_names(keys: pd.DataFrame) -> list[str]:
    if len(keys) > MOST_GROUPS:
        raise ValueError(
            f"{len(keys):,} groups cannot be told apart in one picture. Select up to {MOST_GROUPS}, or draw "
            "them with kind='ranking'."
        )
    return words.group_labels(keys)


def titled(ax: "Axes", title: object) -> "Axes":
    """With the user's own title, if there is one."""
    if title is not None:
        lines = (plain(own, 200) for own in str(title).splitlines())
        ax.set_title("\n".join(lines), loc="left", fontsize=11)
    return ax


def finish(
    ax: "Axes",
    title: str,
    x: object,
    y: object,
    legend: Sequence[Entry],
    heading: str = "",
    place: Literal["best", "upper left", "outside", "below"] = "best",
) -> "Axes":
    from matplotlib.lines import Line2D

    titled(ax, title).set(xlabel=plain(x), ylabel=plain(y), axisbelow=True)
    ax.grid(True, which="major", color="0.87", linewidth=0.7)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        texts = [[text] if isinstance(text, str) else text for text, _ in legend]
        lines, where = sum(map(len, texts)), dict[str, Any](loc=place, framealpha=0.85)
        if place == "below":
            across = min(max(_LEGEND_WIDTH // max(len(text[0]) + 6 for text in texts), 2), 4)
            where = {"loc": "upper center", "frameon": False, "ncols": across}
            where |= {"bbox_to_anchor": (0.5, 0), "bbox_transform": _under_labels(ax), "columnspacing": 1.2}
        elif lines > _MOST_LINES_INSIDE or place == "outside":
            where = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False}
        # A leading space keeps a label that begins with an underscore from being hidden.
        ax.legend(
            [Line2D([], [], **look) for _, look in legend],
            ["\n".join(" " + plain(own) for own in text) for text in texts],
            title=plain(heading) or None,
            fontsize=8.5 if lines < 20 else 7,
            **where,
        )
    return ax


def _under_labels(ax: "Axes") -> "Transform":
    """The coordinates of the Axes, moved down past the ticks and the label of x."""
    from matplotlib.transforms import ScaledTranslation

    slanted = max((len(own.get_text()) for own in ax.get_xticklabels() if own.get_rotation()), default=0)
    return ax.transAxes + ScaledTranslation(0, -0.48 - 0.05 * slanted, ax.figure.dpi_scale_trans)


def log_axis(ax: "Axes", which: Literal["x", "y"]) -> None:
    from lifedata.output.plots import ticks

    getattr(ax, f"set_{which}scale")("log")
    ticks.put(getattr(ax, f"{which}axis"), ticks.Decades())


def plain_axis(ax: "Axes", which: Literal["x", "y"], *, whole: bool = False) -> None:
    from matplotlib.ticker import MaxNLocator

    from lifedata.output.plots import ticks

    ticks.put(getattr(ax, f"{which}axis"), MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
