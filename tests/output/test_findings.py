"""What the report says of made-up samples whose truth is plain, and the figures that it shows."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from lifedata._options import Level
from lifedata.analyses.common.request import Request
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.analyses.lives.overview import overview
from lifedata.inference.laws.names import law_named
from lifedata.output.reports.findings import findings
from lifedata.output.words import number
from lifedata.records import read_records


def sample(law, size, stop=np.inf):
    lives = law.ppf((np.arange(size) + 0.5) / size)
    return pd.DataFrame({"hours": np.minimum(lives, stop), "failed": lives < stop})


def said(frame, dist="weibull", fixed=None):
    fit = FamilyFit(read_records(frame.rename(columns={"hours": "h"}), {"time": "h"}), law_named(dist, fixed))
    found = findings(overview(fit, Request(Level(0.8), "auto")))
    return " ".join([*found.cautions, *found.answers, *found.remarks])


@pytest.mark.parametrize(
    ("shape", "verdict"), [(3, "hazard rises"), (0.4, "hazard falls"), (1, "cannot tell whether")]
)
def test_the_trend_of_the_hazard(shape, verdict):
    frame = sample(stats.weibull_min(shape, scale=500), 2001)
    text, fit = said(frame), frame.life.fit(confidence=0.8).iloc[1]
    assert verdict in text
    assert f"shape β is {fit.estimate:.3g} (bounds {fit.conf_low:.3g} to {fit.conf_high:.3g})" in text
    assert "no sign of a second population (by a comparison of models)" in text
    assert not re.search("extrapolation|clearly better|say little", text)


def test_a_large_sample_of_two_kinds():
    text = said(pd.concat([sample(stats.weibull_min(4, scale=scale), 1001) for scale in (5, 500)]))
    assert text.startswith("There seem to be two populations (by a comparison of models)")


@pytest.mark.parametrize(
    ("frame", "options", "present", "absent"),
    [
        (
            sample(stats.weibull_min(3, scale=500), 20),
            {},
            ["20 of 20 units", "no sign of a second population (p ="],
            "say little|badly",
        ),
        (
            sample(stats.weibull_min(3, scale=500), 25),
            {"dist": "exponential"},
            ["fits badly", "clearly better than the exponential"],
            "say little",
        ),
        (
            sample(stats.weibull_min(2, scale=500), 100, 100),
            {},
            ["4 of 100", "seen is 100 hours", "too few failures to look", "With 4 failures", "extrapolation"],
            "badly",
        ),
        (
            sample(stats.weibull_min(2, scale=500), 9, 150),
            {"fixed": {"shape": 2}},
            ["taken as known: 2", "With 1 failure the"],
            "rises",
        ),
        (
            pd.DataFrame({"hours": [100], "failed": 0, "count": 20}),
            {"fixed": {"shape": 2}},
            ["no finite estimate and is at least 114 "],
            "say little|population",
        ),
        (pd.DataFrame({"hours": [10, 10, 10]}), {}, ["cannot give a life under the Weibull"], "MTBF"),
    ],
)
def test_sentences(frame, options, present, absent):
    text = said(frame, **options)
    assert ([words for words in present if words not in text], re.search(absent, text)) == ([], None)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.012345, "0.0123"),
        (99.94, "99.9"),
        (1234.5, "1,230"),
        (-98765, "-98,800"),
        (2e12, "2e+12"),
        (np.inf, "∞"),
        (-np.inf, "−∞"),
        (np.nan, ""),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


def test_the_tables_of_a_report(tmp_path):
    frame = pd.DataFrame(
        {
            "lower": [4, 5, 6, 9, 12],
            "upper": [4, 7, 6, 9, np.inf],
            "count": [8, 5, 6, 4, 9],
            "entry": [0, 0, 2, 0, 0],
        }
    )
    lots = pd.concat([frame.assign(lot="a"), frame.assign(lot="b", upper=np.inf)])
    page = lots.life.report(tmp_path / "a.html", by="lot", dist="weibull", confidence=0.8).read_text(
        encoding="utf-8"
    )

    def figures(section, columns):
        rows = re.findall(r"<tr>(<td.*?)</tr>", page.split(f"<h2>{section}</h2>")[1].split("<h2>")[0])
        cells = [re.findall(r"<td[^>]*>(.*?)</td>", html.unescape(row)) for row in rows]
        return np.array([[float(row[k].replace(",", "")) for k in columns] for row in cells])

    lives, fit = (
        frame.life.b_life([1, 5, 10, 50], confidence=0.8, sides="lower", bounds="auto"),
        frame.life.fit(confidence=0.8, bounds="auto"),
    )
    assert figures("Percentiles", [0, 1, 2]) == approx(
        lives[["percent", "estimate"]]
        .assign(
            low=[
                own // step * step
                for own in lives["conf_low"]
                for step in [10 ** (np.floor(np.log10(own)) - 2)]
            ]
        )
        .to_numpy(),
        rel=6e-4,
    )
    assert figures("Parameters", [1, 2, 3]) == approx(
        fit[["estimate", "conf_low", "conf_high"]].to_numpy(), rel=6e-4
    )
    assert figures("Parameters", [1])[0, 0] == float(f"{fit['estimate'][0]:.4g}")
    counts = (
        "10 rows hold 64 units: 18 failed at a known age; 5 failed within an interval; 41 had not failed; "
        "12 entered"
    )
    assert [
        own in page for own in (counts, "<h3>lot: b</h3>", "at 80% confidence", "quantiles of the post")
    ] == [True] * 4
    assert (
        page.count("data:image/svg+xml;base64,"),
        f"estimated at {lives['estimate'][2]:.3g} and" in page,
    ) == (2, True)


def test_a_simpler_model_is_not_called_better_for_its_smaller_penalty():
    assert "clearly better" not in said(
        pd.DataFrame({"hours": [410, 700, 980, 1500], "failed": [1, 1, 1, 0]})
    )
