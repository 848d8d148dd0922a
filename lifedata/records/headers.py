"""What a header says about its column."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

from lifedata.records import vocabulary as known
from lifedata.records.glossary import english_words

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_WORD = re.compile(r"[^\W_]+")


class Kind(Enum):
    """The POSSIBLE kinds are never read unasked, but may stop the reading until a keyword settles them."""

    TIME = auto()
    LOWER = auto()
    UPPER = auto()
    COUNT = auto()
    ENTRY = auto()
    FAILED = auto()
    CENSORED = auto()
    STATUS = auto()
    INEXACT = auto()
    TALLY = auto()
    MODE = auto()
    UNIT = auto()
    POSSIBLE_TIME = auto()
    POSSIBLE_COUNT = auto()
    POSSIBLE_ENTRY = auto()
    POSSIBLE_STATUS = auto()
    OTHER = auto()


_TENTATIVE = (Kind.POSSIBLE_TIME, Kind.POSSIBLE_COUNT, Kind.POSSIBLE_ENTRY, Kind.POSSIBLE_STATUS)
_WHOLE_HEADERS = {
    header: kind
    for kind, headers in {
        Kind.TIME: known.AGE_HEADERS | known.STATE_AGE_HEADERS,
        Kind.LOWER: known.LOWER_HEADERS,
        Kind.UPPER: known.UPPER_HEADERS,
        Kind.COUNT: known.COUNT_HEADERS,
        Kind.FAILED: known.FAILED_HEADERS,
        Kind.CENSORED: known.CENSORED_HEADERS,
        Kind.STATUS: known.STATUS_HEADERS,
        Kind.INEXACT: known.INEXACT_HEADERS,
        Kind.TALLY: known.TALLY_HEADERS,
        Kind.UNIT: known.UNIT_HEADERS,
        Kind.OTHER: known.RATE_HEADERS,
        Kind.POSSIBLE_COUNT: known.POSSIBLE_COUNT_HEADERS,
    }.items()
    for header in headers
}
_ORIGINS = known.ORIGIN_WORDS | known.EQUIPMENT_WORDS | known.IDENTITY_WORDS
_ABOUT_AGES = known.AGE_WORDS | known.AGE_QUALIFIERS
# A header has the kind if it holds one of the first words and nothing but those and the second.
_PHRASES = (
    (Kind.TIME, known.AGE_WORDS, _ABOUT_AGES),
    (Kind.ENTRY, known.ENTRY_WORDS, _ABOUT_AGES | known.ENTRY_QUALIFIERS),
    (Kind.LOWER, known.LOWER_WORDS, _ABOUT_AGES | known.INTERVAL_QUALIFIERS),
    (Kind.UPPER, known.UPPER_WORDS, _ABOUT_AGES | known.INTERVAL_QUALIFIERS),
    (Kind.POSSIBLE_ENTRY, known.POSSIBLE_ENTRY_WORDS, _ABOUT_AGES | known.INTERVAL_QUALIFIERS),
)


def split_words(text: str) -> list[str]:
    """The words of `text` in any script, without letter case or punctuation."""
    return _WORD.findall(unicodedata.normalize("NFKC", text).casefold())


def header_kind(label: object) -> Kind:
    return _kind(label)[0] if isinstance(label, str) else Kind.OTHER


def is_translated(label: object) -> bool:
    """Whether the header has its kind only by way of the glossary."""
    return isinstance(label, str) and _kind(label)[1]


def header_words(label: object) -> frozenset[str]:
    """Every word of a header, as written and in English."""
    return _all_words(str(label))


def joined_header(label: object) -> str:
    """The header as the vocabulary's sets of whole headers spell it."""
    return "".join(_name_and_remark(str(label))[0])


def name_words(label: object) -> frozenset[str]:
    """The words of a header in English, without numbers or anything in brackets."""
    return _name_words(str(label))


def header_unit(label: object) -> str | None:
    """The unit of time that a header names, if it names exactly one."""
    if not isinstance(label, str):
        return None
    name, remark = _name_and_remark(label)
    if is_translated(label):  # the d of "Temps d'essai" is no day
        words = [*english_words(name), *english_words(remark), *remark]
    else:  # nor the S of "Time to F or S" a second
        words = remark if joined_header(label) in known.STATE_AGE_HEADERS else split_words(label)
    units = [unit for unit, spellings in known.UNIT_SPELLINGS.items() if not spellings.isdisjoint(words)]
    return units[0] if len(units) == 1 else None


def names_origin(label: object) -> bool:
    """Whether the header is of something that tells units apart, such as a serial number or a lot."""
    words = name_words(label) - known.NAME_WORDS
    if joined_header(label) in known.UNIT_HEADERS:
        return True
    return words <= _ORIGINS if words else "id" in name_words(label)


def is_ordinary(label: object) -> bool:
    """Whether the header shows that its column is no status, count or entry age."""
    if header_kind(label) not in (Kind.OTHER, Kind.UNIT) or not isinstance(label, str):
        return False
    words, remark = name_words(label) - known.NAME_WORDS, _name_and_remark(label)[1]
    measured = bool(words & known.MEASURE_WORDS) or (len(remark) == 1 and remark[0] in known.MEASURE_UNITS)
    return measured or names_origin(label)


@lru_cache(maxsize=4096)
def _name_words(label: str) -> frozenset[str]:
    words = english_words(_name_and_remark(label)[0])
    return frozenset(word.rstrip("0123456789") for word in words) - {""}


@lru_cache(maxsize=4096)
def _all_words(label: str) -> frozenset[str]:
    name, remark = _name_and_remark(label)
    return frozenset([*split_words(label), *name, *english_words(name), *english_words(remark)])


@lru_cache(maxsize=4096)
def _name_and_remark(label: str) -> tuple[list[str], list[str]]:
    """The words outside brackets, with camel case taken apart, and those inside."""
    label = unicodedata.normalize("NFKC", label)
    remark = split_words(" ".join(_BRACKETS.findall(label)))
    name = _BRACKETS.sub(" ", label)
    before = " " + name
    name = "".join(f" {b}" if a.islower() and b.isupper() else b for a, b in zip(before, name, strict=False))
    return split_words(name) or remark, remark


@lru_cache(maxsize=4096)
def _kind(label: str) -> tuple[Kind, bool]:
    name, remark = _name_and_remark(label)
    direct = _kind_with_remark(name, remark)
    if direct is not Kind.OTHER and direct not in _TENTATIVE:
        return direct, False
    translated = _kind_with_remark(english_words(name), english_words(remark))
    if translated is direct or (direct in _TENTATIVE and translated in (Kind.OTHER, *_TENTATIVE)):
        return direct, False
    return translated, True


def _kind_with_remark(name: list[str], remark: list[str]) -> Kind:
    kind = _kind_of_words(name)
    if not remark:
        return kind
    if kind in (Kind.COUNT, Kind.POSSIBLE_COUNT) and not known.COUNT_UNITS.issuperset(remark):
        # "Frequency (Hz)" is a measurement; "Qty (returned)" may well be a count.
        counts = known.POSSIBLE_COUNT_WORDS.intersection(name)
        return Kind.POSSIBLE_COUNT if counts else Kind.OTHER
    if kind in (Kind.FAILED, Kind.CENSORED) and _may_reverse_sense(remark):
        return Kind.STATUS
    if kind is Kind.TIME and not known.POSSIBLE_ENTRY_WORDS.isdisjoint(remark):
        return Kind.POSSIBLE_ENTRY
    if kind is Kind.TIME and not known.LOGARITHM_WORDS.isdisjoint(remark):
        return Kind.POSSIBLE_TIME
    return kind


def _may_reverse_sense(remark: list[str]) -> bool:
    """True for a legend such as "0 = failed", false for "1/0" and "1 = yes, 0 = no"."""
    digits = [word for word in remark if word.isdigit()]
    others = [word for word in remark if not word.isdigit()]
    if not digits or not others:
        return False
    return len(digits) != len(others) or not all(
        {digit, word} <= known.YES or {digit, word} <= known.NO
        for digit, word in zip(digits, others, strict=True)
    )


def _kind_of_words(words: list[str]) -> Kind:
    if "".join(words) in _WHOLE_HEADERS:
        return _WHOLE_HEADERS["".join(words)]
    present = set(words)
    for kind, needed, allowed in _PHRASES:
        if present & needed and present - needed <= allowed:
            return kind
    if present & known.AGE_WORDS and not present & known.RATE_WORDS:
        if present & (known.POSSIBLE_ENTRY_WORDS | known.ENTRY_WORDS):
            return Kind.POSSIBLE_ENTRY
        if not present & known.POSSIBLE_STATUS_WORDS:
            return Kind.POSSIBLE_TIME
    if present & known.MODE_WORDS:
        return Kind.MODE
    if present & known.POSSIBLE_COUNT_WORDS:
        return Kind.POSSIBLE_COUNT
    return Kind.POSSIBLE_STATUS if present & known.POSSIBLE_STATUS_WORDS else Kind.OTHER
