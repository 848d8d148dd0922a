"""Units in service, read in the way of the records that a fit came from."""

import copy
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.columns import value_kind
from lifedata.records.headers import Kind, header_kind, header_unit, header_words
from lifedata.records.read import read_units
from lifedata.records.roles import STATUS_KEYWORDS, given_roles, is_switch
from lifedata.records.table import Records

_AGE_KEYWORDS = ("time", "lower", "upper", "start", "end")
_NO_END = "end of service"
# Measures of age that are not time, by the words of a header.
_OTHER_MEASURES = {
    "km": {"km", "kms", "kilometres", "kilometers", "kilometer"},
    "miles": {"miles", "mi"},
    "cycles": {"cycles", "zyklen", "lastwechsel"},
    "kilocycles": {"kilocycles", "kcycles"},
    "megacycles": {"megacycles", "mcycles"},
    "kilohours": {"kilohours", "khours"},
    "revolutions": {"revolutions", "revs"},
}


def measure_of(records: Records) -> str | None:
    """What the ages count, such as "hours" or "km", if that is known."""
    if records.time_unit:
        return records.time_unit
    label = records.columns.get("time", records.columns.get("lower"))
    words = header_words(label)
    measure = header_unit(label) or next((name for name, own in _OTHER_MEASURES.items() if own & words), None)
    return measure and "thousand " * bool(words & {"thousand", "thousands", "1000"}) + measure


@dataclass(frozen=True)
class Layout:
    """The keywords that read a fit's own frame, and what its ages count."""

    roles: Mapping[str, object]
    measure: str | None

    @staticmethod
    def of(records: Records, roles: Mapping[str, object]) -> "Layout":
        given, found = given_roles(roles), dict(records.columns)
        # A status that was found by its header will be found so again, with the sense that the header gives.
        if "status" not in given and header_kind(found.get("status")) in (
            Kind.FAILED,
            Kind.CENSORED,
            Kind.STATUS,
        ):
            del found["status"]
        found.pop("entry", None)
        kept = {key: copy.copy(given[key]) for key in ("failure_codes", "count") if key in given}
        return Layout(found | kept, measure_of(records))


def read_fleet(
    frame: pd.DataFrame, roles: Mapping[str, object], layout: Layout, reserved: Iterable[Hashable]
) -> Records:
    """In the frame's order. With no status, every unit is in service."""
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"units must be a DataFrame with a row for each unit, not a {type(frame).__name__}.")
    given = fleet_roles(frame, roles, layout)
    dated = "as_of" in given or "start" in given
    if (
        dated
        and "end" not in given
        and not any(
            header_words(own) & known.DATE_WORDS[1] and value_kind(frame[own]) in "MO" for own in frame
        )
    ):
        frame, given = frame.assign(**{_NO_END: pd.NaT}), given | {"end": _NO_END}
    records = read_units(frame, given, reserved)
    if records.time_unit and "time_unit" not in given:  # the ages are timedeltas or dates
        if layout.measure not in known.SECONDS_IN:
            raise DataError(
                f"The units' ages are times, and the fit's are {layout.measure or 'plain numbers'}. If "
                "those are "
                "a unit of time, name it, as in time_unit='hours'; if not, give the units' ages as the fit's."
            )
        if records.time_unit != layout.measure:
            records = read_units(frame, given | {"time_unit": layout.measure}, reserved)
    measure = measure_of(records)
    if measure and layout.measure and measure != layout.measure:
        raise DataError(
            f"The units' ages seem to be in {measure}, and the fit's in {layout.measure}. Convert them, and "
            "name their column to match."
        )
    return records


def fleet_roles(frame: pd.DataFrame, roles: Mapping[str, object], layout: Layout) -> dict[str, object]:
    given = given_roles(roles)
    if "by" in given:
        raise DataError("The units' groups are in the fit's own by columns. Leave by= out.")
    return {"entry": False} | _inherited(frame, given, layout) | given


def _inherited(frame: pd.DataFrame, given: Mapping[str, object], layout: Layout) -> dict[str, object]:
    """The fit's own roles, where the frame has those columns and the caller has not said otherwise."""
    labels = [*frame.columns, *(name for name in frame.index.names if name is not None)]
    roles = {
        key: value
        for key, value in layout.roles.items()
        if key != "failure_codes" and (is_switch(value) or value in labels)
    }
    dropped: set[str] = set()
    if given.keys() & {"time", "lower", "upper"}:
        dropped |= set(_AGE_KEYWORDS)
    if given.keys() & {"start", "end", "as_of"} or ("lower" in roles) != ("upper" in roles):
        dropped |= {"time", "lower", "upper"}
    if given.keys() & set(STATUS_KEYWORDS):
        dropped |= set(STATUS_KEYWORDS)
    roles = {key: value for key, value in roles.items() if key not in dropped}
    if (
        "failure_codes" in layout.roles
        and (roles | dict(given)).get("status", object()) == layout.roles["status"]
    ):
        roles["failure_codes"] = layout.roles["failure_codes"]
    return roles
