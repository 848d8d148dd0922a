"""Units in service, read in the way of the records that a fit came from."""

import copy
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from lifedata._arrays import Floats
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.columns import checked_numbers, find_column, value_kind
from lifedata.records.headers import Kind, header_kind, header_words
from lifedata.records.measures import MEASURE_OF_WORD, UNIT_HEADER_WORDS, header_measure, measure_of
from lifedata.records.read import read_units
from lifedata.records.roles import STATUS_KEYWORDS, given_roles, is_switch
from lifedata.records.status import as_code, as_word, distinct_cells, listed_codes
from lifedata.records.table import Records
from lifedata.records.units import as_ages, check_time_unit

_AGES, _DATES = {"time", "lower", "upper"}, {"start", "end", "as_of"}
_NO_END = "end of service"
_MOST_CODES = 100


@dataclass(frozen=True)
class Layout:
    """How a fit's own frame was read."""

    roles: Mapping[str, object]
    measure: str | None  # what its ages count
    labels: list[Hashable]
    run_out_codes: list[str]  # that it showed beside its failure_codes

    @staticmethod
    def of(frame: pd.DataFrame, records: Records, roles: Mapping[str, object]) -> "Layout":
        given, found = given_roles(roles), dict(records.columns)
        # A status that was found by its header will be found so again, with the sense that the header gives.
        if "status" not in given and header_kind(found.get("status")) in (
            Kind.FAILED,
            Kind.CENSORED,
            Kind.STATUS,
        ):
            del found["status"]
        found.pop("entry", None)
        kept: dict[str, object] = {
            key: copy.copy(given[key]) for key in ("failure_codes", "count") if key in given
        }
        kept |= {"as_of": given["as_of"]} if isinstance(given.get("as_of"), str) else {}
        others = []
        if "failure_codes" in given:
            failures = set(map(as_code, listed_codes(given["failure_codes"])))
            others = sorted(_codes(frame, given["status"]) - failures)[:_MOST_CODES]
        return Layout(found | kept, measure_of(records), frame.columns.tolist(), others)

    def time_unit(self, roles: Mapping[str, object]) -> str | None:
        """The unit for timedeltas."""
        if self.measure in known.SECONDS_IN:
            return self.measure
        return None if (asked := roles.get("time_unit")) is None else check_time_unit(asked)

    def check_measure(self, what: str, measure: str | None) -> None:
        if measure and self.measure and measure != self.measure:
            raise DataError(
                f"{what} seem to be in {measure}, and the fit's ages in {self.measure}. Convert them, and "
                "name their column to match; or fit dated records again, with time_unit=."
            )

    def horizons(self, frame: pd.DataFrame, horizon: object, roles: Mapping[str, object]) -> Floats:
        """One running time, or each row's from the column of that name."""
        if not isinstance(horizon, str):
            if len(horizons := as_ages("horizon", horizon, self.time_unit(roles))) != 1:
                raise ValueError(
                    "horizon is one running time, or the name of a column that has one for each unit."
                )
            return horizons
        column = find_column(frame, horizon, "horizon")
        if value_kind(column) != "m":
            self.check_measure(f"The horizons in {horizon!r}", header_measure(horizon))
        elif self.time_unit(roles) is None:
            raise DataError(
                "The horizons are timedeltas. Say what the fit's ages are, as in time_unit='hours'."
            )
        return checked_numbers(column, "horizon", time_unit=self.time_unit(roles))


def _codes(frame: pd.DataFrame, label: Hashable) -> set[str]:
    places, cells = distinct_cells(find_column(frame, label, "status"))
    return {*map(as_code, cells), *[""] * bool((places < 0).any())}


def read_fleet(
    frame: pd.DataFrame,
    roles: Mapping[str, object],
    layout: Layout,
    reserved: Iterable[Hashable],
    *,
    by_usage: bool = False,
) -> Records:
    """In the frame's order. With no status, every unit is in service."""
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"units must be a DataFrame with a row for each unit, not a {type(frame).__name__}.")
    given = fleet_roles(frame, roles, layout)
    if "end" not in given and "as_of" in given and not any(_is_end_date(*own) for own in frame.items()):
        frame, given = frame.assign(**{_NO_END: pd.NaT}), given | {"end": _NO_END}
    records = read_units(frame, given, reserved)
    if by_usage and records.timeline is not None:
        return records
    if records.time_unit and "time_unit" not in given:  # the ages are timedeltas or dates
        if layout.time_unit({}) is None:
            raise DataError(
                f"The units' ages are times, and the fit's are {layout.measure or 'plain numbers'}. If those "
                "are a unit of time, name it, as in time_unit='hours'; if not, give the units' ages as the "
                "fit's."
            )
        if records.time_unit != layout.measure:
            records = read_units(frame, given | {"time_unit": layout.measure}, reserved)
    layout.check_measure("The units' ages", measure_of(records) or _measure_in_a_column(frame))
    return records


def _is_end_date(label: Hashable, column: pd.Series) -> bool:
    return bool(header_words(label) & known.ENDING_WORDS) and value_kind(column) in "MO"


def _measure_in_a_column(frame: pd.DataFrame) -> str | None:
    words = (
        as_word(column.iloc[0]) for label, column in frame.items() if header_words(label) & UNIT_HEADER_WORDS
    )
    return next((MEASURE_OF_WORD[word] for word in words if len(word) > 1 and word in MEASURE_OF_WORD), None)


def fleet_roles(frame: pd.DataFrame, roles: Mapping[str, object], layout: Layout) -> dict[str, object]:
    given = given_roles(roles)
    if "by" in given:
        raise DataError("The units' groups are in the fit's own by columns. Leave by= out.")
    labels = [*frame.columns, *(name for name in frame.index.names if name is not None)]
    own = {
        key: value
        for key, value in layout.roles.items()
        if key != "failure_codes" and not is_switch(value) and value in labels
    }
    # count=False settled the fit's own columns, and says nothing of a new one.
    new = [header_kind(label) for label in labels if label not in layout.labels]
    if is_switch(layout.roles.get("count")) and not {Kind.COUNT, Kind.POSSIBLE_COUNT} & set(new):
        own["count"] = False
    found = {"entry": False} | _ages_roles(own, given, labels) | given
    if given.keys() & set(STATUS_KEYWORDS):
        found = {key: value for key, value in found.items() if key in given or key not in STATUS_KEYWORDS}
    if (
        "failure_codes" in layout.roles.keys() - given.keys()
        and found.get("status", object()) == layout.roles["status"]
    ):
        if _codes(frame, found["status"]) <= set(layout.run_out_codes):  # on a day with no failure
            return {key: value for key, value in found.items() if key != "status"} | {"failed": False}
        found["failure_codes"] = layout.roles["failure_codes"]
    return found


def _ages_roles(
    own: dict[str, object], given: Mapping[str, object], labels: list[Hashable]
) -> dict[str, object]:
    """The fit's own roles, less those for ages or dates that do not go with the rest."""
    dropped: set[str] = set()
    if given.keys() & (_AGES | _DATES) or ("lower" in own) != ("upper" in own):
        dropped |= _AGES
    if given.keys() & _AGES:
        dropped |= _DATES
    if (own.keys() - dropped | given.keys()) & _DATES == {"start"}:
        if "start" in given or Kind.TIME not in map(header_kind, labels):
            raise DataError("The units have a start date and no end. Pass as_of=, the date of the data.")
        dropped |= _DATES
    return {key: value for key, value in own.items() if key not in dropped}
