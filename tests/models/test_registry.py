"""A location-scale family is one entry, and reaches every verb."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from outside import Likelihood, same
from pytest import approx
from scipy import stats

import lifedata
from lifedata.models import registry
from lifedata.models.kernels import LARGEST_VALUE
from lifedata.models.location_scale import Form, OnTime, Term


@pytest.fixture
def largest():
    @registry.family()
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Largest(OnTime):
        centre: float
        width: float
        _form = Form(LARGEST_VALUE, Term("centre", positive=False), Term("width", sign=-1))

    yield
    del registry.FAMILIES["largest"]


# Each family as scipy's, from a location and a spread on its own axis.
OUTSIDE = {
    "largest": lambda mu, sigma: stats.gumbel_r(mu, sigma),
    "logistic": lambda mu, sigma: stats.logistic(mu, sigma),
    "frechet": lambda mu, sigma: stats.invweibull(1 / sigma, 0, np.exp(mu)),
}


@pytest.mark.usefixtures("largest")
@pytest.mark.parametrize("dist", OUTSIDE)
def test_a_family_reaches_every_verb(dist):
    load = np.tile([0.0, 1, 2], 12)
    lives = OUTSIDE[dist](4 - 0.3 * load, 0.3).rvs(random_state=0)
    hours, failed = np.minimum(lives, stop := np.quantile(lives, 0.8)), lives < stop
    frame = pd.DataFrame({"hours": hours, "failed": failed, "load": load})

    def loglik(at):
        law = OUTSIDE[dist](at[0] + at[2] * load, np.exp(at[1]))
        return np.where(failed, law.logpdf(hours), law.logsf(hours)).sum()

    outside = Likelihood(loglik, [4, -1.2, -0.3])
    b10 = (
        (lambda at: OUTSIDE[dist](at[0] + 0.5 * at[2], np.exp(at[1])).ppf(0.1) / stop),
        lambda own: own * stop,
    )
    expected = outside.columns([(lambda at: at[2], same), b10], 0.9, "lr")
    found = frame.life.regression("load", dist=dist, use={"load": 0.5})
    for name in ("estimate", "conf_low", "conf_high"):
        assert found[name][[1, 4]].tolist() == approx(expected[name].tolist(), rel=2e-4)
    assert (
        found["term"].eq("acceleration").any()
        == (dist == "frechet")
        == ("plain time" not in found["note"][0])
    )

    fit, life = frame.life.fitted(dist, simulations=19), frame.life
    model = lifedata.model(life.fit(dist, bounds="calibrated", simulations=19))
    truth = OUTSIDE[dist](model._location, model._spread)
    ages = truth.ppf([1e-30, 0.01, 0.5, 0.999])[dist != "frechet" :]
    assert model.hazard(ages) == approx(truth.pdf(ages) / truth.sf(ages))
    remaining = [truth.expect(lb=age, conditional=True) - age for age in ages[-3:]]
    assert fit.mean_life(ages[-3:])["estimate"].tolist() == approx(remaining, rel=1e-5)
    assert (model.mean_life(), model.sd_life()) == approx((truth.mean(), truth.std()))
    assert life.compare([dist])["loglik"][0] == approx(
        np.where(failed, truth.logpdf(hours), truth.logsf(hours)).sum()
    )
    labelled = frame.assign(cause=np.where(failed, np.tile(["a", "b"], 18), None))
    tables = (
        life.b_life(dist=dist, method="rrx", simulations=19),
        life.gof(dist, simulations=19),
        life.compare_groups("load", dist, simulations=19),
        life.forecast(1, dist, simulations=50),
        labelled.life.failure_modes(dist=dist, bounds="wald"),
        pd.concat([frame, frame.assign(hours=hours * 20)]).life.fit(f"{dist}+{dist}", bounds=None),
    )
    assert {status for table in tables for status in table["status"]} == {"ok"}
    assert fit.plot(ax=Figure().subplots()).get_title("left").replace("é", "e").startswith(dist.capitalize())


def test_compare_keeps_its_usual_list():
    found = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900, 2500]}).life.compare()
    assert set(registry.FAMILIES) - set(found["distribution"]) == {"logistic", "frechet", "never", "shock"}
