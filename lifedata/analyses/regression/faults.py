"""Why a group's regression has no estimate, in terms of its own columns and levels."""

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata.analyses.common.tidy import Text
from lifedata.analyses.regression.covariates import condition_labels
from lifedata.records import Records
from lifedata.records.columns import list_labels

_NO_MAXIMUM = (
    "There is no finite estimate: the failures must cover enough conditions to tell each effect{spread}. "
    "Use fewer terms"
)
_MOST_EXPLAINED = 1000  # groups; the others get the general sentence
_SINGULAR = 1e-7  # of standardised columns


def fault_notes(
    records: Records,
    variables: pd.DataFrame,
    terms: list[str],
    matrix: Floats,
    faulty: Bools,
    *,
    fixable: bool = True,
) -> Text:
    """`variables` are in the frame's order, and `matrix` has the free `terms` in that of the records."""
    present = np.ones(len(records.lower), dtype=bool) if records.count is None else records.count > 0
    failed = present & (records.upper < np.inf)
    present = failed | (present & (records.lower > (0 if records.entry is None else records.entry)))
    positions = records.in_order(np.arange(len(present)))
    none_failed = ~np.logical_or.reduceat(failed, records.offsets[:-1])
    ending = ", or give a known effect in fixed=." if fixable else "."
    general = _NO_MAXIMUM.format(spread=" and the spread" * fixable) + ending
    sentences, codes = ["", "No unit failed.", general], faulty * np.where(none_failed, 1, 2)
    for group in np.flatnonzero(codes == 2)[:_MOST_EXPLAINED]:
        rows = np.arange(records.offsets[group], records.offsets[group + 1])
        rows = rows[present[rows]]
        sentence = _collinear(terms, matrix[:, rows]) or _without_failures(
            variables.iloc[positions[rows]], matrix[:, rows], failed[rows]
        )
        if sentence:
            codes[group] = len(sentences)
            sentences.append(sentence + ending)
    return Text(sentences, codes[:, None])


def _null_space(matrix: Floats) -> Floats:
    """The combinations of the terms that are the same in every row, as orthonormal rows."""
    centred = matrix - matrix.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(centred, axis=1, keepdims=True)
    constant = sizes <= 1e-12 * np.linalg.norm(matrix, axis=1, keepdims=True)
    scaled = np.where(constant, 0.0, centred / np.where(constant, 1.0, sizes))
    values, vectors = np.linalg.eigh(scaled @ scaled.T)
    return vectors.T[values < _SINGULAR**2 * 100]


def _collinear(terms: list[str], matrix: Floats) -> str:
    constant = np.ptp(matrix, axis=1) <= 1e-12 * np.abs(matrix).max(axis=1)
    if constant.any():
        names = list_labels(np.array(terms, dtype=object)[constant])
        return f"The column of {names} is the same in every row, so it shows no effect. Leave it out"
    involved = np.abs(_null_space(matrix)).max(axis=0, initial=0) > 1e-5
    if not involved.any():
        return ""
    names = list_labels(np.array(terms, dtype=object)[involved])
    return f"The columns of {names} are collinear, so their effects cannot be told apart. Leave one out"


def _without_failures(variables: pd.DataFrame, matrix: Floats, failed: Bools) -> str:
    """The levels, or else the combinations of them, whose failures would tell what the others cannot."""
    untold = len(_null_space(matrix[:, failed]))
    # A measurement has a level for each unit, so it is blamed only if no plain factor is.
    fewest_first = sorted(variables, key=lambda name: variables[name].nunique())
    for names in [*([name] for name in fewest_first), list(variables)] if untold else []:
        codes = variables.groupby(names, sort=True, observed=True).ngroup().to_numpy()
        empty = np.setdiff1d(codes, codes[failed])
        telling = [own for own in empty[:50] if len(_null_space(matrix[:, failed | (codes == own)])) < untold]
        if telling:
            levels = condition_labels(variables[names].iloc[[np.argmax(codes == own) for own in telling]])
            return (
                f"No unit failed at {'; '.join(levels[:8])}{' and more' * (len(levels) > 8)}, so an effect "
                "has no finite estimate. Merge or drop such levels"
            )
    return ""
