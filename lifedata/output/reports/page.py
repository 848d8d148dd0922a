"""One self-contained HTML file: doubts, the data, the findings, and then their support."""

import base64
import io
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifedata._version import __version__
from lifedata.analyses.common.study import Reading
from lifedata.analyses.common.tidy import warn
from lifedata.output import words
from lifedata.output.files import write_whole
from lifedata.records.advice import in_shell
from lifedata.records.assumptions import Assumption

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; max-width: 54em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: break-word }
h1 { margin-bottom: .1em }
h2 { border-bottom: 1px solid #bbb; margin-top: 1.4em }
h2, h3 { break-after: avoid }
li { margin: .3em 0 }
.answer { font-weight: 600 }
img { width: 100%; display: block; margin: 1em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .6em 0 }
tr, img, .short, .caution { break-inside: avoid }
th, td { padding: .2em .7em; text-align: right; vertical-align: top; border-bottom: 1px solid #ddd }
.text, .label { text-align: left }
.label { white-space: nowrap }
.wide { overflow-x: auto }
.caution { border-left: 4px solid #c77700; background: #fff6e5; padding: .4em .8em }
.note, .stamp { color: #555; font-size: 90% }
@page { margin: 18mm }
@media print { body { font-size: 10pt; margin: 0; max-width: none } img { max-width: 15.5cm }
  .wide { overflow: visible } }
"""
_ROLES = {
    "time": "the age",
    "failed": "whether a unit failed",
    "censored": "whether a unit ran out",
    "status": "the status",
    "lower": "the start of an interval",
    "upper": "the end of an interval",
    "count": "the number of units",
    "entry": "the age at which observation began",
    "start": "the start of service",
    "end": "the end of service",
    "as_of": "the date of the data",
    "by": "the group",
    "mode": "the failure mode",
    "covariate": "a condition",
    "unit": "the unit",
    "value": "the reading",
    "events": "the repairs",
    "calendar": "the chart's calendar",
    "shipped": "the units shipped",
    "period": "the period of shipment",
    "unused": "not used",
}
_LONGEST_LABEL = 20  # characters that are kept on one line
_SHORT_TABLE, _MOST_NOTES, _MOST_NAMED = 20, 10, 20


@dataclass
class Findings:
    """Of one group. Whatever casts doubt on the answers comes before them."""

    heading: str = ""
    cautions: list[str] = field(default_factory=list)
    answers: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


@dataclass
class Page:
    name: str  # of the kind of report, and its title unless the user has another
    reading: Reading
    held: str  # a sentence on what the rows hold
    assumed: Sequence[Assumption]
    alerts: list[str] = field(default_factory=list)  # these come before all else
    findings: list[Findings] = field(default_factory=list)
    methods: str = ""
    _sections: dict[str, list[str]] = field(default_factory=dict)

    def picture(
        self, description: str, draw: Callable[["Axes"], object], height: float = 4.8, heading: str = ""
    ) -> None:
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        figure, content = Figure(figsize=(8, height), layout="constrained"), io.BytesIO()
        # Text is left to the browser's fonts, so a glyph that matplotlib lacks is no loss.
        with rc_context({"svg.fonttype": "none", "svg.hashsalt": "lifedata"}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            with np.errstate(all="ignore"):
                draw(figure.subplots())
            figure.savefig(
                content, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
            )
        source = "data:image/svg+xml;base64," + base64.b64encode(content.getvalue()).decode()
        self._sections.setdefault("Plots", []).append(
            _heading(heading) + f'<img alt="{escape(description)}" src="{source}">'
        )

    def table(
        self,
        section: str,
        columns: Mapping[str, Iterable[object]],
        notes: Iterable[str] = (),
        heading: str = "",
    ) -> None:
        said = [own for own in dict.fromkeys(notes) if own]
        if len(said) > _MOST_NOTES:
            said[_MOST_NOTES:] = [f"{len(said) - _MOST_NOTES:,} more notes are in the result frame."]
        under = "".join(f"<p class=note>{escape(own)}</p>" for own in said)
        self._sections.setdefault(section, []).append(_heading(heading) + _table(columns) + under)

    def write(self, path: str | os.PathLike[str], title: str | None, source: str | None) -> Path:
        title, source = self.name if title is None else str(title), source or self.reading.source
        stamp = f"Source: {source or 'a data frame'} · {date.today().isoformat()} · lifedata {__version__}"
        parts = [f"<h1>{escape(title)}</h1><p class=stamp>{escape(stamp)}</p>", *map(_caution, self.alerts)]
        parts += ["<h2>Data</h2>", f"<p>{escape(self.held)} {escape(_columns_in_words(self.reading))}</p>"]
        parts += [f"<p class=caution><b>Assumed:</b> {escape(own.sentence)}</p>" for own in self.assumed]
        parts += ["<h2>Findings</h2>", *map(_findings, self.findings)]
        for section in sorted(self._sections, key=lambda own: own != "Plots"):
            parts += [f"<h2>{escape(section)}</h2>", *self._sections[section]]
        parts += ["<h2>How the columns were understood</h2>", *_understood(self.reading)]
        parts += [f"<h2>Methods</h2><p>{escape(self.methods)}</p>"]
        head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        head += f"<title>{escape(title)}</title><style>{_STYLE}</style>"
        page = ["<!doctype html>", f'<html lang="en"><head>{head}</head><body>', *parts, "</body></html>"]
        if in_shell():  # a script cannot read the page
            for doubt in (own for found in self.findings for own in found.cautions):
                warn(doubt)
        return write_whole(path, "\n".join(page).encode(errors="replace"))


def headings(keys: pd.DataFrame) -> list[str]:
    """For each group; an empty one where there are no groups."""
    names = words.key_names(keys)
    return [f"{names}: {own}" if names else "" for own in words.group_labels(keys)]


def bounded(table: pd.DataFrame, estimate: str = "Estimate") -> dict[str, Iterable[object]]:
    """The columns that most tables share."""
    return {estimate: table["estimate"], "Lower bound": table["conf_low"], "Upper bound": table["conf_high"]}


def _heading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>" if text else ""


def _caution(text: str) -> str:
    return f"<p class=caution>{escape(text)}</p>"


def _findings(found: Findings) -> str:
    lead = "<li>" if found.cautions else "<li class=answer>"
    items = [f"{lead}{escape(own)}</li>" for own in found.answers]
    items += [f"<li>{escape(own)}</li>" for own in dict.fromkeys(found.remarks) if own]
    return _heading(found.heading) + "".join(map(_caution, found.cautions)) + f"<ul>{''.join(items)}</ul>"


def _role(role: str) -> str:
    return _ROLES.get(role, "the " + role.replace("_", " "))


def _named(columns: Iterable[object]) -> str:
    names = [f"“{own}”" for own in columns]
    more = [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return words.listed([*names[:_MOST_NAMED], *more])


def _columns_in_words(reading: Reading) -> str:
    roles = reading.columns.groupby("role", sort=False)["column"].agg(_named).to_dict()
    if "calendar" in roles:
        groups = f", in groups by {roles['by']}" if "by" in roles else ""
        return f"These records were made from a Nevada chart{groups}."
    unused, used = roles.pop("unused", ""), [f"{names} as {_role(role)}" for role, names in roles.items()]
    lines = reading.left_out["line"].notna().sum()
    left_out = f" {words.counted(lines, 'line')} of the file left out or changed: see the end." * bool(lines)
    return (
        f"Read: {'; '.join(used)}. {f'Not used: {unused}' if unused else 'Every column was used'}.{left_out}"
    )


def _understood(reading: Reading) -> list[str]:
    columns, left_out = reading.columns, reading.left_out
    named = {"Column": columns["column"], "Taken as": map(_role, columns["role"])}
    parts = [_table(named | {"Why": columns["why"], "What it held": columns["held"]})]
    if len(left_out):
        lines = {"Line": ["" if pd.isna(own) else str(int(own)) for own in left_out["line"]]}
        why = {"Taken as": left_out["role"], "Why": left_out["why"], "What it held": left_out["held"]}
        parts += [_heading("Left out of the file, or changed"), _table(lines | why)]
    return parts


def _cell(value: object) -> str:
    if isinstance(value, int | np.integer):
        return f"<td>{value:,}</td>"
    if isinstance(value, float):
        return f"<td>{words.number(value, 4)}</td>"
    return f"<td class={'label' if len(str(value)) <= _LONGEST_LABEL else 'text'}>{escape(str(value))}</td>"


def _table(columns: Mapping[str, Iterable[object]]) -> str:
    """A column with nothing in it is left out."""
    cells = {name: list(map(_cell, values)) for name, values in columns.items()}
    cells = {name: own for name, own in cells.items() if set(own) - {_cell(""), _cell(np.nan)}}
    head = "".join(
        f"<th{' class=text' * ('<td class' in own[0])}>{escape(name)}</th>" for name, own in cells.items()
    )
    rows = [f"<tr>{''.join(row)}</tr>" for row in zip(*cells.values(), strict=True)]
    kept_whole = " class=short" * (len(rows) <= _SHORT_TABLE)
    return f"<div class=wide><table{kept_whole}><thead><tr>{head}</tr></thead>{''.join(rows)}</table></div>"
