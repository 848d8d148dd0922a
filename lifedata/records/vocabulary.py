"""The words by which headers and statuses are recognised: data only, in lower case.

A set of headers holds whole headers with the spaces and punctuation taken out; a set of words holds single
words of a header. English comes first in each, then German and Russian. Other languages reach these sets
through `glossary`.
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
# The age at which a row's state ends, as Weibull++ sheets head it.
STATE_AGE_HEADERS = _words(
    "timetofors timetofs stateendtime timefailed timetofailureorsuspension timetofailuresuspension"
)
CLASS_WORDS = _words("period interval class range bin intervall klasse интервал период")
RATE_WORDS = _words("per rate speed")
RATE_HEADERS = _words("kmh kmhr milesh cyclesmin revsmin")
LOGARITHM_WORDS = _words("log log10 lg ln")

LOWER_WORDS = _words("lower left low lo untere untergrenze нижняя")
UPPER_WORDS = _words("upper right high hi obere obergrenze верхняя")
INTERVAL_QUALIFIERS = _words("bound end endpoint interval grenze граница")
LAST_SEEN_HEADERS = _words("lastinspected lastinspection lastgood lastinspectedtime lastinspectiontime")
LOWER_HEADERS = _words("lowerbound intervalstart") | LAST_SEEN_HEADERS
UPPER_HEADERS = _words("upperbound intervalend foundfailed")

ENTRY_WORDS = _words("entry truncation truncated")
ENTRY_QUALIFIERS = _words("left delayed")
# Perhaps the age at which observation began, perhaps the start of an interval or of the clock.
POSSIBLE_ENTRY_WORDS = _words("entry enter entered trunc start starting begin initial from t0 tstart prior")
VAGUE_ENTRY_HEADERS = _words("prior initial from")  # by themselves, these need not be ages at all

COUNT_HEADERS = _words(
    """count counts qty quantity frequency freq unitcount numberofunits noofunits numunits nunits
    countofunits quantityofunits numberinstate numberingroup noinstate noingroup numberofitems
    anzahl menge stückzahl häufigkeit колво количество"""
)
COUNT_UNITS = _words("n pcs pieces units items count stück stk шт")
POSSIBLE_COUNT_HEADERS = _words(
    """n num number units items pieces pcs weight weights cases cnt amount multiplicity population atrisk
    numberatrisk samplesize tested unitstested ntested total totalunits occurrences repeats stück число
    шт частота"""
)
POSSIBLE_COUNT_WORDS = _words("count counts qty quantity anzahl количество")
# One of these beside a plural says that a column counts something: "No. of pumps", "n_events".
NUMBER_WORDS = _words("n no nr nb num number numbers many cnt tally freq total zahl число")
# These head a count about as often as something else, so their content decides.
VAGUE_COUNT_WORDS = _words(
    """size weight weights wt multiplier replicates reps copies pcs pieces stk parts units items specimens
    samples vehicles devices machines systems observations obs records rows fleet population headcount cnt
    tally freq nb"""
)
AT_RISK_WORDS = _words("risk atrisk numberatrisk exposed")
RUNNING_TOTAL_WORDS = _words("cumulative cumulated cum accumulated kumuliert")
SURVIVOR_WORDS = _words("survivors surviving remaining alive survived überlebende")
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
# A header of these alone can only be the way in which a unit failed, while "mode" may be how it was run.
FAILURE_MODE_WORDS = MODE_WORDS | _words("failure failures fail root of code type primary")
UNIT_HEADERS = _words("unit unitid specimen specimenid serial serialno serialnumber sn id item device sample")
UNIT_WORDS = _words(
    """unit specimen serial sn id item sample device part system machine engine vehicle asset einheit probe
    prüfling seriennummer образец изделие объект"""
)
# Each value under these is one physical unit, whereas a "machine" may have many parts on test.
IDENTITY_WORDS = _words("unit unitid serial serialno serialnumber sn vin asset tag seriennummer")
EQUIPMENT_WORDS = UNIT_WORDS | _words(
    """equipment pump motor aircraft tail truck car bus locomotive turbine compressor generator printer server
    maschine anlage fahrzeug машина"""
)
# Ordinary columns: they name a row's origin, or measure its conditions, and say nothing of its outcome.
ORIGIN_WORDS = _words(
    """channel
    supplier vendor manufacturer maker brand lot batch plant site factory location region country city
    customer operator technician inspector shift line rig bench station chamber oven fleet depot model product
    material alloy design variant version firmware revision rev colour color sex gender side position slot
    cavity lieferant hersteller charge los werk standort kunde werkstoff поставщик партия завод материал"""
)
NAME_WORDS = _words("no nr num number id code name type of test the")
MEASURE_WORDS = _words(
    """temperature temp celsius kelvin fahrenheit voltage volt volts kv current amps load stress strain force
    torque pressure humidity rh speed rpm power mass diameter length width height thickness amplitude hardness
    capacity ambient temperatur spannung druck температура напряжение нагрузка"""
)
MEASURE_UNITS = _words("c k v kv mv ma w kw kn nm mpa gpa kpa bar psi ksi hz khz rpm kg g lb mm cm um gb tb")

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
# These say as well of an incoming inspection as of the end of a life.
INSPECTION_STATUSES = _words("ok pass passed fail")
# These are statuses only in a column of nothing else, where both outcomes appear.
FORCED_REMOVALS = _words("unscheduled unplanned corrective breakdown event uncensored ungeplant внеплановый")
PLANNED_REMOVALS = _words("scheduled planned preventive preventative geplant плановый")
CENSORING_WORDS = {
    "exact": _words("exact exactfailure"),
    "left": _words("left leftcensored leftcensoring"),
    "right": _words("right rightcensoring"),
    "interval": _words("interval intervalcensored intervalcensoring"),
}
# Within free text, with the spaces taken out.
RUN_OUT_PHRASES = _words(
    """runout runouts suspended censored survived survivor unfailed unbroken dnf notfailed
    nofailure nofail didnotfail didntfail notyetfailed withoutfailure stillrunning stillworking
    stillinservice stilloperating stillok stillgood notbroken didnotbreak nofracture durchläufer keinausfall
    ohneausfall безотказа"""
)
# Beside a number in a note under a table that has no status.
SURVIVAL_HINTS = _words(
    """remaining other others rest ok passed terminated truncated intact übrigen restlichen остальные
    restantes otras otros autres altri restanti ancora outros demais"""
)
NO_FAULT_PHRASES = _words("nff ntf nofaultfound notroublefound nodefectfound")
TICKS = frozenset(["x", "*", "+", "✓", "✔", "√"])
YES = _words("1 true t yes y ja j wahr да истина")
NO = _words("0 false no n nein falsch нет ложь")
# Cells that hint at a status without settling it.
STATUS_HINTS = _words("good bad replaced returned removed repaired scrapped active cracked worn")
NO_MODE = _words("0 none no na nan null")
NO_MODE_CELLS = NO_MODE | RUN_OUT_STATUSES | {"", "-", "–", "—"}

# Files and dates
TOTAL_WORDS = _words(
    """total totals sum grandtotal subtotal subtotals summe gesamt gesamtsumme insgesamt zwischensumme
    gesamtergebnis итого всего сумма итог"""
)
# The labels of rows that summarise others, by the figure that they hold.
MEAN_WORDS = _words("average avg mean média mittelwert durchschnitt среднее")
STATISTIC_WORDS = _words("median stdev stddev dev deviation variance standardabweichung")
VAGUE_SUMMARY_WORDS = _words(
    "all overall min max minimum maximum sd std count n range cv mtbf mttf media cov beta eta shape scale "
    "b10 l10 b50 l50"
)
SUMMARY_QUALIFIERS = _words(
    "of the all for overall sub units hours life time cycles failures standard grand value sample running"
)
NOTE_WORDS = _words(
    """note notes nb remark remarks comment comments source legend key page printed prepared generated
    exported created approved checked signed confidential copyright end anmerkung hinweis quelle примечание"""
)
DITTO_MARKS = ('"', "''", "〃", "″", "”", "„", '-"-', "-//-", "ditto", "Ditto", "dito", "同上")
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
# Other events that end a life, and dates that are set beforehand and so end none.
ENDING_WORDS = DATE_WORDS[1] | _words(
    """repair repaired replaced replacement scrapped scrap retired retirement disposed disposal decommissioned
    breakdown fault rma cancelled canceled cancellation terminated termination reparatur ремонта"""
)
PLANNED_WORDS = _words("planned scheduled expected projected target due")
DEADLINE_WORDS = PLANNED_WORDS | _words(
    "warranty guarantee expiry expires expiration contract lease support garantie"
)
# Beside the name of a measurement, as in "pressure leak", these make it an event.
EVENT_WORDS = _words("breakdown leak trip drop loss fault burst failure fail exceeded alarm")
LIMIT_WORDS = _words("limit spec specification usl lsl ucl lcl threshold tolerance grenze grenzwert предел")
CALENDAR_WORDS = _words("date dates year datum jahr дата год")
SHIPPED_WORDS = _words(
    """shipped shipments sold sales units quantity qty volume produced production built delivered geliefert
    verkauft отгружено продано"""
)
PRODUCT_WORDS = _words(
    "product model plant factory site line region market variant part sku supplier produkt werk"
)
