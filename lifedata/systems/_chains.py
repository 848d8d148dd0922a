"""Continuous-time Markov chains, solved by sums of positive terms so that small chances keep their digits.

`rates` is a sparse matrix with no diagonal, and `exits` each state's rate of leaving those states for good.
"""

from typing import TypeAlias

import numpy as np
from scipy import sparse, special
from scipy.sparse import csgraph, linalg

from lifedata._arrays import Bools, Floats

SparseRows: TypeAlias = sparse.csr_matrix

_MOST_BAND_WORK = 1e9
MOST_DENSE = 250
_MOST_WORK = 2e9  # steps times entries


def reachable(rates: SparseRows, seeds: Bools) -> Bools:
    if not seeds.any():
        return seeds
    return np.isfinite(csgraph.dijkstra(rates, indices=seeds.nonzero()[0], unweighted=True, min_only=True))


def restricted(rates: SparseRows, kept: Bools) -> tuple[SparseRows, Floats]:
    """The rates among the kept states, and their exits to the others."""
    rows = rates[kept.nonzero()[0]]
    return rows[:, kept.nonzero()[0]], rows @ (~kept).astype(float)


def occupancy(rates: SparseRows, exits: Floats, inflow: Floats) -> Floats:
    """The expected time in each state before leaving, by the elimination of Grassmann, Taksar and Heyman."""
    size = len(exits)
    if not size:
        return exits
    order = csgraph.reverse_cuthill_mckee(sparse.csr_matrix(rates + rates.T), symmetric_mode=True)
    entries = rates[order][:, order].tocoo()
    band = int(np.abs(entries.row - entries.col).max(initial=1))
    if size * band**2 > _MOST_BAND_WORK:
        return _by_sweeps(rates, exits, inflow)
    # Rows overlap in memory outside the band, where nothing is read or written.
    flat = np.zeros(size * (2 * band + 1) + band)
    matrix = np.lib.stride_tricks.as_strided(
        flat[band:], (size, size), (2 * band * flat.itemsize, flat.itemsize)
    )
    matrix[entries.row, entries.col] = entries.data
    exits, times, leaving = exits[order], inflow[order], np.empty(size)
    for state in range(size):
        later = slice(state + 1, state + 1 + band)
        leaving[state] = exits[state] + matrix[state, later].sum()
        onward, arriving = matrix[state, later] / (leaving[state] or 1.0), matrix[later, state]
        matrix[later, later] += arriving[:, None] * onward
        exits[later] += arriving * (exits[state] / (leaving[state] or 1.0))
        times[later] += times[state] * onward
    for state in reversed(range(size)):
        later = slice(state + 1, state + 1 + band)
        times[state] = (times[state] + times[later] @ matrix[later, state]) / leaving[state]
    return times[order.argsort()]


def _by_sweeps(rates: SparseRows, exits: Floats, inflow: Floats) -> Floats:
    """For a chain too wide to eliminate: Gauss-Seidel on the chain in which what leaves comes back."""
    leaving = rates @ np.ones(len(exits)) + exits
    forward = linalg.splu(
        (sparse.diags(leaving) - sparse.tril(rates.T)).tocsc(), "NATURAL", diag_pivot_thresh=0
    )
    backward, times = sparse.triu(rates.T).tocsr(), np.ones(len(exits))
    for _ in range(5000):
        swept = forward.solve(backward @ times + inflow * (times @ exits / inflow.sum()))
        swept /= swept.sum()
        if np.allclose(swept, times, rtol=1e-13, atol=1e-290):
            return swept * (inflow.sum() / (swept @ exits))
        times = 0.9 * swept + 0.1 * times
    raise ArithmeticError("The chain is both too wide and too slow to settle. Lump like states together.")


def long_run(rates: SparseRows, start: Floats) -> Floats:
    """Each state's chance after a long time."""
    _, classes = csgraph.connected_components(rates, connection="strong")
    entries = rates.tocoo()
    passing = np.isin(classes, classes[entries.row[classes[entries.row] != classes[entries.col]]])
    arrived = start + occupancy(*restricted(rates, passing), start[passing]) @ rates[passing.nonzero()[0]]
    result = np.where(passing, 0.0, arrived)
    for own in np.flatnonzero(np.bincount(classes[~passing]) > 1):
        members = classes == own
        result[members] = result[members].sum() * _stationary(restricted(rates, members)[0])
    return result


def _stationary(rates: SparseRows) -> Floats:
    """From the time spent in each state between two visits to a likely one, which keeps it within range."""
    size = rates.shape[0]
    home = int(_rough_log_chances(rates).argmax())
    away = np.arange(size) != home
    times = np.ones(size)
    times[away] = occupancy(*restricted(rates, away), rates[[home]].toarray()[0, away])
    return times / times.sum()


def _rough_log_chances(rates: SparseRows) -> Floats:
    """As if the chain were reversible, along a spanning tree."""
    order, parents = csgraph.breadth_first_order(rates, 0)
    there, back = (np.ravel(part[parents[order[1:]], order[1:]]) for part in (rates, rates.T.tocsr()))
    logs = np.zeros(len(order))
    for state, step in zip(order[1:], np.log(there / np.where(back > 0, back, there)), strict=True):
        logs[state] = logs[parents[state]] + step
    return logs


def transient(rates: SparseRows, exits: Floats, start: Floats, t: Floats) -> Floats:
    """(ages, states + 1): each state's chance, and last the chance of having left."""
    size, (jumps, pace) = len(exits), _uniformised(rates, exits)
    start = np.append(start, max(1 - start.sum(), 0.0))
    if size > MOST_DENSE:
        return _by_jumps(jumps.T.tocsr(), exits / pace, start, pace * t)
    chunks = np.array_split(t, 1 + len(t) * size**2 // 500_000)
    return np.concatenate([start @ _by_squaring(jumps.toarray(), pace, ages) for ages in chunks])


def _uniformised(rates: SparseRows, exits: Floats) -> tuple[SparseRows, float]:
    """The chances of each jump at one common pace, with a last state for having left; and that pace."""
    leaving = rates @ np.ones(len(exits)) + exits
    pace = 1.02 * leaving.max(initial=0.0) or 1.0
    return sparse.bmat(
        [[rates + sparse.diags(pace - leaving), exits[:, None]], [None, [[pace]]]]
    ).tocsr() / pace, pace


def far_transient(
    rates: SparseRows, exits: Floats, start: Floats, t: Floats, reach: float
) -> tuple[Floats, Floats]:
    """The log chance of not having left, and the hazard, past `reach`, where chances near underflow.

    A small chain is squared on with its scale kept apart. A large one keeps the hazard that it has then.
    """
    last = transient(rates, exits, start, np.array([reach]))[0, :-1]
    hazard = np.full(len(t), last @ exits / last.sum())
    log_alive = np.log(last.sum()) - hazard * (t - reach)
    if len(exits) > MOST_DENSE:
        return log_alive, hazard
    jumps, pace = _uniformised(rates, exits)
    for rows in np.array_split(np.arange(len(t)), 1 + len(t) * len(exits) ** 2 // 500_000):
        halvings = np.ceil(np.log2(t[rows]) - np.log2(reach)).astype(int) + 1
        matrix = _by_squaring(jumps.toarray(), pace, np.ldexp(t[rows], -halvings))[:, :-1, :-1]
        log_scale = np.zeros(len(rows))
        for round_number in range(halvings.max(initial=0)):
            due = halvings > round_number
            top = matrix[due].max(axis=(1, 2), keepdims=True)
            matrix[due], log_scale[due] = (
                (matrix[due] / top) @ (matrix[due] / top),
                2 * (log_scale[due] + np.log(top.ravel())),
            )
        chances = start @ matrix
        kept = (
            chances.sum(axis=1) > 1e-280
        )  # along a long line of states, even the scaled chances part too far
        log_alive[rows[kept]] = (log_scale + np.log(chances.sum(axis=1)))[kept]
        hazard[rows[kept]] = (chances @ exits / chances.sum(axis=1))[kept]
    return log_alive, hazard


def _by_squaring(jumps: Floats, pace: float, t: Floats) -> Floats:
    halvings = np.ceil(np.maximum(np.log2(pace) + np.log2(t), 0) + np.log2(len(jumps)) + 3).astype(int)
    step = (pace * np.ldexp(t, -halvings))[:, None, None]
    matrix = identity = np.eye(len(jumps))
    for term in range(12, 0, -1):
        matrix = identity + step / term * (jumps @ matrix)
    for round_number in range(halvings.max(initial=0)):
        matrix /= matrix.sum(axis=2, keepdims=True)
        due = halvings > round_number
        matrix[due] = matrix[due] @ matrix[due]
    return matrix / matrix.sum(axis=2, keepdims=True)


def _by_jumps(jumps: SparseRows, exits: Floats, state: Floats, expected: Floats) -> Floats:
    """Uniformisation. Once the shape of the distribution has settled, only its total still falls."""
    result, block = np.zeros((len(expected), len(state))), 128
    first, last = expected - 12 * np.sqrt(expected), expected + 12 * np.sqrt(expected) + 200
    done = 0
    while (last > done).any():
        if done * (jumps.nnz + 5000) > _MOST_WORK:
            raise ArithmeticError(
                "This chain is too large and stiff for so long a time. Lump like states together."
            )
        states = np.empty((block, len(state)))
        for row in states:
            row[:], state = state, jumps @ state
        state[state < 1e-280] = 0.0
        steps, near = done + np.arange(block), (first < done + block) & (last > done)
        means = expected[near, None]
        result[near] += np.exp(special.xlogy(steps, means) - means - special.gammaln(steps + 1)) @ states
        done += block
        alive, before = state[:-1], states[0, :-1]
        if np.allclose(alive * before.sum(), before * alive.sum(), rtol=1e-12, atol=1e-60 * alive.sum() ** 2):
            far, loss = first >= done, (alive @ exits / alive.sum() if alive.any() else 0.0)
            fall = -loss * expected[far] - done * np.log1p(-loss)
            result[far] = np.c_[np.exp(fall)[:, None] * alive, state[-1] - np.expm1(fall) * alive.sum()]
            last = np.where(far, 0, last)
    return result / result.sum(axis=1, keepdims=True)
