"""A file's cells before anything is made of them."""

from dataclasses import dataclass

import pandas as pd

TEXT = "string[pyarrow]"


@dataclass(frozen=True)
class RawTable:
    cells: pd.DataFrame  # those under the header, indexed by line; any columns past `names` should be empty
    names: list[str]
    separator: str = ""  # of a text file
