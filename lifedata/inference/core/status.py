"""Why a group has, or lacks, an estimate."""

from enum import IntEnum


class Diagnosis(IntEnum):
    OK = 0
    NO_FAILURES = 1
    ONE_AGE = 2  # a single life would explain every row, so the spread shrinks to nothing
    NO_SURVIVAL = 3  # no unit was seen working
    RUNS_AWAY = 4
    NOT_CONVERGED = 5
    SPIKE = 6
    WEIGHT_VANISHES = 7
    COMPONENT_ESCAPES = 8
    INDISTINCT = 9
    THRESHOLD_AT_FAILURE = 10
    THRESHOLD_RUNS_OFF = 11
    TOO_FEW_POINTS = 12  # for a line on probability paper


STATUS_WORDS = ("ok", "no_failures", "no_maximum", "boundary", "not_converged")

_STATUS = {
    Diagnosis.OK: "ok",
    Diagnosis.NO_FAILURES: "no_failures",
    Diagnosis.ONE_AGE: "no_maximum",
    Diagnosis.NO_SURVIVAL: "no_maximum",
    Diagnosis.RUNS_AWAY: "no_maximum",
    Diagnosis.NOT_CONVERGED: "not_converged",
    Diagnosis.SPIKE: "no_maximum",
    Diagnosis.WEIGHT_VANISHES: "boundary",
    Diagnosis.COMPONENT_ESCAPES: "boundary",
    Diagnosis.INDISTINCT: "boundary",
    Diagnosis.THRESHOLD_AT_FAILURE: "boundary",
    Diagnosis.THRESHOLD_RUNS_OFF: "no_maximum",
    Diagnosis.TOO_FEW_POINTS: "no_maximum",
}

STATUS_CODES = tuple(STATUS_WORDS.index(_STATUS[diagnosis]) for diagnosis in Diagnosis)
