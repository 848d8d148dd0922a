"""JSON: a list of records, alone or inside an object; a record on each line; or a list for each column."""

import json
import re
from collections.abc import Iterator
from typing import IO

import pandas as pd

from lifedata.errors import DataError
from lifedata.records.checks.tallies import speaks_of_run_outs
from lifedata.records.columns import list_labels
from lifedata.records.files import encodings, limits
from lifedata.records.files.log import Log

_SHAPE = 'Write a list of records, such as [{"hours": 410, "failed": true}].'


def is_json(stream: IO[bytes]) -> bool:
    start = stream.read(4096).replace(b"\0", b"")
    stream.seek(0)
    return bool(
        re.match(
            rb'[\xef\xbb\xbf\xff\xfe]*\s*(\{\s*("[^"\n]*"\s*:|\})|\[\s*(\{\s*["}]|\[|\]\s*$|-?\d[\d.\s]*,[\d.,\s]*\]\s*$))',
            start,
        )
    )


def read_json(stream: IO[bytes], encoding: str | None, log: Log) -> pd.DataFrame:
    """The cells as JSON typed them, with nested objects flattened."""
    limits.check("bytes of JSON", stream.seek(0, 2), limits.MOST_JSON_BYTES)
    stream.seek(0)
    encoding = encoding or encodings.encoding_of(stream, log)
    stream.seek(0)
    try:
        documents = list(_documents(stream.read().decode(encoding)))
        records = [
            dict(_flat(own)) for own in (documents if len(documents) > 1 else _records(documents[0], log))
        ]
    except (json.JSONDecodeError, UnicodeError, LookupError, RecursionError) as error:
        raise DataError(f"The JSON cannot be read ({error}). {_SHAPE}") from None
    names = list(dict.fromkeys(name for record in records for name in record))
    if not names:
        raise DataError(f"The JSON holds no records. {_SHAPE}")
    limits.check("columns", len(names), limits.MOST_COLUMNS)
    limits.check("cells", len(names) * len(records), limits.MOST_SHEET_CELLS)
    return pd.DataFrame({name: pd.Series([own.get(name) for own in records], dtype=object) for name in names})


def _documents(text: str) -> Iterator[object]:
    decoder, space, place = json.JSONDecoder(object_pairs_hook=_object), re.compile(r"\s*"), 0
    while (place := space.match(text, place).end()) < len(text):  # type: ignore[union-attr]
        document, place = decoder.raw_decode(text, place)
        yield document


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise DataError(
            f"An object in the JSON has a name twice, among {list_labels(found)}. Keep one of each."
        )
    return found


def _records(document: object, log: Log) -> list[object]:
    if isinstance(document, list):
        return document
    if not isinstance(document, dict):
        raise DataError(f"The JSON holds no records. {_SHAPE}")
    lists = [
        name for name, own in document.items() if isinstance(own, list) and own and isinstance(own[0], dict)
    ]
    if len(lists) > 1:
        raise DataError(f"The JSON has several lists of records: {list_labels(lists)}. Save one by itself.")
    if lists:
        for name in sorted(document.keys() - {lists[0]}):
            if speaks_of_run_outs(name) or (name != "schema" and _holds_data(document[name])):
                raise DataError(
                    f"Beside the records in {lists[0]!r}, the JSON has {name!r}, which may be more units. "
                    "Give each a record with its status, or save the records by themselves."
                )
            log.add(
                None,
                "title",
                f"It stands beside the records, which are in {lists[0]!r}.",
                f"{name}: {document[name]}",
            )
        return document[lists[0]]
    columns = list(document.values())
    try:
        if {"columns", "data"} <= document.keys():
            return [dict(zip(document["columns"], row, strict=True)) for row in document["data"]]
        if columns and all(isinstance(own, dict) and own.keys() == columns[0].keys() for own in columns):
            columns = [[own[key] for key in columns[0]] for own in columns]
        if any(isinstance(own, list) for own in columns):
            if not all(isinstance(own, list) for own in columns):
                raise ValueError
            return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    except (ValueError, TypeError):
        raise DataError(f"The lists in the JSON do not form a table. {_SHAPE}") from None
    return [document]


def _holds_data(part: object) -> bool:
    if isinstance(part, dict):
        return any(map(_holds_data, part.values()))
    return isinstance(part, list) and not all(isinstance(own, str) for own in part)


def _flat(record: object, prefix: str = "") -> Iterator[tuple[str, object]]:
    if not isinstance(record, dict):
        raise DataError(f"The JSON holds {str(record)[:40]} in place of a record. {_SHAPE}")
    for name, cell in record.items():
        if isinstance(cell, dict):
            yield from _flat(cell, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", json.dumps(cell, ensure_ascii=False) if isinstance(cell, list) else cell
