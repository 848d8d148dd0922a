"""From a formula to a design matrix, by formulaic, without the ways in which it misleads."""

import math
import re
import warnings
from collections.abc import Callable, Hashable, Mapping
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata.analyses.regression.plain_formulas import check_plain
from lifedata.errors import DataError
from lifedata.records.columns import (
    as_floats,
    checked_numbers,
    find_column,
    list_labels,
    numbers_in,
    refuse_rows,
    value_kind,
)

if TYPE_CHECKING:
    from formulaic import ModelMatrix

MOST_TERMS = 200
_MOST_CELLS = 10**8

_Result = TypeVar("_Result")


class Formula:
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

    def columns(self, conditions: pd.DataFrame) -> Floats:
        return np.pad(self._checked(self._evaluated(conditions)), ((0, 1), (0, 0)))

    def _evaluated(self, conditions: pd.DataFrame) -> "ModelMatrix":
        """They are evaluated among the data, so that a statistic of a column is that of the data."""
        asked = pd.DataFrame({name: self._as_in_data(conditions[name]) for name in self.variables})
        together = pd.concat([asked, self._rows[self.variables]], ignore_index=True)
        matrix = self._tried(lambda: self._spec.get_model_matrix(together, na_action="ignore"))
        again = matrix.iloc[len(asked) :, 1:].to_numpy(float).T
        unchanged = (
            np.abs(again - self.matrix) <= 1e-10 * np.abs(self.matrix).max(axis=1, keepdims=True)
        ).all()
        if not unchanged or self._moves_an_extreme(asked):
            raise ValueError(
                f"The formula {self._formula!r} takes a statistic of a column, such as its mean, which has "
                "no meaning at use=. Write its value as a number, or use center() or scale(), which "
                "remember it."
            )
        return matrix.iloc[: len(asked)]

    def _moves_an_extreme(self, asked: pd.DataFrame) -> bool:
        """As in `load.clip(upper=load.max())`, which changes at the conditions and not in the data."""
        return any(
            asked[name].max() > self._rows[name].max()
            if end == "max"
            else asked[name].min() < self._rows[name].min()
            for name, end in re.findall(r"(\w+)\.(max|min)\(", self._formula)
            if name in asked
        )

    def _levels_of(self, name: Hashable) -> list[object] | None:
        """In the formula's order, if the variable is taken as categories."""
        own = self._rows[name]
        if isinstance(own.dtype, pd.CategoricalDtype):
            return own.cat.categories.tolist()
        if own.dtype.kind in "fi" and not re.search(
            rf"\bC\(\s*`?{re.escape(str(name))}`?\s*[,)]", self._formula
        ):
            return None
        return [False, True] if own.dtype.kind == "b" else pd.Categorical(own).categories.tolist()

    def _as_in_data(self, asked: pd.Series) -> pd.Series:
        own, asked, levels = self._rows[asked.name], asked.reset_index(drop=True), self._levels_of(asked.name)
        if levels is not None:
            return pd.Series(levels, dtype=own.dtype).take(_places(asked, levels)).reset_index(drop=True)
        numbers = checked_numbers(asked, "covariate", signed=True)
        return pd.Series(numbers).astype(own.dtype if (numbers % 1 == 0).all() else float)

    def usable(self, conditions: pd.DataFrame) -> Bools:
        usable = np.ones(len(conditions), dtype=bool)
        for name in self.variables:
            if (levels := self._levels_of(name)) is not None:
                usable &= _places(conditions[name], levels, strict=False) >= 0
            else:
                numbers = numbers_in(conditions[name])
                usable &= numbers is not None and np.isfinite(numbers)
                if numbers is not None and self._ends_at_its_knots(name):
                    usable &= (numbers >= self._rows[name].min()) & (numbers <= self._rows[name].max())
        if usable.any():
            usable[usable] = np.isfinite(self._evaluated(conditions[usable]).to_numpy(float)).all(axis=1)
        return usable

    def _ends_at_its_knots(self, name: Hashable) -> bool:
        spline = re.search(rf"\bbs\(\s*`?{re.escape(str(name))}`?\s*[,)]", self._formula)
        return bool(spline) and not re.search("extrapolation|_bound", self._formula)

    def description(self) -> dict[str, object]:
        found: dict[str, object] = {"formula": self._formula, "variables": self.variables}
        levels = {name: own for name in self.variables if (own := self._levels_of(name)) is not None}
        state = {call: own for call, own in self._spec.transform_state.items() if own}
        factors = {
            factor: list(own["categories"])
            for factor, (_, own) in self._spec.encoder_state.items()
            if "categories" in own
        }
        more = {"levels": levels, "state": state, "factors": factors}
        return found | {key: own for key, own in more.items() if own}


def described_columns(
    description: Mapping[str, object], conditions: pd.DataFrame, terms: list[str]
) -> Floats:
    """As `Formula.columns`, from its `description` and for these `terms`."""
    import formulaic
    from formulaic.errors import FormulaicError
    from formulaic.parser.types import Factor

    formula, levels = (
        str(description["formula"]),
        cast(Mapping[str, list[object]], description.get("levels", {})),
    )
    factors = cast(Mapping[str, list[object]], description.get("factors", {}))
    check_plain(formula, conditions.columns, "Use df.life.fitted(formula=...).model(use=...) instead.")
    rows = pd.DataFrame(index=range(len(conditions)))
    for name, asked in conditions.items():
        if name not in levels:
            rows[name] = checked_numbers(asked, "covariate", signed=True)
            continue
        column = pd.Series(levels[name]).take(_places(asked, levels[name])).reset_index(drop=True)
        # A variable that stands bare among the factors is one of categories, even if they are numbers.
        rows[name] = column.astype(object) if name in factors else column
    encoders = {factor: (Factor.Kind.CATEGORICAL, {"categories": own}) for factor, own in factors.items()}
    try:
        with np.errstate(all="ignore"):
            spec = formulaic.ModelSpec(
                formulaic.Formula(formula),
                transform_state=description.get("state", {}),
                encoder_state=encoders,
            )
            matrix = spec.get_model_matrix(rows, context={}, na_action="ignore").iloc[:, 1:]
    except (FormulaicError, ValueError, TypeError) as error:
        raise DataError(f"The formula {formula!r} cannot be evaluated: {error}") from None
    values = matrix.to_numpy(float).T
    # A whole number's level may be written with or without its point.
    made, wanted = ([own.replace(".0]", "]") for own in names] for names in (matrix.columns, terms))
    if made != wanted or not np.isfinite(values).all():
        raise DataError(
            f"At these conditions the formula {formula!r} does not give a number for each of the result's "
            "terms. Check use=, and keep every row of the result in its order."
        )
    return np.pad(values, ((0, 1), (0, 0)))


def _places(asked: pd.Series, levels: list[object], *, strict: bool = True) -> Ints:
    """Each value's place among the levels, or -1."""
    codes, values = pd.factorize(asked)
    places = {_comparable(level): place for place, level in enumerate(levels)}
    found = np.array([*(places.get(_comparable(value), -1) for value in values.tolist()), -1])[codes]
    if strict and (found < 0).any():
        raise DataError(
            f"use= has {asked[found < 0].tolist()[0]!r} for {asked.name!r}, which the data do not hold: they "
            f"have {list_labels(levels)}."
        )
    return found


def _comparable(level: object) -> object:
    """A database's Decimal("0.1") is not equal to the float 0.1."""
    return float(level) if isinstance(level, Decimal) else level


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
