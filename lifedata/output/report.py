"""One self-contained HTML file."""

import base64
import io
import os
import warnings
from html import escape
from pathlib import Path

import pandas as pd

from lifedata._options import Level
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.priors import plain_priors
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.study import Reading, Selection
from lifedata.analyses.lives.overview import Overview, overview
from lifedata.analyses.modes.fit import ModesFit
from lifedata.output import findings, style
from lifedata.output.field_plots import only_stress
from lifedata.output.files import write_whole
from lifedata.output.plots import plot_fit

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; max-width: 56em; margin: 2em auto; padding:
  0 1em; overflow-wrap: anywhere }
h2 { border-bottom: 1px solid #bbb; margin-top: 1.6em }
h2, h3 { break-after: avoid }
li { margin: .3em 0 }
.findings li:first-child { font-weight: 600 }
img { width: 100%; max-width: 46em; display: block; margin: 1em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
table, img { break-inside: avoid }
th, td { padding: .2em .8em; text-align: right; border-bottom: 1px solid #ddd }
th:first-child, td:first-child, .words th, .words td { text-align: left; vertical-align: top }
.words { break-inside: auto; overflow-wrap: break-word }
.assumed { border-left: 4px solid #c77700; padding-left: .8em }
.note { color: #555; font-size: 90% }
@page { margin: 18mm }
@media print { body { font-size: 10pt; margin: 0 }
img { max-width: 14cm } }
"""
_COLUMNS = {
    "Comparison of models": {
        "distribution": "Model",
        "weight": "Weight",
        "delta": "ΔAICc",
        "loglik": "Log-likelihood",
        "status": "Status",
    },
    "Goodness of fit": {"test": "Test", "statistic": "Statistic", "p_value": "p-value"},
    "Percentiles": {
        "condition": "Condition",
        "percent": "Percent failed",
        "estimate": "Age",
        "conf_low": "One-sided lower bound",
        "bounds": "Bounds",
    },
    "Parameters": {
        "mode": "Mode",
        "term": "Parameter",
        "estimate": "Estimate",
        "conf_low": "Lower bound",
        "conf_high": "Upper bound",
        "bounds": "Bounds",
    },
}
_METHODS = (
    "Distributions are fitted by {method}, allowing for run-outs, intervals and late entry. Bounds are at "
    "{level} confidence: one-sided for percentiles, two-sided for parameters and in plots. Those marked lr "
    "come from the likelihood ratio. For those marked calibrated, its critical value comes from samples "
    "simulated under the same censoring (seed {seed}). Those marked posterior are quantiles of the posterior "
    "law, {prior}. {pool}{checks}Every figure assumes that "
    "units are alike and independent, and that a unit's removal says nothing of its remaining life."
)
_CHECKS = "Models are ranked by AICc. P-values come from simulated, refitted samples. "
_POOLS = {
    None: "",
    "shape": "All the groups have one shape. ",
    "partial": "All the groups have one shape, and their scales come from one fitted law. ",
}


def write_report(chosen: Selection, request: Request, path: str | os.PathLike[str], title: str) -> Path:
    fit, confidence, records = chosen.fit, request.level.confidence, chosen.fit.records
    names, pictures = style.group_names(records.keys), _pictures(fit, confidence, chosen.use)
    found = [overview(fit.of_group(group, keyed=False), request, chosen.use) for group in range(len(names))]
    keys = ", ".join(map(str, records.keys.columns))
    headings = [f"<h3>{escape(f'{keys}: {name}')}</h3>" if keys else "" for name in names]

    parts = [f"<h1>{escape(title)}</h1><h2>Findings</h2>"]
    parts += [f"<p class=assumed><b>Assumed:</b> {escape(own.sentence)}</p>" for own in chosen.study.assumed]
    for heading, own in zip(headings, found, strict=True):
        parts += [
            heading,
            "<ul class=findings>",
            *(f"<li>{escape(text)}</li>" for text in findings.sentences(own)),
            "</ul>",
        ]
    parts += [
        "<h2>How the columns were understood</h2>",
        *_understood(chosen.study.reading, records.as_frame()),
        "<h2>Plots</h2>",
        *pictures,
    ]
    for section, columns in _COLUMNS.items():
        tables = [
            heading + _table(table, columns)
            for heading, own in zip(headings, found, strict=True)
            if (table := _tables(own)[section]) is not None
        ]
        parts += [f"<h2>{section}</h2>", *tables] if tables else []
    method = "maximum likelihood" if fit.method == "mle" else "rank regression"
    method = "their posterior medians" if fit.medians else method
    methods = _METHODS.format(
        level=f"{100 * confidence:g}%",
        prior=_prior_words(chosen.study.specification.prior),
        pool=_POOLS[chosen.study.specification.pool],
        seed=request.seed,
        method=method,
        checks=_CHECKS * found[0].plain,
    )
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>{escape(title)}</title><style>{_STYLE}</style>"
    page = "\n".join(
        [
            "<!doctype html>",
            f'<html lang="en"><head>{head}</head><body>',
            *parts,
            f"<h2>Methods</h2><p>{methods}</p></body></html>",
        ]
    )
    return write_whole(path, page.encode())


def _prior_words(prior: object) -> str:
    beliefs = [
        f"{term} {'from a given law' if isinstance(own, dict) else f'between {own[0]} and {own[1]} (95%)'}"
        for term, own in (plain_priors(prior) or {}).items()
    ]
    return (
        escape(f"with these priors: {'; '.join(beliefs)}")
        if beliefs
        else "under a prior that makes them hold their level"
    )


def _tables(found: Overview) -> dict[str, pd.DataFrame | None]:
    terms = None if found.parameters is None else found.parameters.query("term != 'common_shape'")
    return dict(zip(_COLUMNS, (found.comparison, found.goodness, found.percentiles, terms), strict=True))


def _understood(reading: Reading, standard: pd.DataFrame) -> list[str]:
    lower, upper, count = standard["lower"], standard["upper"], standard["count"]
    kinds = {
        "failed at a known age": lower == upper,
        "failed within an interval": (lower < upper) & (upper < float("inf")),
        "had not failed": upper == float("inf"),
        "entered observation late": standard["entry"] > 0,
    }
    counts = "; ".join(f"{count[own].sum():,} {kind}" for kind, own in kinds.items() if own.any())
    rows = "One row holds" if len(standard) == 1 else f"{len(standard):,} rows hold"
    described = {"role": "Role", "why": "Why", "held": "What it held"}
    parts = [
        _table(reading.columns, {"column": "Column", **described}, "words"),
        f"<p>{rows} {count.sum():,} unit{'s' * bool(count.sum() != 1)}: {counts}.</p>",
    ]
    if len(left_out := reading.left_out.copy()):
        left_out["line"] = (
            left_out["line"].astype(object).map(lambda line: "" if pd.isna(line) else str(line))
        )
        parts += [
            "<h3>Left out of the file, or changed</h3>",
            _table(left_out, {"line": "Line", **described}, "words"),
        ]
    return parts


def _table(frame: pd.DataFrame, columns: dict[str, str], style: str = "figures") -> str:
    columns = {name: heading for name, heading in columns.items() if name in frame}

    def cell(value: object) -> str:
        return findings.number(value, 4) if isinstance(value, float) else escape(str(value))

    rows = [
        "".join(f"<td>{cell(value)}</td>" for value in row)
        for row in frame[list(columns)].itertuples(index=False)
    ]
    head = "".join(f"<th>{name}</th>" for name in columns.values())
    notes = "".join(
        f"<p class=note>{escape(note)}</p>" for note in dict.fromkeys(frame.get("note", ())) if note
    )
    return f"<table class={style}><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>{notes}"


def _pictures(fit: LifeFit, confidence: float, use: pd.DataFrame | None) -> list[str]:
    kinds, estimated = ["probability", "reliability"], fit.verdict.estimated.any()
    if estimated and only_stress(fit):
        kinds[1] = "stress"
    if estimated and isinstance(fit, ModesFit) and fit.only is None:
        kinds[1] = "mixture"
    request, first = Request(Level(confidence), "auto"), None if use is None else use.head(1)
    return [_picture(fit, kind, request, use if kind == "stress" else first) for kind in kinds]


def _picture(fit: LifeFit, kind: str, request: Request, use: object) -> str:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure, content = Figure(figsize=(7.5, 4.8), layout="constrained"), io.BytesIO()
    plot_fit(fit, kind, figure.subplots(), request, use, {})
    # Text is left to the browser's fonts, so a glyph that matplotlib lacks is no loss.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "lifedata"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    picture = base64.b64encode(content.getvalue()).decode()
    return f'<img alt="The {kind} plot" src="data:image/svg+xml;base64,{picture}">'
