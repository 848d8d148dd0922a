"""Time whole calls on simulated records, beside the peers that are installed: python benchmarks/speed.py

The peers come with the extra `peers`. Their estimates must agree with ours before any time is compared.
"""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import lifedata  # noqa: F401

SAMPLED_GROUPS = 10
SURVREG = """
d <- read.csv(commandArgs(TRUE)); n <- if (nrow(d) < 1000) 200 else 1; library(survival)
s <- system.time(for (i in 1:n) f <- survreg(Surv(hours, failed) ~ 1, d))[["elapsed"]]
cat(s / n, exp(coef(f)), 1 / f$scale)
"""


def observed(lives: np.ndarray, stops: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"hours": np.minimum(lives, stops), "failed": lives <= stops})


def records(rows: int, groups: int = 1) -> pd.DataFrame:
    """Weibull(1000, 1.8) lives, censored uniformly on (0, 1500)."""
    random = np.random.default_rng(1)
    frame = observed(1000 * random.weibull(1.8, rows * groups), random.uniform(0, 1500, rows * groups))
    return frame if groups == 1 else frame.assign(lot=np.arange(groups).repeat(rows))


def mixed(rows: int) -> pd.DataFrame:
    """20% exponential with mean 300 and 80% Weibull(2000, 3.5), censored uniformly on (500, 3500)."""
    random = np.random.default_rng(1)
    lives = np.where(
        random.random(rows) < 0.2, random.exponential(300, rows), 2000 * random.weibull(3.5, rows)
    )
    return observed(lives, random.uniform(500, 3500, rows))


def timed(call: Callable[[], object]) -> tuple[float, object]:
    """The best of as many runs as fit in about a second: at least two, unless one is very slow."""
    times: list[float] = []
    while len(times) < (1 if sum(times) > 3 else 2) or sum(times) < 1:
        begin, result = time.perf_counter(), call()
        times.append(time.perf_counter() - begin)
    return min(times), result


def with_surpyval(frame: pd.DataFrame, bounds: str) -> object:
    import surpyval

    model = surpyval.Weibull.fit(frame["hours"].to_numpy(), c=1 - frame["failed"].to_numpy())
    for name in ("alpha", "beta"):
        model.param_cb(name, alpha_ci=0.1, method=bounds)
    return model.params


def with_reliability(frame: pd.DataFrame, mixture: bool = False) -> object:
    from reliability import Fitters

    fit = (Fitters.Fit_Weibull_Mixture if mixture else Fitters.Fit_Weibull_2P)(
        *(frame["hours"][frame["failed"] == flag].to_numpy() for flag in (True, False)),
        show_probability_plot=False,
        print_results=False,
        CI=0.9,
    )
    return (
        [fit.proportion_1, fit.alpha_1, fit.beta_1, fit.proportion_2, fit.alpha_2, fit.beta_2]
        if mixture
        else [fit.alpha, fit.beta]
    )


def with_lifelines(frame: pd.DataFrame) -> object:
    from lifelines import WeibullFitter

    return WeibullFitter(alpha=0.1).fit(frame["hours"], frame["failed"], timeline=[1.0]).summary["coef"]


def with_scipy(frame: pd.DataFrame) -> object:
    """It gives no bounds."""
    from scipy import stats

    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(frame["hours"], ~frame["failed"]), floc=0
    )
    return scale, shape


def survreg(frame: pd.DataFrame) -> tuple[float, object]:
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        frame.astype(float).to_csv(file.name, index=False)
        seconds, *estimates = map(
            float, subprocess.check_output(["Rscript", "-e", SURVREG, file.name]).split()
        )
    return seconds, estimates


def beside_peers() -> None:
    wald, lr = ({"surpyval": partial(with_surpyval, bounds=bounds)} for bounds in ("wald", "lr"))
    others = {"reliability": with_reliability, "lifelines": with_lifelines, "scipy": with_scipy}
    two = {"reliability": partial(with_reliability, mixture=True)}
    cases = [
        ("30 rows, Wald", records(30), "weibull", "wald", wald | others),
        ("30 rows, LR", records(30), "weibull", "lr", lr),
        ("1,000,000 rows, Wald", records(10**6), "weibull", "wald", wald | {"lifelines": with_lifelines}),
        ("10,000 groups of 30, Wald", records(30, 10_000), "weibull", "wald", wald),
        ("10,000 groups of 30, LR", records(30, 10_000), "weibull", "lr", lr),
        ("Two Weibulls, 200 rows", mixed(200), "weibull+weibull", "wald", two),
        ("Two Weibulls, 100,000 rows", mixed(10**5), "weibull+weibull", "wald", two),
    ]
    print("| Work | lifedata, ms | Peers, ms | Times faster than the first |\n|---|--:|---|--:|")
    for name, frame, dist, bounds, peers in cases:
        by = "lot" if "lot" in frame else None
        ours, result = timed(partial(frame.life.fit, dist, bounds=bounds, by=by))
        parts = [frame[frame[by] == lot] for lot in range(SAMPLED_GROUPS)] if by else [frame]
        found = {
            peer: timed(lambda fit=fit, parts=parts: [fit(part) for part in parts])
            for peer, fit in peers.items()
            if importlib.util.find_spec(peer)
        }
        if shutil.which("Rscript") and (dist, bounds, by) == ("weibull", "wald", None):
            found["R"] = survreg(frame)
        for peer, (_, estimates) in found.items():
            estimates = np.ravel(estimates)
            np.testing.assert_allclose(
                estimates, result["estimate"][: len(estimates)], rtol=2e-3, err_msg=peer
            )
        times = {
            peer: seconds * (10_000 / SAMPLED_GROUPS if by else 1) for peer, (seconds, _) in found.items()
        }
        listed = "; ".join(
            f"{peer} {1000 * seconds:,.{int(seconds < 0.01)}f}" for peer, seconds in times.items()
        )
        ratio = times.get(next(iter(peers)), np.nan) / ours
        print(f"| {name} | {1000 * ours:.1f} | {listed} | {ratio:,.1f} |", flush=True)


def by_itself() -> None:
    floor = timed(partial(np.exp, np.random.default_rng(0).normal(size=10**6)))[0]
    million = records(10**6)
    lower = million["hours"] // 100 * 100
    cases = {
        "Weibull, 1,000,000 rows": (million, "weibull"),
        "Weibull, 10,000,000 rows": (records(10**7), "weibull"),
        "Lognormal, 1,000,000 rows": (million, "lognormal"),
        "Weibull, 1,000,000 intervals": (
            pd.DataFrame({"lower": lower, "upper": (lower + 100).where(million["failed"])}),
            "weibull",
        ),
        "10,000 groups of 30": (records(30, 10_000), "weibull"),
        "100,000 groups of 30": (records(30, 100_000), "weibull"),
        "10,000 groups of 30 and one of 1,000,000": (
            pd.concat([records(30, 10_000), million.assign(lot=-1)]),
            "weibull",
        ),
    }
    print(f"\nOne `exp` over a million values takes {1000 * floor:.1f} ms.\n")
    print("| Wald bounds on | ms | Passes of `exp` | Peak extra memory / input |\n|---|--:|--:|--:|")
    for name, (frame, dist) in cases.items():
        call = partial(frame.life.fit, dist, bounds="wald", by="lot" if "lot" in frame else None)
        seconds = timed(call)[0]
        tracemalloc.start()
        call()
        memory = tracemalloc.get_traced_memory()[1] / frame.memory_usage(index=False).sum()
        tracemalloc.stop()
        print(
            f"| {name} | {1000 * seconds:,.0f} | {seconds / floor / len(frame) * 1e6:.0f} | {memory:.1f} |",
            flush=True,
        )
    pandas, both = (
        timed(partial(subprocess.run, [sys.executable, "-c", f"import {name}"], check=True))[0]
        for name in ("pandas", "lifedata")
    )
    print(f"\nImporting lifedata adds {both / pandas - 1:.0%} to the {pandas:.2f} s of importing pandas.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    beside_peers()
    by_itself()
