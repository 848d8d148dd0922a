"""How often a mixture fit reaches the best interior maximum: python benchmarks/mixture_search.py

Each simulated sample is also searched from many random starts, with a likelihood that shares no code with
lifedata. A maximum is interior when it beats each family fitted alone and no component is a spike. One that
lies far below the limit in which some units never fail is counted apart, as outclassed.
"""

import argparse
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

import lifedata  # noqa: F401

MODELS = [
    "exponential+weibull",
    "weibull+weibull",
    "lognormal+lognormal",
    "exponential+normal",
    "weibull+never",
]
PARAMETERS = {"never": 0, "exponential": 1, "weibull": 2, "lognormal": 2, "normal": 2}
SEED = 0
STARTS = 480
EM_STEPS = 6
NEWTON_STEPS = 80
LARGEST_ERROR = 150
TOLERANCE = 1e-4
OUTCLASSED = 5
Maximum = dict[str, Any]


def model_of(number: int) -> str:
    return MODELS[number % len(MODELS)]


def lives_of(family: str, typical: float, units: int, random: np.random.Generator) -> np.ndarray:
    if family == "never":
        return np.full(units, np.inf)
    if family == "exponential":
        return random.exponential(typical, units)
    if family == "weibull":
        return typical * random.weibull(np.exp(random.uniform(np.log(0.7), np.log(6))), units)
    if family == "lognormal":
        return typical * random.lognormal(0, random.uniform(0.2, 1.2), units)
    return typical * np.abs(random.normal(1, random.uniform(0.08, 0.3), units))


def sample(number: int, seed: int = SEED) -> pd.DataFrame:
    """Simulated sample `number`, a row a unit (`time`, `failed`), drawn from `model_of(number)`."""
    random = np.random.default_rng([seed, number])
    first, second = model_of(number).split("+")
    units = round(np.exp(random.uniform(np.log(50), np.log(1000))))
    weight = random.uniform(0.05, 0.5)
    # The smaller population is usually the first; over 80% that never fail would be too much censoring.
    if random.random() < 0.25 or (second == "never" and weight < 0.25):
        weight = 1 - weight
    separation = np.exp(random.uniform(np.log(1.5), np.log(50)))
    lives = np.where(
        random.random(units) < weight,
        lives_of(first, 1000 / separation, units, random),
        lives_of(second, 1000, units, random),
    )
    exposure = random.uniform(0.05, 1, units) if random.random() < 0.5 else np.ones(units)
    censored = 0 if random.random() < 0.1 else random.uniform(0, 0.8)
    # The study ends when the chosen share of the units is still running.
    ends = np.sort((lives / exposure)[np.isfinite(lives)])
    failures = int(np.ceil((1 - censored) * len(ends) if second == "never" else (1 - censored) * units))
    failures = max(failures, int(np.ceil(0.2 * units)))
    end = (
        ends[failures - 1 : failures + 1].mean() if failures < len(ends) else ends[-1] * random.uniform(1, 2)
    )
    return pd.DataFrame({"time": np.minimum(lives, end * exposure), "failed": lives <= end * exposure})


def row_dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", left, right)


class Likelihood:
    """A point is (logit weight, location, log spread, location, log spread); points come as rows of an array.

    Ages are in units of the median failure. Parameters that a family lacks stay at zero.
    """

    def __init__(self, frame: pd.DataFrame, dist: str) -> None:
        self.families = dist.split("+")
        self.unit = float(frame["time"][frame["failed"]].median())
        rows = frame.groupby(["failed", "time"]).size().reset_index(name="count")
        self.age = rows["time"].to_numpy() / self.unit
        self.failed = rows["failed"].to_numpy(float)
        self.count = rows["count"].to_numpy(float)
        self.running = int((self.failed == 0).sum())  # the run-outs come first
        self.free = np.array([True] + [PARAMETERS[name] > k for name in self.families for k in (0, 1)])
        self.offset = -(self.count @ self.failed) * np.log(self.unit)

    def axis(self, family: str) -> np.ndarray:
        return self.age if family == "normal" else np.log(self.age)

    def failures(self, family: str) -> np.ndarray:
        return np.repeat(self.axis(family), (self.count * self.failed).astype(int))

    def component(self, family: str, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each row's log-likelihood, its standardised age z, and the two derivatives in z."""
        z = (self.axis(family) - points[:, :1]) * np.exp(-points[:, 1:])
        if family == "never":
            return 0 * z - 1e4 * self.failed, 0 * z, 0 * z, 0 * z
        if family in ("exponential", "weibull"):
            hazard = np.exp(np.minimum(z, 50))
            value, slope, bend = self.failed * z - hazard, self.failed - hazard, -hazard
        else:
            value, slope, bend = -0.5 * z * z - 0.5 * np.log(2 * np.pi), -z, np.full_like(z, -1)
            run = np.s_[:, : self.running]
            survival = special.log_ndtr(-z[run])
            hazard = np.exp(np.minimum(value[run] - survival, 50))
            value[run], slope[run], bend[run] = survival, -hazard, hazard * (z[run] - hazard)
        stretch = 0 if family == "normal" else np.log(self.age)
        return value - self.failed * (points[:, 1:] + stretch), z, slope, bend

    def __call__(self, points: np.ndarray, em: bool = False) -> tuple[np.ndarray, ...]:
        """Log-likelihood, gradient, Hessian (with `em`, that of the M step) and the two posterior shares."""
        parts = [
            self.component(name, points[:, 1 + 2 * k : 3 + 2 * k]) for k, name in enumerate(self.families)
        ]
        logs = [parts[k][0] + special.log_expit(sign * points[:, :1]) for k, sign in enumerate((1, -1))]
        top = np.maximum(*logs)
        shares = np.exp(np.maximum(np.array(logs) - top, -300))
        total = shares[0] + shares[1]
        shares /= total
        weight, units = special.expit(points[:, 0]), self.count.sum()
        gradient, hessian = np.zeros((len(points), 5)), np.zeros((len(points), 5, 5))
        gradient[:, 0] = shares[0] @ self.count - units * weight
        hessian[:, 0, 0] = -units * weight * (1 - weight)
        contrast = np.ones((len(points), 5, len(self.age)))
        for k, (_, z, slope, bend) in enumerate(parts):
            i, j = 1 + 2 * k, 2 + 2 * k
            held, spread = shares[k] * self.count, np.exp(points[:, j])
            cross = bend * z + slope
            for index, score in ((i, -slope / spread[:, None]), (j, -slope * z - self.failed)):
                gradient[:, index] = row_dot(held, score)
                contrast[:, index] = -score if k else score
            hessian[:, i, i] = row_dot(held, bend) / spread**2
            hessian[:, i, j] = hessian[:, j, i] = row_dot(held, cross) / spread
            hessian[:, j, j] = row_dot(held, cross * z)
        if not em:
            hessian += (contrast * (shares[0] * shares[1] * self.count)[:, None]) @ contrast.swapaxes(1, 2)
        hessian = hessian * np.outer(self.free, self.free) - np.diag(~self.free)
        return (top + np.log(total)) @ self.count + self.offset, gradient * self.free, hessian, shares

    def alone(self, family: str) -> tuple[float, np.ndarray]:
        """The log-likelihood and parameters of one family fitted to everything."""
        if family == "never":
            return -np.inf, np.zeros(2)
        free = np.arange(2) < PARAMETERS[family]
        found = optimize.minimize(
            lambda point: -self.component(family, (point * free)[None])[0][0] @ self.count,
            [self.axis(family).max(), 0],
            method="Nelder-Mead",
            options={"xatol": 1e-6, "fatol": 1e-9, "initial_simplex": [[0, 0], [1, 0], [0, 0.5]]}
            if free[1]
            else {"xatol": 1e-6, "fatol": 1e-9, "initial_simplex": [[0, 0], [1, 0], [0.5, 1e-7]]},
        )
        return self.offset - found.fun, found.x * free

    def has_spike(self, point: np.ndarray) -> bool:
        shares = self(point[None])[3][:, 0, self.running :]
        for k, family in enumerate(self.families):
            holds = np.minimum(1, self.count[self.running :] * shares[k]).sum()
            if family != "never" and holds < PARAMETERS[family] + 0.5:
                return True
            if PARAMETERS[family] == 2 and holds < min(10, shares.shape[1] / 4):
                ages = self.failures(family)
                low, high = ages[np.ceil(np.array([0.25, 0.75]) * len(ages)).astype(int) - 1]
                width = np.log(np.log(4) / np.log(4 / 3)) if family == "weibull" else 2 * special.ndtri(0.75)
                if width * np.exp(point[2 + 2 * k]) < max(high - low, np.ptp(ages) / 20) / 10:
                    return True
        return False

    def describe(self, point: np.ndarray) -> list[dict[str, Any]]:
        components = []
        for k, family in enumerate(self.families):
            location, spread = point[1 + 2 * k], np.exp(point[2 + 2 * k])
            terms = {
                "never": {},
                "exponential": {"rate": np.exp(-location) / self.unit},
                "weibull": {"scale": np.exp(location) * self.unit, "shape": 1 / spread},
                "lognormal": {"meanlog": location + np.log(self.unit), "sdlog": spread},
                "normal": {"mean": location * self.unit, "sd": spread * self.unit},
            }[family] | {"weight": special.expit(-point[0] if k else point[0])}
            components.append({"family": family} | {term: float(value) for term, value in terms.items()})
        return components


def starts(
    likelihood: Likelihood, alone: list[np.ndarray], random: np.random.Generator
) -> Iterator[np.ndarray]:
    """A third are broad; the rest put one component on a run of neighbouring failures, often a tight one."""
    failures = [likelihood.failures(family) for family in likelihood.families]
    total, defective = len(failures[0]), "never" in likelihood.families
    for number in range(60 if defective else STARTS):
        point = np.concatenate([[random.uniform(-3, 3)], *alone])
        if number % 3 == 0 or defective:
            for k, ages in enumerate(failures):
                point[1 + 2 * k] = random.choice(ages) + random.normal(0.3, 0.7) * ages.std()
                point[2 + 2 * k] = np.log(ages.std()) + random.uniform(-1.5, 0.7)
        else:
            k = int(random.random() < (0.8 if likelihood.families[0] == "exponential" else 0.5))
            ages, size = failures[k], int(np.exp(random.uniform(np.log(3), np.log(max(4, 0.7 * total)))))
            firsts = random.integers(total - size + 1, size=random.choice([1, 4, 30]))
            # Tight for the component that explains the rest: it expects few failures there.
            other = 1 - k
            at = (failures[other] - alone[other][0]) / np.exp(alone[other][1])
            extreme = likelihood.families[other] in ("exponential", "weibull")
            share = -np.expm1(-np.exp(at)) if extreme else special.ndtr(at)
            first = firsts[np.argmin(share[firsts + size - 1] - share[firsts])]
            if likelihood.families[k] == "exponential":
                size, first = size - 1, 0
            elif random.random() < 0.2:
                first = random.choice([0, total - size])
            run = ages[first : first + size]
            weight = size / likelihood.count.sum() * random.uniform(0.4, 1)
            point[0] = special.logit(1 - weight if k else weight)
            point[1 + 2 * k : 3 + 2 * k] = run.mean(), np.log(run.std() * random.uniform(0.5, 1.2))
        yield point * likelihood.free


def climb(likelihood: Likelihood, points: np.ndarray, steps: int, em: bool) -> tuple[np.ndarray, np.ndarray]:
    """Damped Newton steps from every point at once; also which points have levelled off."""
    points, radius = points.copy(), np.full(len(points), 0.7)
    value, gradient, hessian, _ = likelihood(points, em)
    level, active = np.zeros(len(points), bool), np.arange(len(points))
    for _ in range(steps):
        scale = np.ones((len(active), 5))
        scale[:, [1, 3]] = np.exp(points[active][:, [2, 4]])
        bends, axes = np.linalg.eigh(hessian[active] * scale[:, :, None] * scale[:, None])
        along = np.einsum("sij,si->sj", axes, gradient[active] * scale)
        move = along / (np.abs(bends) + np.abs(along) / radius[active, None] + 1e-12)
        level[active] = row_dot(move, along) < 1e-7
        trial = points[active] + np.einsum("sij,sj->si", axes, move) * scale * likelihood.free
        new = likelihood(trial, em)
        better = (new[0] >= value[active]) & np.isfinite(new[2]).all(axis=(1, 2))
        for kept, fresh in zip((points, value, gradient, hessian), (trial, *new[:3]), strict=True):
            kept[active[better]] = fresh[better]
        radius[active] = np.where(better, np.minimum(1.5 * radius[active], 2), radius[active] / 4)
        inside = (np.abs(points[active]) < [12, 100, 11, 100, 11]).all(axis=1)
        active = active[inside & ~level[active]]
        if not len(active):
            break
    level[active] = True  # still moving: the final optimiser and its checks decide
    return points, level


def polish(likelihood: Likelihood, point: np.ndarray) -> np.ndarray | None:
    """The strict local maximum next to `point`, if there is one."""
    point = optimize.minimize(
        lambda x: tuple(-part[0] for part in likelihood(x[None])[:2]),
        point,
        jac=True,
        hess=lambda x: -likelihood(x[None])[2][0],
        method="trust-exact",
        options={"gtol": 1e-7, "maxiter": 30, "initial_trust_radius": 0.1, "max_trust_radius": 2},
    ).x
    gradient, hessian = (part[0] for part in likelihood(point[None])[1:3])
    if np.linalg.eigvalsh(hessian).max() > -1e-9:
        return None
    covariance = np.linalg.inv(-hessian)
    strict = gradient @ covariance @ gradient < 1e-9 and covariance.diagonal().max() < LARGEST_ERROR**2
    return point * likelihood.free if strict else None


def reference(number: int, seed: int = SEED) -> Maximum | None:
    """The best interior maximum of a sample, and how many starts ended there."""
    likelihood = Likelihood(sample(number, seed), model_of(number))
    with np.errstate(all="ignore"):
        singles, alone = zip(*map(likelihood.alone, likelihood.families), strict=True)
        points = np.array(list(starts(likelihood, list(alone), np.random.default_rng([seed, number, 1]))))
        # EM and Newton's method have different basins, so half of the starts skip EM.
        points[::2] = climb(likelihood, points[::2], EM_STEPS, em=True)[0]
        points, level = climb(likelihood, points, NEWTON_STEPS, em=False)
        values = np.where(level, likelihood(points)[0], -np.inf)
        last = np.inf
        for index in np.argsort(-values):
            if not values[index] > max(singles) + 1e-6:
                break
            if last - values[index] < 1e-5:
                continue
            last = values[index]
            point = None if likelihood.has_spike(points[index]) else polish(likelihood, points[index])
            if point is not None and not likelihood.has_spike(point):
                return {
                    "loglik": float(likelihood(point[None])[0][0]),
                    "alone": float(max(singles)),
                    "starts": int((np.abs(values - last) < TOLERANCE).sum()),
                    "components": likelihood.describe(point),
                }
    return None


def defective_limit(number: int, seed: int) -> float:
    """The log-likelihood that the model nears as one component's lives run beyond the data."""
    heights = [-np.inf]
    for family in set(model_of(number).split("+")) if "never" not in model_of(number) else ():
        likelihood = Likelihood(sample(number, seed), f"{family}+never")
        points = np.array(list(starts(likelihood, [np.zeros(2)] * 2, np.random.default_rng(0)))[:6])
        with np.errstate(all="ignore"):
            heights.append(np.nanmax(likelihood(climb(likelihood, points, NEWTON_STEPS, em=False)[0])[0]))
    return max(heights)


def references(samples: int, seed: int, cache: Path | None) -> list[Maximum | None]:
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}
    for number in range(samples):
        if f"{seed}:{number}" not in known:
            known[f"{seed}:{number}"] = reference(number, seed)
            if cache:
                # An interrupted run must not leave half a file.
                partial = cache.with_name(cache.name + ".partial")
                partial.write_text(json.dumps(known))
                partial.replace(cache)
    return [known[f"{seed}:{number}"] for number in range(samples)]


def fits(dist: str, numbers: list[int], seed: int) -> pd.DataFrame:
    """lifedata's status and log-likelihood for each sample, from one grouped call."""
    frame = pd.concat([sample(number, seed).assign(sample=number) for number in numbers], ignore_index=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the statuses are counted instead
        fit = frame.life.fit(dist, bounds=None, by="sample")
    return fit.groupby("sample")[["status", "loglik", "n", "failures"]].first()


def summary(results: pd.DataFrame) -> str:
    interior, other = results[results["reference"].notna()], results[results["reference"].isna()]
    statuses = ", ".join(f"{status} {count}" for status, count in other["status"].value_counts().items())
    reached = f"{interior['reached'].sum()} ({interior['reached'].mean():.1%})" if len(interior) else "0"
    return f"{len(results)} | {len(interior)} | {reached} | {other['outclassed'].sum()} | {statuses}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps the reference results for reuse")
    parser.add_argument("--verbose", action="store_true", help="list the samples where the two disagree")
    options = parser.parse_args()
    if options.samples < 1:
        parser.error("--samples must be at least 1")
    best = references(options.samples, options.seed, options.cache)
    results = pd.concat(
        fits(dist, list(range(first, options.samples, len(MODELS))), options.seed).assign(model=dist)
        for first, dist in enumerate(MODELS[: options.samples])
    ).sort_index()
    results["reference"] = [found["loglik"] if found else np.nan for found in best]
    limits = np.array([defective_limit(number, options.seed) for number in range(options.samples)])
    results["outclassed"] = results["reference"] < limits - OUTCLASSED
    results.loc[results["outclassed"], "reference"] = np.nan
    ok, gain = results["status"] == "ok", results["loglik"] - results["reference"]
    results["reached"], results["beaten"] = ok & (gain >= -TOLERANCE), ok & (gain > TOLERANCE)

    print("| Model | Samples | With a maximum | Reached | Outclassed | Statuses of those without one |")
    print("|---|---|---|---|---|---|")
    for dist, rows in [*results.groupby("model", sort=False), ("total", results)]:
        print(f"| {dist} | {summary(rows)} |")
    if options.verbose:
        interior = results["reference"].notna()
        kinds = {
            "missed": interior & ~results["reached"],
            "beaten": results["beaten"],
            "extra": ok & ~interior,
        }
        for kind, chosen in kinds.items():
            for row in results[chosen].itertuples():
                print(
                    f"{kind} {row.Index}: {row.model}, {row.n:.0f} units, {row.failures:.0f} failures, "
                    f"{row.status} {row.loglik:.4f}, reference {row.reference:.4f}"
                )
                for component in (best[row.Index] or {}).get("components", []):
                    terms = (f"{term}={value:.5g}" for term, value in component.items() if term != "family")
                    print("   ", component["family"], *terms)


if __name__ == "__main__":
    main()
