"""What must not change an answer, and the form that every result has."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import CENSORINGS, family_loglik, weibull_records
from pandas.testing import assert_frame_equal
from pytest import approx

import lifedata

ANSWER = ["estimate", "std_error", "conf_low", "conf_high"]
CORE = ["term", *ANSWER, "confidence", "bounds", "status", "note"]
SUMMARY = ["n", "failures", "loglik", "aic", "bic"]

seeds, censorings = st.integers(0, 10_000), st.sampled_from(CENSORINGS)
dists = st.sampled_from(["weibull", "exponential"])


def quietly(call, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lifedata.FitWarning)
        return call(*args, by="g", **options)


@given(seeds, censorings, dists)
def test_counts_equal_repeated_rows_in_any_order(seed, censoring, dist):
    counted = weibull_records(seed, censoring, size=15).assign(count=lambda df: (df.index + 1) % 4, g=0)
    repeated = (
        counted.loc[counted.index.repeat(counted["count"])].assign(count=1).sample(frac=1, random_state=0)
    )
    assert_frame_equal(quietly(counted.life.fit, dist), quietly(repeated.life.fit, dist), rtol=1e-6)


@given(seeds, dists)
def test_grouped_equals_separate(seed, dist):
    parts = [weibull_records(seed + g, kind, size=4 + 5 * g).assign(g=g) for g, kind in enumerate(CENSORINGS)]
    together = quietly(pd.concat(parts).sample(frac=1, random_state=0).life.b_life, [1, 50], dist)
    apart = pd.concat(
        [quietly(part.life.b_life, [1, 50], dist) for part in parts if len(part)], ignore_index=True
    )
    assert_frame_equal(together, apart, rtol=1e-7)


@given(seeds, censorings, dists, st.sampled_from([1e-9, 3600.0, 1e9]))
def test_change_of_time_unit(seed, censoring, dist, unit):
    records = weibull_records(seed, censoring, size=25).assign(g=0)
    scaled = records.assign(**{name: records[name] * unit for name in ("lower", "upper", "entry")})
    original, changed = quietly(records.life.b_life, 10, dist), quietly(scaled.life.b_life, 10, dist)
    assert_frame_equal(original[ANSWER], changed[ANSWER] / unit, rtol=1e-6, atol=0)


@given(seeds, censorings, dists, st.integers(3, 12), st.floats(0.3, 15))
def test_ok_is_a_maximum(seed, censoring, dist, size, shape):
    records = weibull_records(seed, censoring, size=size, shape=shape).assign(g=0)
    if records.empty:
        return
    fit = quietly(records.life.fit, dist)
    assert fit["status"][0] in ("ok", "no_maximum", "no_failures")
    if fit["status"][0] == "ok":
        estimate = fit["estimate"].to_numpy()
        assert family_loglik(records, dist, estimate) == approx(fit["loglik"][0], abs=1e-7)
        for change in np.random.default_rng(seed).normal(0, 0.01, (8, len(estimate))):
            assert family_loglik(records, dist, estimate * (1 + change)) < fit["loglik"][0] + 1e-9


@pytest.mark.parametrize(
    ("ask", "columns"),
    [
        (lambda life, **o: life.fit(**o), [*CORE, *SUMMARY]),
        (lambda life, **o: life.b_life([1, 10], **o), ["percent", *CORE]),
        (lambda life, **o: life.reliability(5, **o), ["time", "given", *CORE]),
        (lambda life, **o: life.hazard(5, **o), ["time", *CORE]),
        (lambda life, **o: life.mean_life(**o), ["given", *CORE]),
    ],
)
def test_results_stack_whatever_the_options(ask, columns):
    records = weibull_records(0)
    untouched = records.copy()
    options = [{}, {"bounds": None}, {"bounds": "wald", "dist": "exponential"}, {"fixed": {"shape": 2}}]
    results = [ask(records.life, **option) for option in options]
    for result in results:
        assert result.columns.tolist() == ["distribution", *columns]
        assert result.dtypes.equals(results[0].dtypes)
        assert result.index.equals(pd.RangeIndex(len(result)))
    assert results[1][["conf_low", "conf_high", "confidence"]].isna().all(axis=None)
    stacked = pd.concat(results, ignore_index=True)
    assert_frame_equal(pd.read_parquet(io.BytesIO(stacked.to_parquet())), stacked)
    assert_frame_equal(records, untouched)


@pytest.mark.parametrize("dist", ["weibull", "exponential"])
def test_a_saved_fit_gives_the_verbs_answers(dist):
    life = weibull_records(0, "mixed").life
    model = lifedata.model(pd.read_csv(io.StringIO(life.fit(dist).to_csv(index=False))))
    assert life.b_life([1, 90], dist)["estimate"].tolist() == approx(model.b_life([1, 90]), rel=1e-10)
    assert life.reliability(900, 400, dist)["estimate"][0] == approx(
        model.reliability(900, given=400), rel=1e-10
    )
    assert life.hazard(900, dist)["estimate"][0] == approx(model.hazard(900), rel=1e-10)
    assert life.mean_life([0, 900], dist)["estimate"].tolist() == approx(model.mean_life([0, 900]), rel=1e-9)


def test_a_column_called_life_and_a_key_called_term():
    frame = pd.DataFrame({"life": [3.0, 5, 9, 14], "term": "a"})
    assert frame.life.fit("exponential")["estimate"][0] == approx(4 / 31)
    with pytest.raises(lifedata.DataError, match="Rename"):
        frame.life.fit(by="term")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda life: life.fit(confidence=90), "confidence=0.9"),
        (lambda life: life.fit("weibul"), "Did you mean 'weibull'"),
        (lambda life: life.fit(sides="both"), "sides must be"),
        (lambda life: life.fit(bounds="fisher"), "bounds must be"),
        (lambda life: life.fit(fixed={"beta": 2}), "is called 'shape'"),
        (lambda life: life.fit(fixed={"shape": 0}), "above zero"),
        (lambda life: life.fit(fixed=2), "must map"),
        (lambda life: life.b_life(100), "between 0 and 100"),
        (lambda life: life.reliability(-1), "negative"),
        (lambda life: life.reliability(5, given=[1, 2]), "one age"),
        (lambda life: life.hazard(np.inf), "finite"),
        (lambda life: life.mixture("weibull"), "must name a mixture"),
    ],
)
def test_bad_options_say_what_to_change(call, message):
    with pytest.raises(ValueError, match=message):
        call(weibull_records(0).life)
