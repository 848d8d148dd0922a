"""What a column of ages counts, as far as its header shows."""

import re

from lifedata.records import vocabulary as known
from lifedata.records.headers import header_unit, header_words
from lifedata.records.table import Records
from lifedata.records.timeline import ChartCalendar

_NOT_TIME = {
    "km": "km kms kilometres kilometers kilometer",
    "miles": "miles mi",
    "metres": "metres meters",
    "cycles": "cycles zyklen lastwechsel",
    "thousand cycles": "kilocycles kcycles",
    "million cycles": "megacycles mcycles",
    "thousand hours": "kilohours khours",
    "revolutions": "revolutions revs",
}
MEASURE_OF_WORD = {word: name for name, words in _NOT_TIME.items() for word in words.split()}
MEASURE_OF_WORD |= {word: unit for unit, words in known.UNIT_SPELLINGS.items() for word in words}
UNIT_HEADER_WORDS = frozenset({"unit", "units", "uom", "measure", "einheit"})
_MULTIPLES = {
    "thousand": {"thousand", "thousands", "1000", "x1000", "1e3", "k", "tsd"},
    "million": {"million", "millions", "1e6", "mio", "mln"},
}


def header_measure(label: object) -> str | None:
    """Such as "hours" or "thousand km"."""
    text = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", str(label))
    words = header_words(text)
    found = header_unit(text) or next(
        (MEASURE_OF_WORD[own] for own in sorted(words) if len(own) > 1 and own in MEASURE_OF_WORD), None
    )
    if not found and {"distance", "m"} <= words:
        found = "metres"
    return found and " ".join([*(name for name, own in _MULTIPLES.items() if own & words), found])


def measure_of(records: Records) -> str | None:
    if records.timeline is not None and isinstance(calendar := records.timeline.calendar, ChartCalendar):
        return records.time_unit or calendar.measure
    return records.time_unit or header_measure(records.columns.get("time", records.columns.get("lower")))
