"""The share of time in which a machine, or a line of them, produces."""

import numpy as np

from lifedata._help import public, texts
from lifedata._options import Numbers, as_numbers
from lifedata.systems._blocks import check_number


@public(texts.SYSTEMS)
def utilisation(*, up_time: float, repair_time: float, maintenance_time: float = 0) -> float:
    """Technical utilisation: up time over the sum of up, repair and maintenance time.

    Parameters
    ----------
    up_time
        The time in working order.
    repair_time
        The time under repair.
    maintenance_time
        The time under maintenance.

    Returns
    -------
    float
        A share from 0 to 1.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.systems.utilisation(up_time=900, repair_time=60, maintenance_time=40)
    0.9
    """
    up = check_number("up_time", up_time, zero=False)
    return up / (
        up + check_number("repair_time", repair_time) + check_number("maintenance_time", maintenance_time)
    )


@public(texts.SYSTEMS)
def line_utilisation(*stretches: Numbers) -> float:
    """The utilisation of a line, from its sections' own. A section that is down stops its whole stretch.

    Parameters
    ----------
    stretches
        Each lists the utilisations of one stretch's sections. An ideal buffer lies between stretches.

    Returns
    -------
    float
        The share of the time in which the line works.

    Examples
    --------
    >>> import lifedata
    >>> line = lifedata.systems.line_utilisation
    >>> round(line([0.9] * 4), 4), round(line([0.9, 0.9], [0.9, 0.9]), 4)
    (0.6923, 0.8182)
    """
    shares = [as_numbers("Each stretch", stretch) for stretch in stretches]
    if not shares or any(((own <= 0) | (own > 1)).any() for own in shares):
        raise ValueError("Give lists of the sections' utilisations, each above 0 and at most 1.")
    return float(min(1 / (1 + np.sum(1 / own - 1)) for own in shares))
