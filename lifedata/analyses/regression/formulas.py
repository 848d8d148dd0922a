"""From a formula to a design matrix, by formulaic, without the ways in which it misleads."""

import math
import re
import warnings
from collections.abc import Callable, Hashable
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.errors import DataError
from lifedata.records.columns import as_floats, find_column, list_labels, refuse_rows, value_kind

if TYPE_CHECKING:
    from formulaic import ModelMatrix

MOST_TERMS = 200
_MOST_CELLS = 10**8

_Result = TypeVar("_Result")


class Design:
    """A formula with the levels, centres and knots that it took from one frame."""

    def __init__(self, frame: pd.DataFrame, formula: str) -> None:
        import formulaic

        if not isinstance(formula, str) or "~" in formula.strip().removeprefix("~"):
            raise ValueError(
                "A formula lists only the covariates, as in 'log(load) + supplier'. The records give the "
                "lives."
            )
        self._formula = formula
        _refuse_bare_numbers(formula)
        parsed = self._tried(lambda: formulaic.Formula(formula))
        labels = dict.fromkeys([*frame.columns, *frame.index.names])
        mentioned = [name for name in labels if isinstance(name, str) and _mentions(formula, name)]
        self._rows = pd.DataFrame(
            {name: _plain(find_column(frame, name, "formula")) for name in mentioned}, range(len(frame))
        )
        for name in mentioned:
            refuse_rows(
                find_column(frame, name),
                self._rows[name].isna().to_numpy(),
                "a missing value",
                "Fill it in, or drop the row.",
            )
        self._check_size([[factor.expr for factor in term.factors] for term in parsed])
        self._refuse_lost_arithmetic()
        # Whole numbers overflow in silence, so the arithmetic is done on floats wherever it can be.
        whole = dict.fromkeys(self._rows.select_dtypes("integer"), float)
        exact, self._rows = self._rows, self._rows.astype(whole)
        try:
            matrix = self._fitted(self._rows)
            self.terms = list((self._fitted(exact) if whole and "C(" in formula else matrix).columns[1:])
        except DataError:
            self._rows = exact
            matrix = self._fitted(exact)
            self.terms = list(matrix.columns[1:])
        self._spec = matrix.model_spec
        if "Intercept" not in self._spec.column_names or not self.terms:
            raise ValueError("The formula needs at least one covariate, and must keep its intercept.")
        _check_terms(len(self.terms), len(frame))
        used = {str(name).partition(".")[0] for name in self._spec.variables} | set(
            map(str, self._spec.variables)
        )
        self.variables: list[Hashable] = [name for name in mentioned if name in used]
        self.matrix = self._checked(matrix)

    def _tried(self, build: Callable[[], _Result]) -> _Result:
        from formulaic.errors import DataMismatchWarning, FormulaicError

        try:
            with (
                np.errstate(all="ignore"),
                warnings.catch_warnings(action="error", category=DataMismatchWarning),
            ):
                return build()
        except (FormulaicError, ValueError, SyntaxError, DataMismatchWarning) as error:
            raise DataError(f"The formula {self._formula!r} cannot be evaluated: {error}") from None

    def _fitted(self, rows: pd.DataFrame) -> "ModelMatrix":
        import formulaic

        return self._tried(lambda: formulaic.model_matrix(self._formula, rows, na_action="raise", context={}))

    def _checked(self, matrix: "ModelMatrix") -> Floats:
        values = matrix.drop(columns="Intercept").to_numpy(float).T
        if not np.isfinite(values).all():
            raise DataError(
                f"The formula {self._formula!r} gives an infinite value, such as the log of 0. Correct those "
                "rows."
            )
        return values

    def _is_category(self, factor: str) -> bool:
        factor = factor.strip("`")
        return factor.startswith("C(") or (factor in self._rows and self._rows[factor].dtype.kind == "O")

    def _levels(self, factor: str) -> int:
        """Of a factor such as C(lot) or C(round(load)), without making a column for each."""
        import formulaic

        found = []

        def count(values: pd.Series, *_: object, **__: object) -> Floats:
            found.append(pd.Series(values).nunique())
            return np.zeros(len(values))

        self._tried(
            lambda: formulaic.model_matrix(formulaic.Formula([factor]), self._rows, context={"C": count})
        )
        return max(found, default=1)

    def _check_size(self, terms: list[list[str]]) -> None:
        def columns(factor: str) -> int:
            if factor in self._rows:
                return max(self._rows[factor].nunique() - 1, 1) if self._is_category(factor) else 1
            return max(self._levels(factor) - 1, 1) if self._is_category(factor) else degree_of(factor)

        def degree_of(factor: str) -> int:
            degree = re.fullmatch(r"(?:poly|bs|cr|cc)\(.*?,\s*(?:\w+\s*=\s*)?(\d+).*\)", factor)
            return int(degree[1]) if degree else 1

        _check_terms(sum(math.prod(map(columns, term)) for term in terms) - 1, len(self._rows))

    def _refuse_lost_arithmetic(self) -> None:
        """Between terms, / nests and - removes: neither computes."""
        import formulaic

        outline = _outline(self._formula)
        for match in re.finditer("[-/]", outline):
            if match[0] == "/":
                start = re.search(r"[\w.`]+\s*$", outline[: match.start()])
                if start and not self._is_category(self._formula[start.start() : match.start()].strip()):
                    raise _arithmetic_error(self._formula)
            elif outline[: match.start()].count("(") == outline[: match.start()].count(")"):
                before = self._formula[: match.start()].strip().removeprefix("~") or "1"
                removed = self._formula[match.end() :][
                    : len(re.split(r"[-+](?![^(]*\))", outline[match.end() :])[0])
                ]
                formulas = before, f"{before} + {removed}"
                sizes = [len(self._tried(partial(formulaic.Formula, own))) for own in formulas]
                if sizes[0] < sizes[1]:
                    raise _arithmetic_error(self._formula)

    def at(self, conditions: pd.DataFrame) -> Floats:
        """(terms, conditions). They are evaluated among the data, so that a statistic is that of the data."""
        asked = pd.DataFrame({name: self._as_in_data(conditions[name]) for name in self.variables})
        together = pd.concat([asked, self._rows[self.variables]], ignore_index=True)
        values = self._checked(self._tried(lambda: self._spec.get_model_matrix(together)))
        size = np.abs(self.matrix).max(axis=1, keepdims=True)
        if not (np.abs(values[:, len(asked) :] - self.matrix) <= 1e-10 * size).all():
            raise ValueError(
                f"The formula {self._formula!r} takes a statistic of a column, such as its mean, which has "
                "no meaning at use=. Write its value as a number, or use center() or scale(), which "
                "remember it."
            )
        return values[:, : len(asked)]

    def _as_in_data(self, asked: pd.Series) -> pd.Series:
        own, asked = self._rows[asked.name], asked.reset_index(drop=True)
        if own.dtype.kind in "fi":
            return pd.Series(as_floats(asked)).astype(
                own.dtype if (as_floats(asked) % 1 == 0).all() else float
            )
        levels = [False, True] if own.dtype.kind == "b" else own.unique().tolist()
        if unknown := [value for value in asked.tolist() if value not in levels]:
            raise DataError(
                f"use= has {unknown[0]!r} for {asked.name!r}, which the data do not hold: they have "
                f"{list_labels(levels)}."
            )
        return pd.Series([levels[levels.index(value)] for value in asked.tolist()], dtype=own.dtype)


def _mentions(formula: str, name: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", formula))


def _plain(column: pd.Series) -> pd.Series:
    """In a dtype that formulaic treats rightly: categories, objects, bool, int64 and float64."""
    column, kind = column.reset_index(drop=True), value_kind(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.remove_unused_categories()
        return column.cat.set_categories(pd.Index(column.cat.categories.tolist(), dtype=object))
    if kind in "mM":
        return column
    if kind == "O" or column.hasnans or "dictionary" in str(column.dtype):
        return pd.Series(column.to_numpy(object, na_value=None), dtype=object)
    if kind == "b" or column.dtype.kind in "iu":
        return column.astype(bool if kind == "b" else np.int64)
    return pd.Series(as_floats(column))


def _outline(formula: str) -> str:
    """The formula with every call, and all that is in braces or backticks, blanked out letter for letter."""
    outline = re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"|\{[^{}]*\}", lambda match: "_" * len(match[0]), formula)
    while call := re.search(r"[A-Za-z_][\w.]*\(", outline):
        depth, end = 1, call.end()
        while depth and end < len(outline):
            depth, end = depth + (outline[end] == "(") - (outline[end] == ")"), end + 1
        outline = outline[: call.start()] + "_" * (end - call.start()) + outline[end:]
    return outline


def _refuse_bare_numbers(formula: str) -> None:
    """Outside a call, a number may only be the intercept or the order of the interactions in a sum."""
    outline = re.sub(r"\(([^()]*[+*][^()]*)\)\s*(?:\*\*|\^)\s*\d+", r"(\1)", _outline(formula))
    outline = re.sub(r"(?:^|[+~])\s*[01]\s*(?=\+|$)", "+", outline)
    if re.search(r"(?<![\w.])\.?\d|\*\*|\^", outline):
        if re.search(r"-\s*1\s*(?:\+|$)", outline):
            raise ValueError(
                "The formula must keep its intercept. For arithmetic use I(), as in 'I(volts - 1)'."
            )
        raise _arithmetic_error(formula)


def _arithmetic_error(formula: str) -> ValueError:
    return ValueError(
        f"In the formula {formula!r}, the signs join terms and do no arithmetic. Put arithmetic inside I(), "
        "as in 'I(1/volts) + I(load**2)'."
    )


def _check_terms(terms: int, rows: int) -> None:
    if terms > MOST_TERMS or terms * rows > _MOST_CELLS:
        raise DataError(
            f"The formula makes {terms:,} terms for {rows:,} rows; the most is {MOST_TERMS} terms, and "
            f"{_MOST_CELLS:,} terms times rows. Merge levels, or fit each on its own with by=. If a column "
            "holds numbers as text, convert it."
        )
