"""How plots look, set on each Axes so that no global style is touched."""

from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata.inference.bounds.answers import METHODS
from lifedata.models.kernels import Kernel

# Okabe and Ito's colours, which stay apart under colour blindness; markers and dashes part the repeats.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvP<X>hp*"
_DASHES = ("-", "--", "-.", ":")
MOST_GROUPS, MOST_BANDS = 24, 4
_PERCENTS = (1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9, 99.99)


def bounds_name(methods: Ints) -> str:
    """Of the methods that most of a plot's points have."""
    words = {"lr": "likelihood-ratio", "wald": "Wald"}
    used = dict.fromkeys(METHODS[np.bincount(own).argmax()] for own in methods)
    return " or ".join(words.get(own, own) for own in used)


def new_axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(7.5, 5), layout="constrained")[1]


def colour(group: int) -> str:
    return _COLOURS[group % len(_COLOURS)]


def line(group: int) -> dict[str, Any]:
    return {"color": colour(group), "linestyle": _DASHES[group // len(_COLOURS) % 4], "linewidth": 1.6}


def points(group: int, count: int) -> dict[str, Any]:
    shape = {"marker": _MARKERS[group % len(_MARKERS)], "markersize": 5 if count < 60 else 3}
    return shape | {"color": colour(group), "linestyle": "", "markerfacecolor": "white", "zorder": 3}


def band(ax: Any, group: int, x: Floats, low: Floats, high: Floats, **options: Any) -> None:
    ax.fill_between(x, low, high, color=colour(group), alpha=0.15, linewidth=0, **options)


def plain(text: object) -> str:
    """A user's text, kept from being read as mathematics."""
    words = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return (words if len(words) <= 60 else words[:59] + "…").replace("$", r"\$")


def group_names(keys: pd.DataFrame) -> list[str]:
    if len(keys) > MOST_GROUPS:
        raise ValueError(
            f"{len(keys):,} groups cannot be told apart in one picture. Select up to {MOST_GROUPS}."
        )
    return [", ".join(map(str, key)) for key in keys.astype(object).to_numpy()]


def finish(
    ax: Any, title: str, x: object, y: object, legend: list[tuple[str, dict[str, Any]]], heading: str = ""
) -> Any:
    from matplotlib.lines import Line2D

    ax.set_title(title, loc="left", fontsize=11)
    ax.set(xlabel=plain(x), ylabel=plain(y), axisbelow=True)
    ax.grid(True, which="major", color="0.87", linewidth=0.7)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        outside = (
            {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False} if len(legend) > 5 else {}
        )
        handles = [Line2D([], [], **look) for _, look in legend]
        # A leading space keeps a label that begins with an underscore from being hidden.
        ax.legend(
            handles,
            [" " + plain(name) for name, _ in legend],
            title=plain(heading) or None,
            fontsize=9,
            **outside,
        )
    return ax


def log_axis(ax: Any, which: str) -> None:
    from matplotlib import ticker

    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    decades = np.ptp(np.log10(axis.get_view_interval()))
    steps = (1, 2, 5) if decades < 2.5 else (1,)
    axis.set_major_locator(
        ticker.LogLocator(subs=steps, numticks=10) if decades > 0.8 else ticker.MaxNLocator(6)
    )
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.6g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def percent_axis(ax: Any, kernel: Kernel, low: float, high: float) -> None:
    """Probability paper whose coordinates are true percentages."""

    def score(percent: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return kernel.quantile(np.clip(np.asarray(percent, dtype=float) / 100, 1e-30, 1 - 1e-15))

    def percent(z: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return -100 * np.expm1(kernel.log_sf(np.asarray(z, dtype=float)))

    ax.set_yscale("function", functions=(score, percent))
    small = [step * 10.0**power for power in range(-12, 0) for step in (1, 2, 5)]
    ticks: list[float] = []
    room = np.ptp(score(np.array([low, high]))) / 22
    for tick in sorted(
        (*small, *_PERCENTS), key=lambda tick: (tick != 50 and abs(np.log10(tick)) % 1 > 1e-9, tick)
    ):
        if low <= tick <= high and (np.abs(score(np.array(ticks)) - score(np.array(tick))) > room).all():
            ticks.append(tick)
    ax.set_yticks(sorted(ticks), [f"{tick:g}" for tick in sorted(ticks)])
    ax.set_ylim(low, high)
