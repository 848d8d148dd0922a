"""The names and numbers of results, as an engineer would write them."""

import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import pandas as pd

from lifedata.records import Records
from lifedata.records.headers import split_words
from lifedata.records.vocabulary import UNIT_SPELLINGS

_FAMILIES = {
    "weibull": "Weibull",
    "weibull3": "three-parameter Weibull",
    "rayleigh": "Rayleigh",
    "gumbel": "smallest extreme value",
    "frechet": "Fréchet",
    "never": "never-failing",
}
_SYMBOLS = {"shape": "shape β", "scale": "scale η"}  # of a Weibull
_TERMS = {
    "mu": "log mean μ",
    "sigma": "σ",
    "sd": "standard deviation",
    "weight": "share of units",
    "activation_ev": "activation energy (eV)",
    "mtbf": "MTBF",
    "residual_sd": "noise of a reading",
    "process_sd": "wander of a unit",
    "correlation_start_rate": "correlation of start and rate",
    "correlation_change_rate": "correlation of change and rate",
}
_METHODS = {
    "lr": "likelihood-ratio",
    "wald": "Wald",
    "poisson": "Poisson",
    "anderson_darling": "Anderson–Darling",
    "cramer_von_mises": "Cramér–von Mises",
    "kolmogorov_smirnov": "Kolmogorov–Smirnov",
    "chi_square": "chi-square",
    "laplace": "Laplace",
    "robust_laplace": "Laplace, allowing for unlike units",
    "power_law": "power law",
    "arrhenius": "Arrhenius",
    "eyring": "Eyring",
    "wiener": "Wiener",
    "ok": "",
    "no_maximum": "no estimate",
    "not_converged": "no estimate",
}
_UNITS = {spelling: unit for unit, spellings in UNIT_SPELLINGS.items() for spelling in spellings}
_UNITS |= {own: own for own in ("km", "miles", "cycles", "kilocycles", "megacycles", "revolutions")}
_UNITS |= {own: own for own in ("months", "years", "quarters", "operations", "landings", "actuations")}
_MULTIPLES = re.compile(r"(?i)\d|thousand|million|\bk\b|тыс|tsd")
_NO_UNIT = {"age", "time", "t", "life", "lower", "upper", "duration", "lifetime"}


def number(value: float, digits: int = 3) -> str:
    if math.isnan(value) or math.isinf(value):
        return "" if math.isnan(value) else "∞" if value > 0 else "−∞"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 10 ** (digits - 1) <= abs(rounded) < 1e12 else f"{value:.{digits}g}"


def rounded_down(value: float) -> float:
    """To three digits, for a lower bound."""
    if not 0 < value < math.inf:
        return value
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / step + 1e-9) * step


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def counted(size: float, noun: str) -> str:
    return f"{size:,.0f} {noun}{'s' * bool(size != 1)}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def capitalised(text: str) -> str:
    """A Greek letter is a symbol, and stays as it is."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def method_name(name: str) -> str:
    """Of a kind of bound, a test, a law of stress or a status."""
    return _METHODS.get(name, name.replace("_", " "))


def model_name(dist: str) -> str:
    parts = [_FAMILIES.get(own, own) for own in re.split(r"[+*]", dist)]
    if len(parts) == 1:
        return parts[0]
    return f"{' + '.join(parts)} mixture" if "+" in dist else f"{' × '.join(parts)} competing-cause"


def term_name(term: str, dist: str = "") -> str:
    """In a combined model, the number at its end says which part a term is of."""
    if (match := re.fullmatch(r"(\w+)_(\d)", term)) and len(parts := re.split(r"[+*]", dist)) > 1:
        return (
            f"{'population' if '+' in dist else 'cause'} {match[2]}: "
            f"{term_name(match[1], parts[int(match[2]) - 1])}"
        )
    if dist.startswith("weibull") and term in _SYMBOLS:
        return _SYMBOLS[term]
    name, bracket, column = term.partition("[")
    if column.startswith("T."):  # a formula's level, against the first
        return f"{name} = {column[2:].removesuffix(']')}"
    if name in _TERMS:
        return _TERMS[name] + f" for {column[:-1]}" * bool(bracket)
    if match := re.fullmatch(r"(start|rate|change)_(mean|sd)", term):
        return f"mean {match[1]}" if match[2] == "mean" else f"{match[1]}, spread between units"
    return term.replace("_", " ")


def term_lines(terms: Mapping[str, float], dist: str) -> list[str]:
    """A line of estimates for each part of a model."""
    lines: dict[str, list[str]] = {}
    for term, value in terms.items():
        part, _, name = term_name(term, dist).rpartition(": ")
        lines.setdefault(part, []).append(f"{name} {number(value)}")
    return [f"{part}: " * bool(part) + ", ".join(own) for part, own in lines.items()]


def key_names(keys: pd.DataFrame) -> str:
    return ", ".join(map(str, keys.columns))


def group_labels(keys: pd.DataFrame) -> list[str]:
    return [
        ", ".join("(blank)" if pd.isna(own) is True else str(own) for own in key)
        for key in keys.astype(object).to_numpy()
    ]


def condition_name(label: str) -> str:
    return label.replace("=", " = ")


@dataclass(frozen=True)
class Clock:
    """What the ages count. Where the header names no unit that is known, the header stands in for it."""

    unit: str = ""
    header: str = ""

    @staticmethod
    def named(header: Hashable, time_unit: str | None = None) -> "Clock":
        text = str(header).replace("_", " ")
        words = split_words(text)
        units = {_UNITS[word] for word in words if word in _UNITS}
        if time_unit or (len(units) == 1 and not _MULTIPLES.search(text)):
            return Clock(time_unit or units.pop())
        return Clock(header="" if set(words) <= _NO_UNIT else text)

    @staticmethod
    def of(records: Records) -> "Clock":
        if records.timeline is not None and records.timeline.charted:
            return Clock(getattr(records.timeline.calendar, "measure", None) or "periods")
        if "time" in records.columns:
            return Clock.named(records.columns["time"], records.time_unit)
        return Clock(Clock.named(records.columns.get("upper", ""), records.time_unit).unit)

    def label(self, quantity: str = "Age") -> str:
        """For an axis, or the head of a column."""
        return quantity + f" ({self.unit or self.header})" * bool(self.unit or self.header)

    def amount(self, value: float) -> str:
        return number(value) + (f" {self.unit}" if self.unit else f" ({self.header})" * bool(self.header))

    @property
    def each(self) -> str:
        return self.unit.removesuffix("s") if self.unit.isalpha() else f"unit of {self.header or 'age'}"
