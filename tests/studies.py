"""One small simulated study of each kind that `df.life.fitted` takes, in two lots."""

import numpy as np
import pandas as pd

USE = {"celsius": 70}


def stopped(lives, stop):
    return pd.DataFrame({"hours": np.minimum(lives, stop), "failed": lives < stop})


def _in_two_lots(make):
    random = np.random.default_rng(4)
    frame = pd.concat([make(random, scale).assign(lot=lot) for lot, scale in (("b", 1000), ("a", 1600))])
    frame = frame.sample(frac=1, random_state=1)
    return frame.set_axis(pd.Index(np.arange(len(frame))[::-1] * 3, name="serial"))


def _plain(random, scale):
    return stopped(scale * random.weibull(2, 50), 1400)


def _mixed(random, scale):
    return stopped(np.append(random.exponential(60, 20), scale * random.weibull(5, 50)), 1700)


def _heated(random, scale):
    celsius = np.repeat([85, 105, 125], 15)
    lives = scale * np.exp(0.6 * 11604.518 * (1 / (celsius + 273.15) - 1 / 378.15)) * random.weibull(2, 45)
    return stopped(lives, 2500).assign(celsius=celsius)


def _labelled(random, scale):
    lives = pd.DataFrame({"seal": 2 * scale * random.weibull(1, 90), "wear": scale * random.weibull(3, 90)})
    frame = stopped(lives.min(axis=1), 1600)
    return frame.assign(cause=lives.idxmin(axis=1).where(frame["failed"]))


# The records, the options of the fit, and those of its questions.
STUDIES = {
    "family": (_in_two_lots(_plain), {"dist": "lognormal"}, {}),
    "mixture": (_in_two_lots(_mixed), {"dist": "exponential+weibull"}, {}),
    "stress": (_in_two_lots(_heated), {"stress": {"celsius": "eyring"}}, {"use": USE}),
    "formula": (_in_two_lots(_heated), {"dist": "loglogistic", "formula": "center(celsius)"}, {"use": USE}),
    "modes": (_in_two_lots(_labelled), {"mode": "cause"}, {}),
}


def fitted(kind, by="lot", **options):
    frame, model, _ = STUDIES[kind]
    return frame.life.fitted(**{"by": by, "bounds": "lr"} | model | options)
