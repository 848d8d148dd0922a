"""What help() shows of every public call, and what wrong guesses are told."""

import inspect
import pickle
import re

import pandas as pd
import pytest

import lifedata
from lifedata import plan, systems
from lifedata._help import options_of

LIFE = pd.DataFrame({"hours": [410, 620, 700]}).life
PAIR = systems.parallel([systems.repairable(failure_rate=1, repair_rate=9)] * 2)
METHODS_OF = (type(LIFE), lifedata.Fitted, lifedata.Weibull, lifedata.Shock, systems.Markov, type(PAIR))
CALLS = {
    f"{home.__name__}.{name}": call
    for home in (lifedata, plan, systems, lifedata.datasets, *METHODS_OF)
    for name in getattr(home, "__all__", [name for name in dir(home) if name[0] != "_"])
    if callable(call := getattr(home, name)) and not (inspect.isclass(call) and issubclass(call, Exception))
}
NOT_MADE_BY_USERS = {"lifedata.Fitted", "lifedata.LifeModel", "lifedata.Never", "lifedata.systems.Markov"}


@pytest.mark.parametrize("name", sorted(CALLS.keys() - NOT_MADE_BY_USERS))
def test_every_parameter_and_the_result_are_described(name):
    call = CALLS[name]
    text, options = inspect.getdoc(call), options_of(call.__init__ if inspect.isclass(call) else call)
    assert [own.name for own in options if not re.search(rf"(?m)^\**{own.name}\b.*\n    \S", text)] == []
    assert ("Parameters\n---" in text, "Returns\n---" in text) == (bool(options), not inspect.isclass(call))
    assert len(str(inspect.signature(call))) < 450  # six lines of a narrow terminal


def test_the_record_keywords_are_shown_with_their_types():
    text = LIFE.b_life.__doc__
    entries = [
        "percent : number or list, default 10",
        "count : column or bool, optional",
        "as_of : column or date",
    ]
    assert [own for own in entries if f"\n{own}" not in text] == []
    assert "closes its history" in LIFE.growth.__doc__


@pytest.mark.parametrize(
    ("guess", "advice"),
    [
        (lambda: LIFE.fit(alpha=0.05), "Write confidence=0.95"),
        (lambda: LIFE.fitted().b_life(alpha=0.05), "Write confidence=0.95"),
        (lambda: LIFE.fit(distribution="gamma"), "Did you mean 'dist'"),
        (lambda: LIFE.plot(distribution="gamma"), "Did you mean 'dist'"),
        (lambda: LIFE.kaplan_meier(freq="n"), "Did you mean 'count'"),
        (lambda: LIFE.fit(confidense=0.9), "Did you mean 'confidence'"),
        (lambda: LIFE.fit_weibull(beta=2), "Write fixed={'shape': ...}"),
        (lambda: LIFE.b_life(eta=900), "Write fixed={'scale': ...}"),
        (lambda: LIFE.fit(fixed={"eta": 900}), "Write fixed={'scale': 900}"),
        (lambda: LIFE.mixture(2), "components=['weibull', 'weibull']"),
        (lambda: lifedata.Weibull(beta=2, scale=900), "Did you mean 'shape'"),
        (lambda: lifedata.Weibull(eta=900, shape=2), "Did you mean 'scale'"),
        (lambda: lifedata.Weibull(alpha=900, shape=2), "Did you mean 'scale'"),
        (lambda: lifedata.Weibull(900, 2), "Weibull(scale=..., shape=...)"),
        (lambda: plan.demonstration(reliability=0.9, beta=2), "Did you mean 'shape'"),
        (lambda: plan.acceptance(good=0.9, bad=0.8, beta=0.1), "Did you mean 'consumer_risk'"),
    ],
)
def test_a_wrong_guess_is_told_the_right_keyword(guess, advice):
    with pytest.raises((TypeError, ValueError), match=re.escape(advice)):
        guess()


def test_calls_still_travel_to_other_processes():
    for own in (plan.demonstration, lifedata.read, lifedata.Weibull(scale=9, shape=2)):
        assert pickle.loads(pickle.dumps(own)) == own


def test_the_version():
    assert re.fullmatch(r"\d+\.\d+\.\d+", lifedata.__version__)
