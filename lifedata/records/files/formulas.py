"""Formulas that no spreadsheet has worked out, as in a workbook that a script wrote."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from lifedata.errors import DataError
from lifedata.records.advice import FILE_LINE
from lifedata.records.files.log import Log
from lifedata.records.headers import Kind, header_kind, is_ordinary
from lifedata.records.table import name_rows

Cell = tuple[int, int]  # the line, and the column counted from 0

_FORMULA = re.compile(
    rb"<(?:\w+:)?c (?P<attributes>[^>]*)>\s*<(?:\w+:)?f(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)\s*"
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v>(?P<value>[^<]*)</[^>]*>)?\s*</"
)
_PLACE = re.compile(rb'\br="([A-Z]{1,3}\d+)"')
_ASKS_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_REMEDY = "Open the workbook in a spreadsheet and save it, or write the values in place of the formulas."


class Formulas:
    """Some writers leave a formula empty. Others put 0 for each, and ask the spreadsheet to calculate."""

    def __init__(self) -> None:
        self._empty: set[bytes] = set()
        self._zeros: set[bytes] = set()
        self._calculated = False

    def scan(self, piece: bytes) -> None:
        """One of the overlapping pieces of a sheet's XML."""
        for found in _FORMULA.finditer(piece) if b"<f" in piece or b":f" in piece else ():
            place = _PLACE.search(found["attributes"])
            if place and found["value"] == b"0":
                self._zeros.add(place[1])
            elif place and not found["value"] and b't="str"' not in found["attributes"]:
                self._empty.add(place[1])
            else:
                self._calculated = True

    def without_values(self, archive: zipfile.ZipFile) -> list[Cell]:
        from openpyxl.utils import coordinate_to_tuple

        places, only_zeros = self._empty, self._zeros and not self._calculated
        if only_zeros and _ASKS_TO_CALCULATE.search(archive.read("xl/workbook.xml")):
            places = places | self._zeros
        return [(line, column - 1) for line, column in map(coordinate_to_tuple, map(bytes.decode, places))]


def check_blanks(cells: Iterable[tuple[int, str]], log: Log) -> None:
    """Refuse or name the columns of such cells, each given by its line and header, among the records."""
    left_out = {line for line, role, *_ in log.entries if role != "blank"}
    lines: Mapping[str, list[int]] = defaultdict(list)
    for line, name in sorted(cells):
        if line not in left_out:
            lines[name].append(line)
    for name, own in lines.items():
        where = name_rows(pd.Index(own, name=FILE_LINE), np.arange(len(own)))
        fault = f"Column {name!r} has a formula with no saved value in {where}."
        if header_kind(name) not in (Kind.OTHER, Kind.UNIT):
            raise DataError(f"{fault} {_REMEDY}")
        log.add(None, "formulas", "Those with no saved value were read as blank.", name)
        if not is_ordinary(name):
            log.assume(f"{fault} It was read as blank. {_REMEDY}")
