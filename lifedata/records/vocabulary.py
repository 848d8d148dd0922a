"""The words by which headers and statuses are recognised: data only, in lower case.

A set of headers holds whole headers with the spaces and punctuation taken out; a set of words holds single
words of a header. English comes first in each, then German and Russian.
"""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.casefold().split())


# Seconds in each unit that timedeltas convert to. A year is 365.25 days and a month a twelfth of that.
SECONDS_IN = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3_600,
    "days": 86_400,
    "weeks": 604_800,
    "months": 2_629_800,
    "years": 31_557_600,
}
UNIT_SPELLINGS = {
    "seconds": _words("s sec secs second seconds"),
    "minutes": _words("min mins minute minutes"),
    "hours": _words("h hr hrs hour hours std stunden betriebsstunden ч час часы"),
    "days": _words("d day days tage сутки дни"),
    "weeks": _words("w wk wks week weeks wochen"),
    "months": _words("month months monate"),
    "years": _words("y yr yrs year years jahre"),
}

# A header made only of these two kinds of word, with at least one of the first, is a column of ages.
AGE_WORDS = _words(
    """time times age ages life lives lifetime lifetimes lifespan duration durations ttf runtime uptime
    seconds secs minutes mins hours hrs days weeks months years kilohours khours km kms kilometres
    kilometers miles mileage distance odometer cycles kilocycles megacycles kcycles mcycles revolutions
    revs operations actuations landings timetofailure failuretime hourstofailure cyclestofailure zeit
    alter dauer laufzeit lebensdauer betriebszeit betriebsdauer ausfallzeit stunden betriebsstunden tage
    wochen monate jahre zyklen lastwechsel schwingspiele laufleistung kilometer kilometerstand наработка
    время ресурс срок возраст пробег часы часов моточасы циклы циклов сутки дни км"""
)
AGE_QUALIFIERS = _words(
    """to at in of on until failure failures fail event test service operating operation running run use
    usage survival observed total elapsed thousand thousands million millions 1000 k count number num n
    s sec min h hr d bis zum ausfall std anzahl до на отказа отказ работы службы ч час тыс число"""
)
AGE_HEADERS = _words("t h hr cyclecount")
RATE_WORDS = _words("per rate speed")
RATE_HEADERS = _words("kmh kmhr milesh cyclesmin revsmin")
LOGARITHM_WORDS = _words("log log10 lg ln")

LOWER_WORDS = _words("lower left low lo untere untergrenze нижняя")
UPPER_WORDS = _words("upper right high hi obere obergrenze верхняя")
INTERVAL_QUALIFIERS = _words("bound end endpoint interval grenze граница")
LOWER_HEADERS = _words("lowerbound intervalstart lastinspected lastinspection lastgood")
UPPER_HEADERS = _words("upperbound intervalend foundfailed")

ENTRY_WORDS = _words("entry truncation truncated")
ENTRY_QUALIFIERS = _words("left delayed")
# Perhaps the age at which observation began, perhaps the start of an interval or of the clock.
POSSIBLE_ENTRY_WORDS = _words("entry enter entered trunc start starting begin initial from t0 tstart prior")

COUNT_HEADERS = _words(
    """count counts qty quantity frequency freq unitcount numberofunits noofunits numunits nunits
    numberinstate numberofitems anzahl menge stückzahl häufigkeit колво количество"""
)
COUNT_UNITS = _words("n pcs pieces units items count stück stk шт")
POSSIBLE_COUNT_HEADERS = _words(
    """n num number units items pieces pcs weight weights cases cnt amount multiplicity population atrisk
    numberatrisk samplesize tested unitstested ntested total totalunits occurrences repeats stück число
    шт частота"""
)
POSSIBLE_COUNT_WORDS = _words("count counts qty quantity anzahl количество")
# Several failures or run-outs in a row: totals, or a table with a column for each outcome.
TALLY_HEADERS = _words(
    """failures fails events deaths suspensions survivors runouts nfailed nfailures numfailed numfailures
    numberfailed numberoffailures nooffailures failurecount ncensored numbercensored nsuspended ausfälle
    отказы отказов числоотказов"""
)

TALLY_WORDS = _words(
    "failures fails events faults defects breakdowns outages removals returns repairs replacements"
)

FAILED_HEADERS = _words(
    """failed failure fail event isfailed isfailure hasfailed failedflag failureflag eventobserved broken
    dead ausfall ausgefallen defekt отказ отказал"""
)
CENSORED_HEADERS = _words(
    """censored suspended suspension runout iscensored issuspended isrunout rightcensored survived running
    stillrunning zensiert durchläufer цензурировано цензурирован"""
)
# These name a status but do not say whether 1 is a failure.
STATUS_HEADERS = _words(
    """status state censor cens censoring censorcode censoringindicator outcome result condition fs fc
    statefors fors eventtype zustand ergebnis zensierung состояние статус результат исход"""
)
POSSIBLE_STATUS_WORDS = _words(
    """status censor cens censored censoring failed failure fail event suspended suspension runout survived
    outcome delta indicator"""
)
INEXACT_HEADERS = _words("leftcensored isleftcensored intervalcensored isintervalcensored")
MODE_WORDS = _words(
    """mode modes cause causes mechanism reason defect fault ausfallart ausfallursache ursache fehlerart
    причина"""
)
UNIT_HEADERS = _words("unit unitid specimen specimenid serial serialno serialnumber sn id item device sample")

# Cells
FAILURE_STATUSES = _words(
    """f failed failure fail broken broke dead died fractured ausfall ausgefallen defekt bruch gebrochen
    отказ отказал отказала отказало отказавший"""
)
RUN_OUT_STATUSES = _words(
    """s c suspended suspension susp censored rightcensored running stillrunning runout survived survivor
    surviving alive working operating inservice unfailed notfailed nofailure ok pass passed intact läuft
    laeuft intakt inbetrieb zensiert durchläufer überlebt keinausfall работает исправен исправна
    исправно работоспособен безотказа цензурировано приостановка приостановлен"""
)
YES = _words("1 true t yes y ja j wahr да истина")
NO = _words("0 false no n nein falsch нет ложь")
# Cells that hint at a status without settling it.
STATUS_HINTS = _words("good bad replaced returned removed repaired scrapped active cracked worn")
NO_MODE = _words("0 none no na nan null")

# Files and dates
TOTAL_WORDS = _words("total totals sum grand summe gesamt gesamtsumme insgesamt итого всего сумма")
INTERVAL_ENDS = _words("start starttime beginn von начало от"), _words("end endtime ende bis конец до")
OUTCOME_COLUMNS = (
    _words("failures failed fails failuretimes ausfälle ausgefallen отказы"),
    _words(
        "suspensions suspended survivors runouts censored suspensiontimes durchläufer zensiert приостановки"
    ),
)
DATE_WORDS = (
    _words(
        """start started sold sale shipped ship installed install installation delivered delivery commissioned
        purchase verkauf verkaufsdatum einbau einbaudatum inbetriebnahme ввод ввода продажи установки"""
    ),
    _words(
        """end ended returned return failed failure fail removed removal claim
        ende ausfall ausfalldatum rückgabe ausbau отказа возврата снятия"""
    ),
)
SHIPPED_WORDS = _words("shipped shipments sold sales units quantity qty geliefert verkauft отгружено продано")
