"""Which rows of a table of failure modes have an answer, and the words that go with them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.analyses.common.notes import FEW_FAILURES
from lifedata.analyses.common.tidy import Text
from lifedata.inference.core.status import STATUS_CODES, STATUS_WORDS, Diagnosis
from lifedata.inference.laws.base import Law

FEW_NOTE = f'With under {FEW_FAILURES} failures of a mode, bounds="auto" is the safer choice.'

_REASONS = {
    Diagnosis.ONE_AGE: "no unit is known to have outlived its first failure",
    Diagnosis.NO_SURVIVAL: "no unit was seen working",
    Diagnosis.RUNS_AWAY: "the likelihood does not fall as a parameter runs to its limit",
}


@dataclass(frozen=True)
class Standing:
    """Each array is (groups, modes)."""

    diagnoses: Ints
    fitted: Bools  # false too for a sound mode that intervals tie to one with no estimate
    failures: Floats  # inf for a mode with nothing to estimate

    @property
    def seen(self) -> Bools:
        return self.diagnoses != Diagnosis.NO_FAILURES

    def of_unit(self, names: list[str]) -> tuple[Ints, Text]:
        """Each group's status code and its reason."""
        faulty = self.seen & (self.diagnoses != Diagnosis.OK)
        first = faulty.argmax(axis=1)
        diagnosis = np.where(faulty.any(axis=1), self.diagnoses[np.arange(len(first)), first], Diagnosis.OK)
        diagnosis[~self.seen.any(axis=1)] = Diagnosis.NO_FAILURES

        def sentence(row: Ints) -> str:
            faults = [
                f"Mode {name!r} has no estimate: {_REASONS.get(own, 'no verified maximum was found')}."
                for name, own in zip(names, row.tolist(), strict=True)
                if own not in (Diagnosis.OK, Diagnosis.NO_FAILURES)
            ]
            remedy = "Fix a spread from experience with fixed=, or merge rare modes under one label."
            return " ".join([*faults, remedy]) if faults else ""

        return np.array(STATUS_CODES)[diagnosis], _by_pattern(self.diagnoses, sentence)


def verdicts(standing: Standing, names: list[str], chosen: Bools, needed: Bools) -> tuple[Text, Text, Bools]:
    """Status, note and whether there is an answer. `chosen` and `needed` are (modes, questions)."""
    seen = standing.seen
    empty = ~(seen @ chosen)
    blocked = ~empty & ((seen & ~standing.fitted) @ needed)
    answered = ~(empty | blocked)
    codes, reason = standing.of_unit(names)
    status = np.where(empty, STATUS_WORDS.index("no_failures"), np.where(blocked, codes[:, None], 0))

    def left_out(row: Bools) -> str:
        listed = ", ".join(repr(name) for name, own in zip(names, row, strict=True) if not own)
        return f"Estimate and bounds leave out {listed}, not seen in this group." if listed else ""

    note = (
        Text.where(empty, "No unit failed by the modes that this row is about.")
        + _only(blocked, reason)
        + _only(answered & (~seen @ needed), _by_pattern(seen, left_out))
    )
    return Text(STATUS_WORDS, status), note, answered


def distributions(standing: Standing, laws: Sequence[Law], needed: Bools) -> Text:
    """The product of the families behind each cell."""
    patterns, which = np.unique(standing.seen, axis=0, return_inverse=True)
    names = np.array([law.name for law in laws])
    words = [
        "*".join(names[seen & own if (seen & own).any() else own]) or "never"
        for seen in patterns
        for own in needed.T
    ]
    return Text(words, which.reshape(-1, 1) * needed.shape[1] + np.arange(needed.shape[1]))


def _by_pattern(rows: np.ndarray, sentence: Callable[[np.ndarray], str]) -> Text:
    patterns, which = np.unique(rows, axis=0, return_inverse=True)
    return Text([sentence(pattern) for pattern in patterns], which.ravel())


def _only(cells: Bools, of_group: Text) -> Text:
    return Text(["", *of_group.words], np.where(cells, of_group.codes[:, None] + 1, 0))
