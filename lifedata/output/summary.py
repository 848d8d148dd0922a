"""The short summary that a fit prints."""

from html import escape

import numpy as np
import pandas as pd

from lifedata.analyses.common.request import NO_BOUNDS
from lifedata.analyses.common.samples import units_of
from lifedata.analyses.common.study import Selection
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.regression.covariates import condition_labels
from lifedata.output.words import key_names, number

_MOST_ROWS = 12


def _lines(chosen: Selection) -> list[str]:
    fit, model, level = chosen.fit, chosen.study.specification, chosen.request.level
    title = f"Fitted {fit.name}"
    if model.is_regression:
        title += (
            " on "
            f"{model.formula or ', '.join(f'{name} ({law})' for name, law in (model.stress or {}).items())}"
        )
    if isinstance(fit, ModesFit):
        title += (
            f" for the modes in {model.mode!r}" if fit.only is None else f" for mode {fit.names[fit.only]!r}"
        )
    if chosen.use is not None:
        title += f", at {'; '.join(condition_labels(chosen.use.head(3)))}{'; ...' * (len(chosen.use) > 3)}"
    lives = fit.lives
    failed = ((lives.upper < np.inf) * (1.0 if lives.count is None else lives.count)).sum()
    counts = f"{units_of(lives).sum():,.0f} units, {failed:,.0f} failed"
    if by := key_names(fit.records.keys):
        groups, without = fit.records.n_groups, (~fit.verdict.estimated).sum()
        counts += (
            f"; {groups:,} group{'s' * (groups > 1)} by {by}"
            + f", {without:,} with no estimate" * bool(without)
        )
    sides = "two-sided" if level.sides == "two" else level.sides
    bounds = (
        f"{100 * level.confidence:g}% {sides} bounds ({chosen.request.bounds})"
        if chosen.request.bounds
        else "no bounds"
    )
    return [title, f"{counts}; {bounds}", *(f"Assumed: {own.sentence}" for own in chosen.study.assumed)]


def _estimates(chosen: Selection) -> tuple[pd.DataFrame, list[str]]:
    """The first rows, and what to say under them."""
    table = chosen.fit.parameters(NO_BOUNDS)
    table = table[table["term"] != "common_shape"]
    labels = [*chosen.fit.records.keys.columns, *["mode"] * isinstance(chosen.fit, ModesFit), "term"]
    shown = table.head(_MOST_ROWS)
    under = [f"... and {len(table) - _MOST_ROWS:,} more rows in parameters()."] * (len(table) > _MOST_ROWS)
    under += list(dict.fromkeys(filter(None, shown["note"])))
    figures = {name: [number(value, 4) for value in shown[name]] for name in ("estimate", "std_error")}
    return shown[labels].assign(**figures, status=shown["status"]), under


def as_text(chosen: Selection) -> str:
    table, under = _estimates(chosen)
    return "\n".join([*_lines(chosen), table.to_string(index=False), *under])


def as_html(chosen: Selection) -> str:
    (title, *lines), (table, under) = _lines(chosen), _estimates(chosen)
    head = "<br>".join([f"<b>{escape(title)}</b>", *map(escape, lines)])
    foot = "".join(f"<p>{escape(line)}</p>" for line in under)
    # The classes keep a notebook from typesetting a user's $ signs as mathematics.
    body = f"<p>{head}</p>{table.to_html(index=False, border=0)}{foot}"
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
