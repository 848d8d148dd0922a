"""From a formula or named stress laws to a design matrix."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Protocol

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata._options import check_choice, check_whole
from lifedata.analyses.regression.formulas import Formula
from lifedata.errors import DataError
from lifedata.records.columns import checked_numbers, find_column, list_labels, numbers_in, refuse_rows
from lifedata.records.headers import split_words

KELVIN_PER_EV = 11604.518
MOST_QUESTIONS = 100_000  # rows of one group's result
_LAWS = {
    "arrhenius": "activation_ev",
    "eyring": "activation_ev",
    "inverse_power": "exponent",
    "exponential": "slope",
}
_THERMAL = ("arrhenius", "eyring")
_TO_KELVIN = {"celsius": (273.15, 1.0), "kelvin": (0.0, 1.0), "fahrenheit": (459.67, 5 / 9)}
_UNIT_WORDS = {
    "celsius": {"celsius", "c", "degc"},
    "kelvin": {"kelvin", "k"},
    "fahrenheit": {"fahrenheit", "f", "degf"},
}


class Basis(Protocol):
    """How the variables make the columns of the model."""

    variables: list[Hashable]
    terms: list[str]

    def columns(self, conditions: pd.DataFrame) -> Floats:
        """(terms + 1, conditions); the last is a known offset of log life."""

    def usable(self, conditions: pd.DataFrame) -> Bools:
        """The conditions that `columns` takes."""

    def description(self) -> dict[str, object]:
        """Enough to make the same columns without the data."""


class StressLaws:
    """Each law makes one column. On plain time its coefficient is no activation energy, so it is a slope."""

    def __init__(self, stress: object, temperature_unit: str | None, on_log_time: bool = True) -> None:
        if not isinstance(stress, Mapping) or not stress:
            raise ValueError(
                f"stress maps each column to its law ({list_labels(_LAWS)}), as in "
                f"{{'celsius': 'arrhenius'}}."
            )
        for law in stress.values():
            check_choice("A stress law", law, _LAWS)
        if "eyring" in stress.values() and not on_log_time:
            raise ValueError("Eyring's law is for log life. Use 'arrhenius', or a dist such as 'lognormal'.")
        self.laws, self._temperature_unit, self.variables = dict(stress), temperature_unit, list(stress)
        self.terms = [
            (_LAWS[law] if on_log_time else "slope") + (f"[{name}]" if len(stress) > 1 else "")
            for name, law in stress.items()
        ]

    def temperature_scale(self, name: Hashable) -> tuple[str, float] | None:
        """For a thermal law: the scale's name, and how far its zero lies above absolute zero."""
        if self.laws[name] not in _THERMAL:
            return None
        unit = _temperature_unit(name, self._temperature_unit)
        return unit, _TO_KELVIN[unit][0]

    def _absolute(self, name: Hashable, values: Floats) -> Floats:
        if self.laws[name] not in _THERMAL:
            return values
        zero, size = _TO_KELVIN[_temperature_unit(name, self._temperature_unit)]
        return (values + zero) * size

    def columns(self, conditions: pd.DataFrame) -> Floats:
        columns, offset = [], np.zeros(len(conditions))
        for name, law in self.laws.items():
            column = find_column(conditions, name, "stress")
            values = self._absolute(name, checked_numbers(column, "stress", signed=True))
            if law != "exponential":
                refuse_rows(column, values <= 0, f"a value that the {law} law does not allow", "Correct it.")
                offset = offset - (law == "eyring") * np.log(values)
                values = -np.log(values) if law == "inverse_power" else KELVIN_PER_EV / values
            columns.append(values)
        return np.array([*columns, offset])

    def usable(self, conditions: pd.DataFrame) -> Bools:
        usable = np.ones(len(conditions), dtype=bool)
        for name, law in self.laws.items():
            numbers = numbers_in(conditions[name])
            values = self._absolute(name, np.full(len(usable), np.nan) if numbers is None else numbers)
            usable &= np.isfinite(values) & ((values > 0) | (law == "exponential"))
        return usable

    def description(self) -> dict[str, object]:
        return {"stress": self.laws} | (
            {"temperature_unit": self._temperature_unit} if self._temperature_unit else {}
        )


def _temperature_unit(name: Hashable, given: str | None) -> str:
    if given is not None:
        check_choice("temperature_unit", given, _TO_KELVIN)
        return given
    if (unit := named_temperature_scale(name)) is None:
        raise DataError(
            f"The header {name!r} does not name its scale. Pass temperature_unit='celsius', or 'kelvin'."
        )
    return unit


def named_temperature_scale(header: Hashable) -> str | None:
    units = [unit for unit, words in _UNIT_WORDS.items() if words.intersection(split_words(str(header)))]
    return units[0] if len(units) == 1 else None


@dataclass(frozen=True)
class Covariates:
    basis: Basis
    values: pd.DataFrame  # of the variables, in the frame's order
    matrix: Floats  # their columns


def covariates_of(
    frame: pd.DataFrame, formula: str | None, stress: object, temperature_unit: str | None, on_log_time: bool
) -> Covariates:
    if (formula is None) == (stress is None):
        raise ValueError(
            "Give a formula, such as 'load + supplier', or stress=, such as {'celsius': 'arrhenius'}."
        )
    if formula is None:
        laws = StressLaws(stress, temperature_unit, on_log_time)
        matrix = laws.columns(frame)
        return Covariates(laws, values_of(frame, laws.variables), matrix)
    basis = Formula(frame, formula)
    return Covariates(basis, values_of(frame, basis.variables), np.pad(basis.matrix, ((0, 1), (0, 0))))


def values_of(frame: pd.DataFrame, names: list[Hashable]) -> pd.DataFrame:
    return pd.DataFrame({name: find_column(frame, name).reset_index(drop=True) for name in names})


def conditions_of(variables: list[Hashable], use: object) -> pd.DataFrame:
    """`use` is a frame, or maps each variable to a value or a list of them."""
    use = use.to_dict() if isinstance(use, pd.Series) else use
    if not isinstance(use, Mapping | pd.DataFrame) or set(use.keys()) != set(variables):
        raise ValueError(f"use must give a value, or a list, for exactly these: {list_labels(variables)}.")
    size = len(use) if isinstance(use, pd.DataFrame) else math.prod(np.size(use[name]) for name in variables)
    check_whole("The number of conditions in use", size, least=1, most=MOST_QUESTIONS)
    if isinstance(use, pd.DataFrame):
        return use[variables]
    lists = (np.atleast_1d(np.asarray(use[name], dtype=object)).tolist() for name in variables)
    return pd.DataFrame(product(*lists), columns=variables)


def condition_labels(conditions: pd.DataFrame) -> list[str]:
    return [
        ", ".join(
            f"{name}={value:.10g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in row.items()
        )
        for row in conditions.to_dict("records")
    ]
