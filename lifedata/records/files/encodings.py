"""Telling a text file's encoding."""

import codecs
import re
import unicodedata
from typing import IO

from lifedata.errors import DataError
from lifedata.records.files.log import Log
from lifedata.records.headers import Kind, header_kind, is_ordinary
from lifedata.records.status import OUTCOME_OF_WORD, as_word

NOT_TEXT = "The file is not text, a workbook, JSON or Parquet. Save it as one of those, unpacked or as .gz."
_CHUNK = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Those of the languages whose words are known, the commonest first.
_WORDED_PAGES = (
    "cp1252",
    "cp1251",
    "gb18030",
    "cp932",
    "cp950",
    "euc_jp",
    "koi8_r",
    "cp866",
    "cp850",
    "mac_roman",
)
_COMMON_PAGES = (*_WORDED_PAGES, "cp949", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874")
_LEAST_LETTERS = 12  # outside ASCII, for their statistics to mean anything
_MOST_CELLS = 2000


def encoding_of(stream: IO[bytes], log: Log) -> str:
    first = stream.read(4096)
    for mark, name in _MARKS.items():
        if first.startswith(mark):
            return name
    odd, even = first[1::2].count(0), first[::2].count(0)
    if min(odd, even) > len(first) / 50:
        raise DataError(NOT_TEXT)
    if odd + even > len(first) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    if b"\x1b$B" in first:
        return "iso2022_jp"
    stream.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    while chunk := stream.read(_CHUNK):
        try:
            decoder.decode(chunk, final=len(chunk) < _CHUNK)
        except UnicodeDecodeError:
            page, why = _code_page(chunk)
            log.add(
                None,
                "encoding",
                f"The file is not UTF-8, and {why}. If the text is garbled, pass encoding=.",
                page,
            )
            return page
    return "utf-8"


def _code_page(chunk: bytes) -> tuple[str, str]:
    """A table is mostly digits, so only its distinct cells with other letters than ASCII's are weighed."""
    if re.search(rb"[\x00-\x08]", chunk):
        raise DataError(NOT_TEXT)
    whole_lines = chunk[: chunk.rfind(b"\n") + 1] if len(chunk) == _CHUNK else chunk
    cells = [cell for cell in dict.fromkeys(re.split(rb'[,;\t\r\n"]', whole_lines)) if not cell.isascii()]
    sample = b"\n".join(cells[:_MOST_CELLS])
    known = {page: _known_words(sample, page) for page in _WORDED_PAGES}
    worded, usual = max(known, key=known.__getitem__), _western_or_cyrillic(sample)
    if known[worded] > 0:
        return worded, "this code page gives known words"
    guesses = _guesses(sample)
    if usual and _reads_well(sample, usual) and (usual == "cp1252" or not guesses or usual in guesses):
        return usual, "this code page suits its letters"
    if guesses:
        return guesses[0], "this code page suits its letters best"
    if usual:
        return usual, "this is the likeliest code page"
    raise DataError(
        "The file is not UTF-8, and too few letters show its code page. Pass it, as in encoding='cp1252' "
        "(Western), encoding='cp1251' (Cyrillic), encoding='gbk' (Chinese) or encoding='cp932' (Japanese)."
    )


def _known_words(sample: bytes, page: str) -> int:
    try:
        text = sample.decode(page)
    except UnicodeDecodeError:
        return -1
    # A wrong page may turn a letter into a sign, which would then be passed over as punctuation.
    words = [word for word in re.findall(r"[^\W\d]+", text) if not word.isascii() and len(word) > 1]
    return sum(
        as_word(word) in OUTCOME_OF_WORD or header_kind(word) is not Kind.OTHER or is_ordinary(word)
        for word in words
    )


def _western_or_cyrillic(sample: bytes) -> str | None:
    """Cyrillic fills whole words with high bytes, while Western text puts single ones among plain letters."""
    western = len(re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", sample))
    cyrillic = len(re.findall(rb"[\xc0-\xff]{3,}", sample))
    if cyrillic > western:
        return "cp1251"
    return "cp1252" if western > cyrillic or not re.search(rb"[\xc0-\xd6\xd8-\xff]", sample) else None


def _reads_well(sample: bytes, page: str) -> bool:
    """Whether its words have no signs inside them, no capitals after small letters, and few odd letters."""
    try:
        text = sample.decode(page)
    except UnicodeDecodeError:
        return False
    for before, letter, after in zip(" " + text, text, text[1:] + " ", strict=False):
        if letter.isascii():
            continue
        sign = not letter.isalpha() and unicodedata.category(letter)[0] in "SN" and after.isalpha()
        if (sign and letter not in "°€") or (before.islower() and letter.isupper()):
            return False
    return page != "cp1252" or not re.search(r"[^\x00-\x7f]{3}|[ðþýÐÞÝ]|[øìæ].*[øìèù].*[ìù]", text)


def _guesses(sample: bytes) -> list[str]:
    """The pages that charset-normalizer finds best, and about equally so. Common ones are tried first."""
    if sum(byte > 127 for byte in sample) < _LEAST_LETTERS:
        return []
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=list(_COMMON_PAGES), preemptive_behaviour=False))
    others = from_bytes(sample, preemptive_behaviour=False).best()
    rare = others is not None and not others.encoding.startswith("utf")
    if (
        others
        and rare
        and all(others.chaos <= own.chaos and others.coherence > own.coherence + 0.2 for own in matches[:1])
    ):
        matches = [others]
    return [
        page
        for match in matches
        if match.chaos <= matches[0].chaos + 0.02 and match.coherence >= matches[0].coherence - 0.05
        for page in match.could_be_from_charset
    ]
