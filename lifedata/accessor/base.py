"""What every group of verbs shares."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

import pandas as pd

Bounds: TypeAlias = Literal["lr", "wald", "calibrated"] | None
Method: TypeAlias = Literal["mle", "rrx", "rry"]
Fixed: TypeAlias = Mapping[str, float] | None


class Verbs:
    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
