"""From a formula or named stress laws to a design matrix."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import check_choice, check_whole
from lifedata.analyses.regression.formulas import Design
from lifedata.errors import DataError
from lifedata.records.columns import checked_numbers, find_column, list_labels, refuse_rows
from lifedata.records.headers import split_words

KELVIN_PER_EV = 11604.518
MOST_QUESTIONS = 100_000  # rows of one group's result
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
    values: pd.DataFrame  # of the variables, in the frame's order
    matrix: Floats  # (terms + 1, rows); the last is a known offset of log life
    matrix_at: Callable[[pd.DataFrame], Floats]  # the same at other conditions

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
        check_whole(
            "The number of conditions in use",
            math.prod(np.size(use[name]) for name in self.variables),
            least=1,
            most=MOST_QUESTIONS,
        )
        return pd.DataFrame(
            product(
                *(np.atleast_1d(np.asarray(use[name], dtype=object)).tolist() for name in self.variables)
            ),
            columns=self.variables,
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

    matrix = matrix_of(frame)
    terms = [_LAWS[law] + (f"[{name}]" if len(stress) > 1 else "") for name, law in stress.items()]
    return Covariates(list(stress), terms, _values(frame, list(stress)), matrix, matrix_of)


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
    def with_offset(matrix: Floats) -> Floats:
        return np.vstack([matrix, np.zeros(matrix.shape[1])])

    design = Design(frame, formula)
    values = _values(frame, design.variables)
    return Covariates(
        design.variables,
        design.terms,
        values,
        with_offset(design.matrix),
        lambda rows: with_offset(design.at(rows)),
    )


def _values(frame: pd.DataFrame, names: list[Hashable]) -> pd.DataFrame:
    return pd.DataFrame({name: find_column(frame, name).reset_index(drop=True) for name in names})
