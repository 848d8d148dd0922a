"""A file's cells before anything is made of them."""

from dataclasses import dataclass

import pandas as pd

from lifedata.records.files.heading import Heading

TEXT = "string[pyarrow]"


@dataclass(frozen=True)
class RawTable:
    cells: pd.DataFrame  # those under the header, indexed by line; any columns past its names should be empty
    heading: Heading
    separator: str = ""  # of a text file
    uncalculated: tuple[tuple[int, str], ...] = ()  # the line and header of each formula with no saved value
