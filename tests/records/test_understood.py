"""Layouts that need no keyword, each against the records that it stands for."""

import numpy as np
import pandas as pd
import pytest
from reading import INF, file, frame, rows

import lifedata

THREE = [(410, 410, 1), (980, 980, 1), (1500, INF, 1)]
ALL_THREE = [(410, 410, 1), (980, 980, 1), (1500, 1500, 1)]
TWENTY = [(410, 410, 1), (980, 980, 2), (1500, INF, 17)]
FOUR_KINDS = [(0, 100, 1), (100, 200, 1), (250, 250, 1), (300, INF, 1)]

IN_ANY_FRAME = {
    "Number in State,State F or S,Time to F or S,Subset ID|1,F,410,A|2,F,980,A|17,S,1500,A": TWENTY,
    "Number in State,State F or S,State End Time (hr)|1,F,410|2,F,980|17,S,1500": TWENTY,
    "Number in Group,Status,Hours|1,F,410|2,F,980|17,S,1500": TWENTY,
    "Last Inspected,State F or S,State End Time|0,F,100|100,F,200|250,F,250|200,S,300": FOUR_KINDS,
    "Last Inspected (hr),State F or S,State End Time (hr)|,F,100|100,F,200|250,F,250|,S,300": FOUR_KINDS,
    "lower,upper,event|0,100,Left|100,200,Interval|250,250,Exact|300,300,Right": FOUR_KINDS,
    "lower,upper,Type|100,100,left-censored|100,200,interval|250,,exact|300,,right-censored": FOUR_KINDS,
    "left,right,censoring|100,,left|100,200,interval|,250,exact|300,0,right": FOUR_KINDS,
    "lower,upper,status|0,100,F|100,200,F|250,250,F|300,99999,S": FOUR_KINDS,
    "lower,upper,status|0,100,2|100,200,3|250,250,1|300,,0": FOUR_KINDS,
    "lower,upper,Zyx|410,410,failed|980,980,failed|1500,1500,running": THREE,
    "Hours|<100|100-200|250|300+": FOUR_KINDS,
    "Hours,Status|≤ 100,F|100 – 200,F|250,F|300,S": FOUR_KINDS,
    "Hours,Type|100,Left|250,Exact|300,Right": [(0, 100, 1), (250, 250, 1), (300, INF, 1)],
    "Hours,Removal|410,Unscheduled|980,Unscheduled|1500,Scheduled": THREE,
    "Hours,Removal Reason|410,Failure|980,Failure|1500,Planned": THREE,
    "Hours|410|980|1500+": THREE,
    "Hours|410|980|> 1500": THREE,
    "Hours,Status|410,F|980,F|≥1500,S": THREE,
    "Hours,Run-out|410,|980,|1500,x": THREE,
    "Hours,State,Status|410,TX,F|980,OK,F|1500,OH,S": THREE,
    "Hours,Status|410:30,F|1499:45:36,S": [(410.5, 410.5, 1), (1499.76, INF, 1)],
    "Time (min)|4:30|12:15+": [(4.5, 4.5, 1), (12.25, INF, 1)],
    "Horas,Estado,Cantidad|410,Falla,1|980,Falla,2|1500,Suspensión,17": TWENTY,
    "Tiempo hasta el fallo (h),Fallo,Número de unidades|410,Sí,1|980,Sí,2|1500,No,17": TWENTY,
    "Durée de vie (heures),État,Nombre|410,Défaillance,1|980,Défaillance,2|1500,En service,17": TWENTY,
    "Temps d'essai,Panne,Effectif|410,O,1|980,O,2|1500,N,17": TWENTY,
    "Ore di funzionamento,Stato,Quantità|410,Guasto,1|980,Guasto,2|1500,Sospeso,17": TWENTY,
    "Tempo até a falha,Situação,Quantidade|410,Falha,1|980,Falha,2|1500,Suspensão,17": TWENTY,
    "Horas,Falhou,Qtd|410,S,1|980,S,2|1500,N,17": TWENTY,
    "运行时间(小时),状态,数量|410,失效,1|980,失效,2|1500,截尾,17": TWENTY,
    "寿命,是否失效,台数|410,是,1|980,是,2|1500,否,17": TWENTY,
    "稼働時間,状態,個数|410,故障,1|980,故障,2|1500,打ち切り,17": TWENTY,
    # A word of another language yields to English.
    "Hours,Temps,Status,Falla,Nombre|410,20,F,seal,Ana|980,40,F,shaft,Eva|1500,20,S,,Ana": THREE,
    "Installed,Removed,Removal Type|2023-01-01,2023-01-11,Failure|2023-01-01,2023-01-21,Scheduled": [
        (10, 10, 1),
        (20, INF, 1),
    ],
    "InstallDate,FailureDate|2023-01-01,2023-01-11": [(10, 10, 1)],
    "Fecha de instalación,Fecha de falla|2023-01-01,2023-01-11": [(10, 10, 1)],
    "安装日期,故障时间|2023年1月1日,2023年1月11日": [(10, 10, 1)],
    "sold,returned,part|2023-01-01,2023-01-11,Engine|2023-01-01,2023-01-21,Suspension": [
        (10, 10, 1),
        (20, 20, 1),
    ],
}
IN_FILES = {
    "Time Left,Time Right|.,100|100,200|250,250|300,.": FOUR_KINDS,
    "Start,End,Censoring|0,100,Left|100,200,Interval|250,250,Exact|300,300,Right": FOUR_KINDS,
    "Stunden;Los|410,0;A|980,0;A|1.500,0+;B": THREE,
    "Specimen,Life,Result|,(cycles),|1,410,F|2,980,F|3,1500,S": THREE,
    "Specimen,Life,Result|-,h,F/S|1,410,F|2,980,F|3,1500,S": THREE,
    "Qty,Test result,|,Hours,Status|1,410,F|2,980,F|17,1500,S": TWENTY,
    "Number,State,Time to|in State,F or S,F or S|1,F,410|2,F,980|17,S,1500": TWENTY,
    "Time,,Count|Lower,Upper,|410,410,1|980,980,2|1500,,17": TWENTY,
    "Failures,Suspensions|Hours,Hours|410,1500|980,": THREE,
    "Operator,Smith|Hours,Status|410,F|980,F|1500,S": THREE,
    "Hours,Status|410,F|980,F|1500,S||Note: stopped on 3 May, at noon, by the night shift": THREE,
    "Hours,Status|410,F|980,F|1500,S|* F = failed, S = suspended|Source: bench log": THREE,
    "Hours,Status|-----,------|410,F|980,F|1500,S||Printed,2024-05-01|Page 1 of 1": THREE,
    "Hours|410|980|1500||Tested at 85 degrees, in air": ALL_THREE,
    "Specimen,Hours|1,410|2,980|3,1500||Average,963.3|Std dev,545.2|Min,410|Max,1500|n,3": ALL_THREE,
    "Specimen,Hours|1,410|2,980|3,1500||Temperature:,85": ALL_THREE,
    "Lot,Hours|Total,2890|A,410|A,980|B,1500": ALL_THREE,
    "Lot,Hours|A,410|A,980|A Total,1390|B,1500|B Total,1500|Grand Total,2890": ALL_THREE,
    "Lot,Hours|A,410|A,980|Subtotal,1390|B,1500|Subtotal,1500": ALL_THREE,
    "Lote;Horas|A;410|A;980|B;1500|Promedio;963,3": ALL_THREE,
    "批次,时间|A,410|A,980|B,1500|合计,2890": ALL_THREE,
    "Oil,Hours|Total,410|Shell,980|Total,1500": ALL_THREE,
    "Duty,Hours,Status|Light,410,F|Heavy,980,F|Average,1500,S": THREE,
    "Plant,Hours|Leeds,410|Lyon,980|Grand Rapids,1500": ALL_THREE,
    "Grade,Hours|HD,410|HD,980|Std,1500": ALL_THREE,
    "Hours,,Statistic,Value|410,,,|980,,Total,2890|1500,,Mean,963.3": ALL_THREE,
    "Unit,Hours,Remark|1,410,|2,980,median|3,1500,": ALL_THREE,
    "Unit,Hours|a,410|b,980|c,1500||Beta,2.4|Eta,1460|B10,520": ALL_THREE,
    "Unit,Hours|a,410|b,980|c,1500|Mediana,980|标准差,545.2": ALL_THREE,
    "Unit,Hours,Status|a,410,F|b,980,F|c,1500,S|Total F,1390,F|Total S,1500,S": THREE,
    "Lot,Hours|A,410|B,980|B,1500|B 集計,2480": ALL_THREE,
    "Unit,Hours,Status|1,2,3|1,410,F|2,980,F|3,1500,S|(3 rows)": THREE,
    "Project:,X1,|Date:,2024-01-03,|,,|Specimen,Hours|1,410|2,980|3,1500": ALL_THREE,
    "Nombre cycles|12 410|15 980": [(12410, 12410, 1), (15980, 15980, 1)],
    "Operator,Hours|Ana,410|Eva,980|Max,1500": ALL_THREE,
    "Part,Hours,Status|Hose,410,F|Key,980,F|End,1500,S": THREE,
    'Hours,Part,Status|410,hose,F|980,",F|1500,",S': THREE,
    'Hours,Part,Status|410,3" hose,F|980,"bent, then\nburst",F|1500,,S': THREE,
    "Hours,Status|410,F|980,〃|1500,S": THREE,
    "Failures  Suspensions|410       1500|980|          1900": [*THREE, (1900, INF, 1)],
    "Test time  Lot  Status|410        A    F|980             F|1500       B    S": THREE,
    "Hours,Failures,Survivors|100,2,98|200,3,95|300,5,90": [
        (100, 100, 2),
        (200, 200, 3),
        (300, 300, 5),
        (300, INF, 90),
    ],
    "Hours,No. failed,No. suspended|410,1,0|980,2,0|1500,0,17": TWENTY,
    "Period,Failures,Suspensions|0-100,1,2|100-200,2,3": [
        (0, 100, 1),
        (100, 200, 2),
        (100, INF, 2),
        (200, INF, 3),
    ],
    "Start,End,Failures,Suspensions|0,100,1,2|100,200,2,3": [
        (0, 100, 1),
        (100, 200, 2),
        (100, INF, 2),
        (200, INF, 3),
    ],
}


@pytest.mark.parametrize("text", IN_ANY_FRAME)
def test_frames(text):
    np.testing.assert_allclose(rows(frame(text)), sorted(IN_ANY_FRAME[text]))
    np.testing.assert_allclose(rows(file(text)), sorted(IN_ANY_FRAME[text]))


@pytest.mark.parametrize("text", IN_FILES)
def test_files(text):
    assert rows(file(text)) == sorted(IN_FILES[text])


@pytest.mark.parametrize("levels", [["Status"], ["Qty"], ["Hours", "Status"], ["Status", "Qty", "Hours"]])
def test_index_levels(levels):
    indexed = frame("Hours,Status,Qty,Lot|410,F,1,a|980,F,2,a|1500,S,17,b").set_index(levels)
    assert rows(indexed) == rows(indexed, time="Hours", status="Status", count="Qty") == TWENTY


def test_an_index_with_no_name_may_spell_out_the_status():
    parts = {"failed": frame("Hours|410|980"), "running": frame("Hours|1500")}
    assert rows(pd.concat(parts)) == THREE


@pytest.mark.parametrize("never", ["9999-12-31", "2999-12-31", "2099-12-31", ""])
def test_an_end_that_has_not_come(never):
    text = f"sold,returned,status|2023-01-01,2023-01-11,F|2023-01-01,{never},"
    for records in (frame(text), file(text)):
        assert rows(records, as_of="2023-01-31") == [(10, 10, 1), (30, INF, 1)]


@pytest.mark.parametrize(
    ("text", "as_of", "expected"),
    [
        (
            "a,b|1985,2011|1990,|2000,2000|2001,9999",
            2020,
            [(0, 1, 1), (19, INF, 1), (26, 26, 1), (30, INF, 1)],
        ),
        ("a,b|1985,2011|1990,", "2020-12-31", [(26, 26, 1), (30, INF, 1)]),
        ("a,b|44927,44937|44927,", "2023-01-31", [(10, 10, 1), (30, INF, 1)]),
        ("a,b|20230101,20230111|20230101,99991231", 20230131, [(10, 10, 1), (30, INF, 1)]),
        ("a,b|202211,202302|202301,", "2023-06-30", [(3, 3, 1), (5, INF, 1)]),
    ],
)
def test_dates_written_as_numbers(text, as_of, expected):
    assert rows(frame(text), start="a", end="b", as_of=as_of) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours,Status|410,F|1500+,F", "contradicts the mark"),
        ("Hours,Status|<410,S|1500,F", "contradicts the mark"),
        ("Hours,Type|410,Exact|980,Interval", "both its ends"),
        ("lower,upper,status|1,2,F|3,8,S", "two different ages"),
        ("lower,upper,status|1,2,Exact|3,,Right", "contradicts the interval"),
        ("Specimen,Hours|1,410|2,980||B10,520|95% LCL,300", "words in place"),
        ("Specimen,Hours|1,410|2,980||,2.4|,1206", "words in place"),
        ("Hours,Event|410,0|1500,1||Event: 0 = failure; 1 = suspended", "censored="),
        ("Hours,Censored|410,1|1500,0||Note: 0 = censored; 1 = failed", "failed="),
        ("Serial,Hours|A,410|B,980||C,|D,", "missing age"),
        ("sold,returned|23/01/05,23/03/15|23/02/10,23/06/20", "year first"),
        ("Hours,Failures,Survivors|100,2,20|200,3,18|300,1,15", "still at risk"),
        ("Meses,Estado,Cantidad|1,F,3|3,S,12.000", "decimal="),
        ("Time,,Count|From,To,|100,200,2|200,300,3", "lower="),
        ("Time|08:30|17:45", "time of day"),
        ("Days|80:30|17:45", "clock reading"),
        ("Hours|410|1500*", "not a number"),
        ("Hours,Status|410,F|980,F|,S", "missing age"),
        ("Serial,Hours|A1,410|A2,980|A3,", "missing age"),
        ("Hours,Status|unknown,F|410,F|980,S", "not a number"),
        ("Hours|410|980|DNF", "not a number"),
        ("Hours|410|980||Suspensions|1500", "not a number"),
        ("Specimen,Hours|1,410|2,980||Temperature,85", "words in place"),
        ('Hours,Part,Status|410,"a",F|980,",F|1200,",F', "swallows"),
        ("Failures,Suspensions|410,1500|980,1600|1390,3100", "total of the lines"),
        ("Hours;Status;Firmware|1.200;F;2.1|2.450;F;2.3|980;S;2.3", "decimal="),
        ("Hours;Status;Zyx|1.200;F;2.1|2.450;F;2.3|980;S;2.3", "decimal="),
        ("sold,returned|1900-01-01,2023-05-01|2023-01-01,2023-06-01", "placeholder"),
        ("sold,returned|2023-01-01,2023-05-01|2023-01-01,2049-12-31|2023-02-01,2049-12-31", "far beyond"),
    ],
)
def test_what_contradicts_itself_or_is_unclear_is_refused(text, message):
    with pytest.raises(lifedata.DataError, match=message):
        rows(file(text))


def test_names_that_look_like_numbers():
    read = file("Hours,Lot,Zyx,Load,Gap|410,1.1,1.9,1.5,2.5|980,1.10,1.10,1.50,2.50|1500,1.2,1.1,2,2.75")
    assert read.iloc[:, 1:].to_numpy().T.tolist() == [
        ["1.1", "1.10", "1.2"],
        ["1.9", "1.10", "1.1"],
        [1.5, 1.5, 2],
        [2.5, 2.5, 2.75],
    ]


def test_times_as_headers():
    read = file("Unit,0,500,1000|A,0.02,1.1,2.05|B,0.05,1.4,2.7")
    assert (read.columns.tolist(), read["500"].tolist()) == (["Unit", "0", "500", "1000"], [1.1, 1.4])
