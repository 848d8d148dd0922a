"""What `read` left out of a file or changed in it."""

from dataclasses import dataclass, field

import pandas as pd

from lifedata.records import assumptions
from lifedata.records.assumptions import Assumption

COLUMNS = ["line", "role", "why", "held"]
_ATTRIBUTE = "lifedata_left_out"
_MOST_CARRIED = 100  # pandas copies a frame's attrs at every step
_MOST_SHOWN = 200  # characters of a line


@dataclass
class Log:
    entries: list[tuple[int | None, str, str, str]] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)

    def add(self, line: int | None, role: str, why: str, held: str = "") -> None:
        """`line` is None for what concerns the whole file or a whole column."""
        self.entries.append(
            (line, role, why, held if len(held) <= _MOST_SHOWN else held[:_MOST_SHOWN] + "...")
        )

    def assume(self, sentence: str, *, warns: bool = False) -> None:
        self.assumptions.append(Assumption(sentence, warns))

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(self.entries, columns=COLUMNS).astype(
            {"line": "Int64", **dict.fromkeys(COLUMNS[1:], str)}
        )
        return table.sort_values("line", kind="stable", na_position="first", ignore_index=True)

    def attach_to(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame, marked so that results state what was assumed and a report lists what was left out."""
        if entries := [list(entry) for entry in self.entries if entry[1] != "blank"]:
            frame.attrs[_ATTRIBUTE] = entries[:_MOST_CARRIED]
            if len(entries) > _MOST_CARRIED:
                more = f"{len(entries) - _MOST_CARRIED:,} more are listed by read(..., explain=True)."
                frame.attrs[_ATTRIBUTE].append([None, "others", more, ""])
        return assumptions.carrying(frame, self.assumptions)


def left_out_of(frame: pd.DataFrame) -> pd.DataFrame:
    """What `read` logged for the file that this frame came from, less its blank lines."""
    return Log([tuple(entry) for entry in frame.attrs.get(_ATTRIBUTE, ())]).table()
