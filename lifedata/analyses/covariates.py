"""From a formula or named stress laws to a design matrix."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import check_choice
from lifedata.errors import DataError
from lifedata.records.columns import checked_numbers, find_column, list_labels, refuse_rows
from lifedata.records.headers import split_words

KELVIN_PER_EV = 11604.518
_LAWS = {
    "arrhenius": "activation_ev",
    "eyring": "activation_ev",
    "inverse_power": "exponent",
    "exponential": "slope",
}
_TO_KELVIN = {"celsius": (273.15, 1.0), "kelvin": (0.0, 1.0), "fahrenheit": (459.67, 5 / 9)}
_UNIT_WORDS = {
    "celsius": {"celsius", "c", "degc"},
    "kelvin": {"kelvin", "k"},
    "fahrenheit": {"fahrenheit", "f", "degf"},
}


@dataclass(frozen=True)
class Covariates:
    variables: list[Hashable]
    terms: list[str]
    matrix_of: Callable[[pd.DataFrame], Floats]  # (terms + 1, rows); the last is a known offset of log life

    def conditions(self, use: Any) -> pd.DataFrame:
        """`use` is a frame, or maps each variable to a value or a list of them."""
        if use is None:
            return pd.DataFrame(columns=self.variables)
        if not isinstance(use, Mapping | pd.DataFrame) or set(use.keys()) != set(self.variables):
            raise ValueError(
                f"use must give a value, or a list, for exactly these: {list_labels(self.variables)}."
            )
        if isinstance(use, pd.DataFrame):
            return use[self.variables]
        return pd.DataFrame(
            product(*(np.atleast_1d(use[name]).tolist() for name in self.variables)), columns=self.variables
        )


def covariates_of(
    frame: pd.DataFrame, formula: str | None, stress: Any, temperature_unit: str | None
) -> Covariates:
    if (formula is None) == (stress is None):
        raise ValueError(
            "Give a formula, such as 'load + supplier', or stress=, such as {'celsius': 'arrhenius'}."
        )
    return _by_laws(frame, stress, temperature_unit) if formula is None else _by_formula(frame, formula)


def _by_laws(frame: pd.DataFrame, stress: Any, temperature_unit: str | None) -> Covariates:
    if not isinstance(stress, Mapping) or not stress:
        raise ValueError(
            f"stress maps each column to its law ({list_labels(_LAWS)}), as in {{'celsius': 'arrhenius'}}."
        )
    for law in stress.values():
        check_choice("A stress law", law, _LAWS)

    def matrix_of(rows: pd.DataFrame) -> Floats:
        columns, offset = [], np.zeros(len(rows))
        for name, law in stress.items():
            column = find_column(rows, name, "stress")
            values = checked_numbers(column, "stress", signed=True)
            if law in ("arrhenius", "eyring"):
                zero, size = _TO_KELVIN[_temperature_unit(name, temperature_unit)]
                values = (values + zero) * size
            if law != "exponential":
                refuse_rows(column, values <= 0, f"a value that the {law} law does not allow", "Correct it.")
                offset = offset - (law == "eyring") * np.log(values)
                values = -np.log(values) if law == "inverse_power" else KELVIN_PER_EV / values
            columns.append(values)
        return np.array([*columns, offset])

    terms = [_LAWS[law] + (f"[{name}]" if len(stress) > 1 else "") for name, law in stress.items()]
    return Covariates(list(stress), terms, matrix_of)


def _temperature_unit(name: Hashable, given: str | None) -> str:
    if given is not None:
        check_choice("temperature_unit", given, _TO_KELVIN)
        return given
    units = [unit for unit, words in _UNIT_WORDS.items() if words.intersection(split_words(str(name)))]
    if len(units) != 1:
        raise DataError(
            f"The header {name!r} does not name its scale. Pass temperature_unit='celsius', or 'kelvin'."
        )
    return units[0]


def _by_formula(frame: pd.DataFrame, formula: str) -> Covariates:
    import warnings

    import formulaic
    from formulaic.errors import DataMismatchWarning, FormulaicError

    if not isinstance(formula, str) or "~" in formula.strip().removeprefix("~"):
        raise ValueError(
            "A formula lists only the covariates, as in 'log(load) + supplier'. The records give the lives."
        )

    def evaluated(build: Callable[[Any], Any], rows: pd.DataFrame) -> Any:
        # The library takes only object and category columns for text.
        texts = {name: object for name, dtype in rows.dtypes.items() if isinstance(dtype, pd.StringDtype)}
        plain = rows.astype(texts).reset_index(drop=True)
        for name in plain.select_dtypes("category"):
            plain[name] = plain[name].cat.remove_unused_categories()
        try:
            with (
                np.errstate(all="ignore"),
                warnings.catch_warnings(action="error", category=DataMismatchWarning),
            ):
                return build(plain)
        except (FormulaicError, ValueError, DataMismatchWarning) as error:
            raise DataError(f"The formula {formula!r} cannot be evaluated: {error}") from None

    spec = evaluated(
        lambda rows: formulaic.model_matrix(formula, rows, na_action="raise", context={}), frame
    ).model_spec
    if "Intercept" not in spec.column_names or len(spec.column_names) < 2:
        raise ValueError("The formula needs at least one covariate, and must keep its intercept.")

    def matrix_of(rows: pd.DataFrame) -> Floats:
        matrix = evaluated(spec.get_model_matrix, rows).drop(columns="Intercept").to_numpy(float).T
        if not np.isfinite(matrix).all():
            raise DataError(
                f"The formula {formula!r} gives an infinite value, such as the log of 0. Correct those rows."
            )
        return np.vstack([matrix, np.zeros(len(rows))])

    used = set(map(str, spec.variables))
    return Covariates(
        [name for name in frame.columns if name in used], list(spec.column_names[1:]), matrix_of
    )
