"""Nevada charts as people keep them. All the returns are made up."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from charts import chart, coming, labelled
from pandas.testing import assert_frame_equal
from pytest import approx

import lifedata
from lifedata import from_nevada

each = pytest.mark.parametrize
SMALL = chart(4, 10_000)
MONTHS = pd.period_range("2023-11", periods=18, freq="M")


def lives(records):
    return records[["lower", "upper", "count"]].to_numpy().tolist()


def terms(records, **options):
    return records.life.fit(**options)["estimate"].tolist()


@each(
    ("labels", "following"),
    [
        ("November|December|January|February", "March"),
        ("Nov-23|Dec-23|Jan-24|Feb-24", "2024-03"),
        ("23-Nov|23-Dec|24-Jan|24-Feb", "2024-03"),
        ("Nov '23|Dec '23|Jan '24|Feb '24", "2024-03"),
        ("Dez 2023|Januar 2024|févr. 2024|marzo 2024", "2024-04"),
        ("11/2023|12/2023|1/2024|02/2024", "2024-03"),
        ("11/23|12/23|01/24|02/24", "2024-03"),
        ("2023M11|2023M12|2024M01|2024M02", "2024-03"),
        ("2023年11月|2023年12月|2024年1月|2024年2月", "2024-03"),
        ("202311|202312|202401|202402", "2024-03"),
        ([202311, 202312, 202401, 202402], "2024-03"),
        ([202351, 202352, 202401, 202402], "2024-W03"),
        ([20231130, 20231231, 20240131, 20240229], "2024-03"),
        ("01/11/2023|01/12/2023|01/01/2024|01/02/2024", "2024-03"),
        ("11/01/2023|12/01/2023|01/01/2024|02/01/2024", "2024-03"),
        ("2023-11-30|2023-12-31|2024-01-31|2024-02-29", "2024-03"),
        ("2023Q3|2023-Q4|Q1 2024|2Q24", "2024Q3"),
        ("Q3|Q4|Q1|Q2", "Q3"),
        ("H1 2023|H2 2023|H1 2024|H2 2024", "2025-01/2025-06"),
        ("2020-W52|2020W53|W1 2021|KW 02/2021", "2021-W03"),
        ("Month 1|Month 2|Month 3|Month 4", "period 5"),
        ([11, 12, 1, 2], "March"),
        ([2311, 2312, 2401, 2402], "2024-03"),
        ("2023.11|2023.12|2024.01|2024.02", "2024-03"),
        ([45231, 45261, 45292, 45323], "2024-03"),
        ("2017/18|2018/19|2019/20|2020/21", "year 2021"),
        (pd.period_range("2024Q1", periods=4, freq="Q-MAR"), "2025Q1"),
        ([0, 3, 6, 9], ""),
        ([2011, 2012, 2013, 2014], "year 2015"),
        (MONTHS[:4], "2024-03"),
        (pd.period_range("2023Q3", periods=4, freq="Q"), "2024Q3"),
        (pd.period_range("2023-12-18", periods=4, freq="W"), "2024-W03"),
        (pd.date_range("2023-01-01", periods=4, freq="QS"), "2024Q1"),
        (pd.date_range("2024-01-03", periods=4, freq="14D"), "2024-02-28/2024-03-12"),
    ],
)
def test_labels(labels, following):
    records = from_nevada(labelled(SMALL, labels.split("|") if isinstance(labels, str) else labels))
    assert lives(records) == lives(from_nevada(SMALL))
    assert records.life.forecast(1, simulations=50)["period"][0] == following


def test_rows_and_columns_in_different_words():
    years = labelled(SMALL, range(2011, 2015))
    years.columns = ["Year", "Sold", *(f"Returned {own}" for own in range(2011, 2015))]
    dates = labelled(SMALL, MONTHS.strftime("%b")[:4]).assign(
        month=MONTHS[:4].to_timestamp() + pd.Timedelta(days=9)
    )
    for table in (years, dates, SMALL.set_index("month"), SMALL[SMALL.columns[::-1]].set_index("month")):
        assert lives(from_nevada(table)) == lives(from_nevada(SMALL))


@each("ending", ["csv", "xlsx"])
def test_a_file_with_over_a_year_of_month_names(tmp_path, ending):
    table, file = chart(15), tmp_path / f"returns.{ending}"
    named = table.assign(month=MONTHS[:15].strftime("%B")).set_axis(
        ["month", "shipped", *MONTHS[:15].strftime("%B")], axis=1
    )
    (named.to_csv if ending == "csv" else named.to_excel)(file, index=False)
    assert lives(from_nevada(file)) == lives(from_nevada(str(file))) == lives(from_nevada(table))


def by_age(table, names, fill=np.nan):
    cells = [np.append(row[place:], [fill] * place) for place, row in enumerate(table.iloc[:, 2:].to_numpy())]
    return pd.concat([table.iloc[:, :2], pd.DataFrame(cells, columns=names)], axis=1)


@each("fill", [np.nan, 0])
@each(
    ("rows", "names", "options"),
    [
        (MONTHS, range(1, 7), {}),
        (MONTHS, [f"{own} MIS" for own in range(6)], {}),
        (range(1, 7), [f"Age {own}" for own in range(1, 7)], {}),
        (range(1, 7), range(1, 7), {"columns": "age"}),
    ],
)
def test_columns_of_age(rows, names, options, fill):
    records = from_nevada(by_age(chart(), names, fill).assign(month=rows[:6]), **options)
    assert lives(records) == lives(from_nevada(chart()))
    assert ("taken as ages" in records.life.fit()["note"][0]) == (not options)


def test_the_shape_of_a_table_shows_its_ages_or_the_error_asks():
    assert lives(from_nevada(by_age(chart(), range(1, 7)))) == lives(from_nevada(chart()))
    with pytest.raises(lifedata.DataError, match='columns="age"'):
        from_nevada(by_age(chart(), range(1, 7), 0))


def test_columns_of_age_that_end_before_the_oldest_shipment_does():
    table = by_age(chart(9), range(1, 10)).iloc[:, :6].assign(month=MONTHS[:9])
    assert_frame_equal(
        from_nevada(table).iloc[:, :4], from_nevada(chart(9, warranty=4), warranty=4).iloc[:, :4]
    )
    assert from_nevada(table).life.forecast(6)["estimate"][0] == approx(
        coming(9, 6, warranty=4).sum(), rel=1e-3
    )


@each("spread", [False, True])
@each("shape", [0.5, 1.5, 3])
@each("warranty", [None, 5])
def test_the_law_is_recovered_and_the_returns_foreseen(shape, warranty, spread):
    law = {
        "shape": shape,
        "scale": 60 ** (1.5 / shape) + 20,
        "warranty": warranty or np.inf,
        "spread": spread,
    }
    records = from_nevada(
        chart(9, 10**7, 11, **law), warranty=warranty, in_service="spread" if spread else "start"
    )
    assert terms(records) == approx([law["scale"], shape], rel=0.01)
    found = records.life.forecast(8, per_period=True, simulations=50)
    assert found["estimate"].tolist() == approx(
        coming(9, 8, 10**7, 11, **law).sum(axis=0), rel=5e-3 if spread else 1e-3
    )
    assert "20,000,000 units are shipped after" in found["note"][0]
    assert ("evenly through" in found["note"][0], "at the start" in found["note"][0]) == (spread, not spread)


def test_spread_sales_whose_first_returns_are_in_the_next_column():
    table = chart(9, spread=True)
    cells = table.iloc[:, 2:].to_numpy(copy=True)
    first = np.arange(8)
    cells[first, first + 1] += cells[first, first]
    np.fill_diagonal(cells, np.nan)
    table.iloc[:, 2:] = cells
    for own in (table, table.drop(columns=1)):
        records = from_nevada(own, in_service="spread")
        assert terms(records) == approx([60, 1.5], rel=0.01)
        assert records.life.forecast(6)["estimate"][0] == approx(coming(9, 6, spread=True).sum(), rel=0.02)


def test_spread_sales_whose_last_half_period_is_not_shown():
    table = chart(9, warranty=4, spread=True).where(chart(9, warranty=4).notna())
    assert terms(from_nevada(table, warranty=4, in_service="spread")) == approx([60, 1.5], rel=0.01)


@each("fill", [np.nan, 0])
@each("spread", [False, True])
def test_a_band_past_the_warranty_is_refused_with_its_length(fill, spread):
    table = chart(20, 1000, warranty=6, spread=spread).fillna(fill)
    with pytest.raises(lifedata.DataError, match="pass warranty=6\\."):
        from_nevada(table, in_service="spread" if spread else "start")
    with pytest.raises(lifedata.DataError, match="pass warranty=6\\."):
        from_nevada(table, warranty=12, in_service="spread" if spread else "start")


def test_early_failures_that_die_away_are_no_band():
    table = chart(10, 1000).fillna(0)
    table.iloc[:, 2:] = sum(count * np.eye(10, k=age) for age, count in enumerate([40, 6, 1]))
    assert from_nevada(table)["lower"].max() == 10


@each(("fill", "warns"), [(np.nan, False), (0, True)])
def test_months_to_come(fill, warns):
    table = chart(6, 1000).assign(**{"7": fill, "8": fill})
    with warnings.catch_warnings(record=True, action="always") as caught:
        records = from_nevada(table)
    assert (lives(records), len(caught)) == (lives(from_nevada(chart(6, 1000))), warns)
    assert "period 7 to period 8 were taken as periods to come" in records.life.fit()["note"][0]
    assert lives(from_nevada(table, as_of=6)) == lives(records)
    assert from_nevada(table, as_of=8, warranty=False)["lower"].max() == 8
    with pytest.raises(ValueError, match="after the last column"):
        from_nevada(table, as_of=9)


def test_as_of_among_month_names():
    table = labelled(SMALL, ["Nov", "Dec", "Jan", "Feb"]).assign(Mar=0, Apr=0)
    assert lives(from_nevada(table, as_of="Feb")) == lives(from_nevada(SMALL))
    assert from_nevada(table, as_of="April", warranty=False)["lower"].max() == 6


def test_shipments_to_come_may_be_blank_and_past_ones_may_not():
    table = chart(4, 10_000, 6)
    assert lives(from_nevada(table.assign(shipped=[10_000] * 4 + [None] * 2))) == lives(from_nevada(SMALL))
    with pytest.raises(lifedata.DataError, match="no number of units"):
        from_nevada(SMALL.assign(shipped=[10_000, None, 10_000, 10_000]))


def products():
    pumps, seals = chart(9, warranty=4), chart(9, shape=0.8, scale=900, warranty=6).iloc[2:]
    both = pd.concat([pumps.assign(Product="pump", terms=4), seals.assign(Product="seal", terms=6)])
    return both[["Product", *both.columns.drop("Product")]]


def test_products_with_their_own_warranties():
    records = from_nevada(products(), warranty="terms")
    assert terms(records, by="Product") == approx([60, 1.5, 900, 0.8], rel=2e-3)
    found = records.life.forecast(12, by="Product", total=True)["estimate"]
    pumps, seals = coming(9, 12, warranty=4).sum(), coming(9, 12, shape=0.8, scale=900, warranty=6)[2:].sum()
    assert found.tolist() == approx([pumps, seals, pumps + seals], rel=2e-3)
    with pytest.raises(lifedata.DataError, match="pass by='terms'"):
        from_nevada(products())
    with pytest.raises(lifedata.DataError, match="pass warranty=4"):
        from_nevada(products().drop(columns="terms"), warranty=6)
    indexed = from_nevada(products().set_index(["Product", "month"]), warranty="terms")
    assert_frame_equal(indexed, records, check_dtype=False)


def test_the_calendar_survives_files_and_filters_but_not_a_change_of_ages(tmp_path):
    records = from_nevada(labelled(chart(9, warranty=4), MONTHS), warranty=4)
    expected = records.life.forecast(3, per_period=True).drop(columns="note")
    records.to_csv(tmp_path / "a.csv", index=False)
    saved = lifedata.Fitted.load(records.life.fitted().save(tmp_path / "a.parquet"))
    for own in (
        pd.read_csv(tmp_path / "a.csv").life,
        lifedata.read(tmp_path / "a.csv").life,
        records.drop(columns="entry").life,
        saved,
    ):
        assert_frame_equal(own.forecast(3, per_period=True).drop(columns="note"), expected)
    for changed in (
        records.assign(lower=30 * records["lower"], upper=30 * records["upper"]),
        records.groupby(["lower", "upper"], as_index=False)[["count", "cohort_age"]].sum(),
    ):
        found = changed.life.forecast(3).iloc[0]
        assert found["period"] == "" and "no longer fit the ages" in found["note"]


@each(
    ("table", "options", "words"),
    [
        (SMALL.drop(columns=2), {}, "without a gap"),
        (SMALL.assign(month=[1, 2, "soon", 4]), {}, "'soon' is not a period"),
        (
            labelled(SMALL, ["2023Q1", "2023Q2", "2023Q3", "2023Q4"]).assign(month=MONTHS[:4]),
            {},
            "alike in rows",
        ),
        (SMALL[["month", "shipped"]], {}, "No column is headed as a period"),
        (SMALL, {"in_service": "middle"}, "in_service"),
        (SMALL, {"columns": "ages"}, "columns"),
        (SMALL, {"warranty": 1.5}, "warranty"),
        (SMALL.assign(month=[1, 2, 3, 1e7]), {}, "number of periods"),
        (chart(warranty=3, spread=True), {"warranty": 3}, 'in_service="spread"'),
    ],
)
def test_refusals(table, options, words):
    with pytest.raises(ValueError, match=words):
        from_nevada(table, **options)


def test_a_goodwill_claim_does_not_hide_a_warranty():
    table = chart(18, 2000, warranty=6)
    table.loc[0, 9] = 1
    with pytest.raises(lifedata.DataError, match="leave the 1 later ones out and pass warranty=6"):
        from_nevada(table)


@each("share", [0.15, 0.005])
def test_last_periods_that_are_not_complete(share):
    table = chart(8, 5000)
    table[[7, 8]] = (share * table[[7, 8]]).round()
    with pytest.warns(lifedata.AssumptionWarning, match="period 7"):
        from_nevada(table)
    assert lives(from_nevada(table, as_of=6)) == lives(from_nevada(chart(6, 5000, 8)))


def test_blank_lines_totals_and_dashes():
    table = chart(8, 5000)
    for cells in ((slice(None), 4), (2, list(range(1, 9)))):
        (own := table.copy()).loc[cells] = np.nan
        with pytest.warns(lifedata.AssumptionWarning, match="whole row or period"):
            from_nevada(own)
    dashed = table.map(lambda cell: "-" if pd.isna(cell) else cell)
    assert lives(from_nevada(dashed)) == lives(from_nevada(table))
    doubled = (2 * table).assign(month=table["month"], Product="All products")
    with pytest.raises(lifedata.DataError, match="the total of the other groups"):
        from_nevada(pd.concat([table.assign(Product="a"), table.assign(Product="b"), doubled]))
    with pytest.raises(lifedata.DataError, match="running total"):
        from_nevada(table.rename(columns={"shipped": "Cumulative shipped"}))


def test_a_column_of_percentages_and_a_footnote():
    rows = [
        "Pump returns,,,,,",
        "Month,Qty shipped,2024-01-01,2024-02-01,Total,% returned",
        "2024-01-01,100,2,3,5,5",
        "2024-02-01,200,,4,4,2",
    ]
    records = lifedata.from_nevada(io.BytesIO("\n".join(rows).encode()))
    assert (records["count"].sum(), records.query("upper < inf")["count"].sum()) == (300, 9)
    chart = pd.DataFrame({"month": ["Jan-24", "Feb-24", "12 month warranty"], "shipped": [100, 200, None]})
    with pytest.raises(lifedata.DataError, match="a remark and no figures in row 2"):
        lifedata.from_nevada(chart.assign(**{"Jan-24": [2, None, None], "Feb-24": [3, 4, None]}))


def test_units_past_their_warranty_are_predicted_at_their_own_age():
    chart = pd.DataFrame(
        {"shipped": 100, 1: [2, None, None], 2: [None, 3, None], 3: [None, None, 1]}, index=[1, 2, 3]
    )
    fit = lifedata.from_nevada(chart, warranty=1).life.fitted(fixed={"scale": 10, "shape": 2})
    running = fit.predict(horizon=1).query("status == 'ok'")
    np.testing.assert_allclose(running["failure_probability"], -np.expm1(-np.array([7, 5, 3]) / 100))
    assert running["note"].str.contains("For claims, use forecast").all()
