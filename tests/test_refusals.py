"""Each way in which an option can be wrong, alone, and beside a good value where it takes several."""

import numpy as np
import pandas as pd
import pytest

import lifedata
from lifedata import Exponential, Weibull, plan, systems

WEAR, CONSTANT = Weibull(scale=1000, shape=2), Exponential(rate=1e-3)
FRAME = pd.DataFrame(
    {"hours": [410, 620, 700, 1130, 1900, 2300.0], "failed": [1, 1, 1, 1, 1, 0], "load": [3, 2, 3, 1, 2, 1.0]}
)
LIVES, LOAD = FRAME.life, {"stress": {"load": "inverse_power"}}
INSPECTED = FRAME.assign(lower=FRAME["hours"] - [0, 0, 50, 0, 0, 0], upper=FRAME["hours"]).iloc[:5, 2:].life
MODES = FRAME.assign(cause=["a", "b", "a", "b", "a", None]).life
REPAIRS = pd.DataFrame({"unit": [1, 1, 1, 2, 2], "hours": [5, 9, 20, 7, 15], "repairs": [1, 1, 0, 1, 0]}).life
STAGES = {"first_time": 100, "second_time": 200, "allowed_failures": 3}
SHIFTED = lifedata.Weibull3(scale=1000, shape=2, threshold=50)

REFUSALS = {
    "only serves simulation": [lambda: INSPECTED.fit(inspections=[500, 650, 700])],
    "is for failures that lie in intervals": [lambda: LIVES.fit(bounds="calibrated", inspections=[500])],
    "at or before the fixed threshold": [
        lambda: LIVES.fit("weibull3", fixed={"threshold": 410}),
        lambda: FRAME.assign(count=1).life.fit("weibull3", fixed={"threshold": 500}),
    ],
    "warranty is one age": [lambda: LIVES.forecast(5, warranty=[3000, 4000])],
    "unit_cost is one amount": [
        lambda: LIVES.forecast(5, unit_cost=[1, 2]),
        lambda: LIVES.forecast(5, unit_cost=-0.5),
    ],
    "shipments maps": [lambda: LIVES.forecast(5, shipments=[3])],
    "whole numbers of units": [
        lambda own=own: LIVES.forecast(5, shipments={0: 4, 1: own}) for own in (-1, 2.5, np.inf)
    ],
    "both mode= and by=": [lambda: MODES.failure_modes(mode="cause", by="cause")],
    "Give a formula": [lambda: LIVES.regression(), lambda: LIVES.regression("load", **LOAD)],
    "stress maps each column": [lambda own=own: LIVES.regression(stress=own) for own in ({}, "load")],
    "exactly these": [
        lambda own=own: LIVES.regression(**LOAD, use=own) for own in (2, {}, {"load": 1, "x": 2})
    ],
    "finite ages above 0": [
        lambda own=own: LIVES.regression(**LOAD, use={"load": 1}, at=[5, own]) for own in (0, np.inf)
    ],
    "must be a finite number": [
        lambda own=own: LIVES.regression(**LOAD, fixed={"exponent": own}) for own in (True, "1", np.inf)
    ],
    "Rename the column to fix": [
        lambda: FRAME.assign(shape=FRAME["load"]).life.regression("shape", fixed={"shape": 2})
    ],
    "at least one covariate|keep its intercept": [
        lambda own=own: LIVES.regression(own) for own in ("1", "0 + load")
    ],
    "infinite value": [lambda: LIVES.regression("log(I(load - 1))")],
    "needs exact ages": [lambda: INSPECTED.regression("load", dist="cox")],
    "finite edges that rise": [
        lambda own=own: REPAIRS.failure_flow(bins=own) for own in ([5], [0, 5, 5], [0, 5, np.inf])
    ],
    "one finite age above 0": [lambda own=own: REPAIRS.growth(at=own) for own in (0, np.inf, [5, 6])],
    "or a list of names": [lambda own=own: LIVES.compare(dists=own) for own in ([], ["weibull", 3])],
    "hold no mode's parameters": [
        lambda: lifedata.model(MODES.failure_modes(mode="cause").dropna(subset="percent"))
    ],
    "more than one column": [
        lambda: lifedata.model(LIVES.fit()[["distribution", "term", "estimate", "estimate"]])
    ],
    "is not one of": [
        lambda: lifedata.model(pd.DataFrame({"path": "cubic", "term": ["a"], "estimate": 1.0}), limit=5)
    ],
    "one row for each of": [
        lambda: lifedata.model(LIVES.regression(**LOAD).replace({"term": {"exponent": "x"}}), use={"load": 1})
    ],
    "needs one stress and its law": [
        lambda: LIVES.plot("stress"),
        lambda: LIVES.plot("stress", formula="load"),
    ],
    "two free parameters": [
        lambda: LIVES.plot("contour", dist="exponential"),
        lambda: LIVES.plot("contour", fixed={"shape": 2}),
        lambda: LIVES.plot("contour", dist="weibull3", fixed={"threshold": 5}),
    ],
    "needs a combined dist": [lambda: LIVES.plot("mixture", dist="weibull")],
    "takes a life model or a test plan": [lambda own=own: lifedata.plot(own) for own in (FRAME, "weibull")],
    "in electronvolts": [lambda: plan.arrhenius(test_celsius=90, use_celsius=40, activation_ev=[0.7, 10.5])],
    "must add up to 1": [
        lambda own=own: plan.mixed_duty(shares=own[0], severities=own[1])
        for own in (([0.5, 0.5], [1]), ([0.5, 0.4], [1, 2]), ([1, 0], [0, 2]))
    ],
    "plan must be a row": [lambda: plan.operating_characteristic(pd.DataFrame({"plan": ["x"]}), 0.9)],
    "as duration together with life": [
        lambda: plan.demonstration(reliability=0.9, confidence=0.9, duration=5, shape=2),
        lambda: plan.demonstration(
            reliability=0.9, confidence=0.9, duration=5, life=5, test_lives=1, shape=2
        ),
    ],
    "at most two of the three": [
        lambda: plan.mtbf_demonstration(confidence=0.9, total_time=50, units=5, duration=10)
    ],
    "overhauls must be at most 100": [
        lambda: plan.economic_life(price=100, upkeep=1, exponent=2, overhauls=[1, 101])
    ],
    "must be a guess": [lambda: plan.life_test(CONSTANT, duration=500, ratio=2)],
    "must be above 1": [lambda: plan.life_test(WEAR, duration=500, ratio=[2, 1])],
    "Next to no unit": [lambda: plan.life_test(WEAR, duration=[500, 0.03], ratio=2)],
    "below first_reject": [lambda: plan.two_stage(**STAGES, first_allowed=[0, 2], first_reject=2)],
    "above first_time": [lambda: plan.two_stage(**STAGES | {"second_time": [200, 100]}, first_allowed=0)],
    "fails at age 0": [lambda: plan.replacement(systems.series([WEAR, 0.0]), planned_cost=1, failure_cost=5)],
    "good must be above": [lambda: plan.acceptance(good=[0.99, 0.9], bad=0.9)],
    "good must be below": [lambda: plan.repair_acceptance(good=[1, 2], bad=2)],
    "chances of a wrong": [
        lambda: plan.acceptance(good=0.99, bad=0.9, producer_risk=[0.1, 0.5], consumer_risk=0.5)
    ],
    "too many failures": [lambda: plan.demonstration(confidence=0.9, units=[9, 2], failures=2)],
    "different labels": [
        lambda own=own: plan.mixed_duty(
            shares=pd.Series(0.5, list(own[0])), severities=pd.Series(1.0, list(own[1]))
        )
        for own in (("ab", "ac"), ("aab", "aba"))
    ],
    "blocks must be a list": [lambda own=own: systems.parallel(own) for own in ("ab", {0.9, 0.8}, FRAME, 5)],
    "one finite number": [
        lambda own=own: systems.standby(CONSTANT, **own)
        for own in ({"switch": 1.1}, {"switch": -0.1}, {"dormant_rate": np.inf})
    ],
    "must name states": [
        lambda own=own: systems.markov([("a", "b", 1)], **own)
        for own in ({"down": []}, {"down": "b", "start": "c"})
    ],
    "edges must be a list": [
        lambda: systems.network({"a": WEAR}, edges=[("in", "out", "a")], sink="in"),
        lambda: systems.network({"a": WEAR}, edges=[("in", "out", "a"), ("in", "out")]),
    ],
    "sections' utilisations": [
        lambda own=own: systems.line_utilisation(*own) for own in ([], [[0.9], [0.9, 0]], [[0.9, 1.1]])
    ],
    "a finite age": [lambda: systems.bounds(WEAR, at=[5, np.inf])],
    "takes a system": [lambda: systems.importance(WEAR, at=5)],
    "build must be a function": [lambda: systems.allocate(WEAR, reliability=0.9, at=5)],
    "two different states": [
        lambda own=own: systems.markov(own, down="b")
        for own in ([], [("a", "b", 1), ("a", "a", 1)], [("a", "b", 1), ("a", None, 1)])
    ],
    "cannot be negative": [
        lambda: systems.repairable(failure_rate=1, repair_rate=9, units=1).availability([1, -0.5])
    ],
    "either paths= or edges=": [
        lambda: systems.network([WEAR], paths=[[0]]),
        lambda: systems.network({"a": WEAR}),
        lambda: systems.network({"a": WEAR}, paths=[["a"]], edges=[("in", "out", "a")]),
    ],
    "list of lists of names": [
        lambda own=own: systems.network({"a": WEAR}, paths=own) for own in ([], "a", 5, [["a"], []])
    ],
    "over 500 blocks": [lambda: systems.network(dict.fromkeys(range(501), WEAR), paths=[list(range(501))])],
    "renewals cannot be counted": [lambda: systems.renewal(systems.series([WEAR, 0.4]), 500)],
    "beyond the accuracy": [lambda: systems.spares(WEAR, 500, confidence=1 - 1e-8)],
    "warm spares need an exponential": [lambda: systems.standby(WEAR, active=2, dormant_rate=1e-4)],
    "failure-free life": [
        lambda own=own: systems.standby(SHIFTED, **own)
        for own in ({"dormant_rate": 1e-4}, {"active": 2}, {"switch": 0.9})
    ],
    "name columns of a parts list": [
        lambda own=own: systems.series([WEAR], **{own: "x"}) for own in ("part", "quantity", "rate")
    ],
    "one fit whose only unknown": [
        lambda: systems.bounds(systems.standby(systems.series([LIVES.fitted("exponential"), 0.99])))
    ],
}


@pytest.mark.parametrize(
    ("words", "call"),
    [
        pytest.param(words, call, id=f"{words}-{k}")
        for words, calls in REFUSALS.items()
        for k, call in enumerate(calls)
    ],
)
def test_it_is_refused(words, call):
    with pytest.raises(ValueError, match=words):
        call()


def test_the_values_at_the_edge_are_taken():
    assert LIVES.forecast(500, unit_cost=0, shipments={0: 0})["cost"][0] == 0
    assert LIVES.fit("weibull3", fixed={"threshold": 409})["estimate"].iloc[-1] == 409
    assert len(LIVES.regression(**LOAD, use={"load": 1}, at=0.5).query("term == 'reliability'")) == 1
    assert REPAIRS.failure_flow(bins=[0, 9])["estimate"][0] == pytest.approx(1.5 / 9)
    assert systems.repairable(failure_rate=1, repair_rate=9, units=1).availability(0) == 1
    assert systems.network(dict.fromkeys(range(500), 0.999), paths=[list(range(500))]).reliability(
        1
    ) == pytest.approx(0.999**500)
