import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifedata

BOTH = ["probability_1", "probability_2"]


def mixed_records(seed=0, size=150):
    """Simulated, with every kind of row."""
    random = np.random.default_rng(seed)
    lives = np.where(random.random(size) < 0.3, random.exponential(15, size), 100 * random.weibull(5, size))
    kind, stop = random.integers(4, size=size), random.uniform(20, 150, size)
    lower = np.where(kind == 0, np.floor(lives / 10) * 10, lives)
    upper = np.where(kind == 0, lower + 10, lives)
    frame = pd.DataFrame(
        {
            "lower": np.where(lives > stop, stop, lower),
            "upper": np.where(lives > stop, np.inf, upper),
            "entry": np.where(random.random(size) < 0.3, random.uniform(0, 15, size), 0.0),
        }
    )
    return frame[lives > frame["entry"]]


def bayes(frame, parts):
    lower, upper = np.maximum(frame["lower"], frame["entry"]), frame["upper"]
    joint = [w * np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper)) for w, law in parts]
    return np.transpose(joint / np.sum(joint, axis=0))


@pytest.mark.parametrize("fixed", [None, {"shape_2": 4.0}, {"weight_1": 0.2}])
def test_every_kind_of_row_follows_bayes_rule(fixed):
    unseen = pd.DataFrame({"lower": [0.0, 9.0], "upper": np.inf, "entry": [0.0, 9.0]})
    frame = pd.concat([mixed_records(), unseen])
    weak, rate, sound, scale, shape = frame.life.mixture(fixed=fixed, bounds=None)["estimate"]
    parts = [(weak, stats.expon(scale=1 / rate)), (sound, stats.weibull_min(shape, scale=scale))]
    np.testing.assert_allclose(frame.life.membership(fixed=fixed)[BOTH], bayes(frame, parts), atol=1e-9)


def test_a_normal_component():
    frame = mixed_records().query("lower > 0")
    weak, rate, sound, mean, sd = frame.life.mixture("exponential+normal", bounds=None)["estimate"]
    expected = bayes(frame, [(weak, stats.expon(scale=1 / rate)), (sound, stats.norm(mean, sd))])
    np.testing.assert_allclose(frame.life.membership("exponential+normal")[BOTH], expected, atol=1e-9)


@pytest.mark.parametrize("components", [("weibull", "never"), ("never", "weibull")])
def test_only_run_outs_can_be_of_never(components):
    frame = pd.DataFrame(
        {"hours": [3, 5, 6, 8, 11, 14, 7, 40], "failed": [1] * 6 + [0, 0], "count": [1] * 6 + [2, 20]}
    )
    fit = frame.life.mixture(components, bounds=None).query("family == 'weibull'")
    weight, scale, shape = fit["estimate"]
    alive = weight * np.exp(-((frame["hours"] / scale) ** shape))
    never = frame.life.membership(components)[f"probability_{components.index('never') + 1}"]
    np.testing.assert_allclose(never, np.where(frame["failed"], 0, (1 - weight) / (1 - weight + alive)))


def test_mean_probabilities_are_the_weights():
    """The score equation of the weights, without truncation."""
    random = np.random.default_rng(1)
    hours = np.concatenate([scale * random.weibull(5, 40) for scale in (10, 40, 150)]).round()
    frame = pd.Series(hours, name="hours").value_counts().reset_index()
    weights = frame.life.mixture(["weibull"] * 3, bounds=None).query("term == 'weight'")["estimate"]
    found = frame.life.membership(["weibull"] * 3).filter(like="probability")
    np.testing.assert_allclose(np.average(found, axis=0, weights=frame["count"]), weights, rtol=1e-6)


def test_groups_keep_the_callers_rows_order_and_index():
    empty = pd.DataFrame({"lower": [5.0, 6.0], "upper": np.inf, "entry": 0.0, "lot": None})
    frame = pd.concat([mixed_records(1).assign(lot="b"), empty, mixed_records(2).assign(lot="a")])
    frame = frame.sample(frac=1, random_state=0).rename_axis("serial")
    with pytest.warns(lifedata.FitWarning, match="1 of 3"):
        result = frame.life.membership(by="lot")
    pd.testing.assert_frame_equal(result[frame.columns], frame)
    for lot in "ab":
        alone = frame[frame["lot"] == lot].life.membership()
        np.testing.assert_allclose(result.loc[result["lot"] == lot, BOTH], alone[BOTH], atol=1e-7)
    unfitted = result[result["lot"].isna()]
    assert unfitted[BOTH].isna().all(axis=None)
    assert set(unfitted["mixture_status"]) == {"no_failures"}
    with pytest.raises(lifedata.FitError, match="no_failures"):
        empty.life.membership()


def test_the_callers_columns_survive_and_the_result_is_records_again():
    rows = mixed_records()
    frame = pd.DataFrame({"hours": rows["lower"] + 1, "status": np.where(rows["upper"] < np.inf, "F", "S")})
    once = frame.assign(note="x").life.membership()
    assert list(once) == ["hours", "status", "note", *BOTH, "mixture_status", "mixture_note"]
    twice = once.assign(probability_1=-1.0).life.membership()
    assert twice.columns.is_unique
    assert (twice["probability_1_original"] == -1).all()
    pd.testing.assert_frame_equal(twice[BOTH], once[BOTH])
    assert frame[["hours"]].life.membership().life.fit(failed=True)["status"].eq("ok").all()


def test_competing_causes_are_not_populations():
    with pytest.raises(ValueError, match="must name a mixture"):
        mixed_records().life.membership("exponential*weibull")


def test_rows_that_begin_at_age_zero_or_one_follow_bayes_rule():
    more = pd.DataFrame({"lower": [0.0, 1, 1, 0], "upper": [30, 30, np.inf, np.inf], "entry": 0.0})
    fixed = {"weight_1": 0.3, "rate_1": 0.2, "scale_2": 100, "shape_2": 5}
    parts = [(0.3, stats.expon(scale=5)), (0.7, stats.weibull_min(5, scale=100))]
    frame = pd.concat([mixed_records(size=30), more])
    np.testing.assert_allclose(frame.life.membership(fixed=fixed)[BOTH], bayes(frame, parts), atol=1e-9)
