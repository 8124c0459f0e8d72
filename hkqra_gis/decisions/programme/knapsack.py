"""The works that remove the most risk for a sum: a 0-1 knapsack problem.

Taking works in order of value for money is nearly right. The search starts from that choice and tries changing one
work at a time, the closest calls first. It keeps each set that no cheaper set beats and that could still lead to a
better answer, so it ends with the best set after looking at few of the works.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

_TOLERANCE = 1e-12
_MOST_SETS = 20_000_000
"""The search gives up its proof after keeping this many sets in all, which bounds its time and memory."""


class Choice(NamedTuple):
    """The solution of the knapsack problem: a mask of the chosen works."""

    chosen: np.ndarray
    shortfall: float
    """The most by which another set could do better. It is 0 unless the search was cut short."""


def best_works(cost: np.ndarray, benefit: np.ndarray, budget: float) -> Choice:
    """Choose the works that give most benefit within the budget. Costs are positive. Of like works, the earlier win."""
    budget *= 1 + _TOLERANCE
    # Of works that cost the same, only the best few that the budget could pay for matter.
    place = pd.Series(benefit).groupby(cost).rank(method="first", ascending=False).to_numpy()
    useful = np.flatnonzero((benefit > 0) & (cost * place <= budget))
    order = useful[np.lexsort((cost[useful], -benefit[useful] / cost[useful]))]
    firsts = np.flatnonzero((np.diff(cost[order], prepend=0) != 0) | (np.diff(benefit[order], prepend=0) != 0))
    alike = np.diff(firsts, append=len(order))
    kind, size = _binary_split(alike)
    bundle_cost, bundle_benefit = (values[order[firsts[kind]]] * size for values in (cost, benefit))

    taken = np.cumsum(bundle_cost) <= budget
    shortfall = 0.0
    if not taken.all():
        changes, shortfall = _best_changes(bundle_cost, bundle_benefit, taken, budget)
        taken[changes] = ~taken[changes]
    chosen = np.zeros(len(cost), dtype=bool)
    chosen[order] = np.arange(len(order)) < np.repeat(firsts + np.bincount(kind, size * taken), alike)
    return Choice(chosen, shortfall)


def _binary_split(alike: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each count into 1, 2, 4, ... and the rest, so that any number of like works is a few choices."""
    powers = 2 ** np.arange(int(alike.max(initial=0)).bit_length())
    sizes = np.clip(alike[:, None] - (powers - 1), 0, powers)
    return np.nonzero(sizes)[0], sizes[sizes > 0]


def _best_changes(cost: np.ndarray, benefit: np.ndarray, taken: np.ndarray, budget: float) -> tuple[list[int], float]:
    """Search by branch and bound for the works to add to or drop from `taken`. Returns them and the shortfall."""
    margin = int(taken.sum())
    price = benefit[margin] / cost[margin]
    # Were money worth `price`, a set's worth could only fall with each change, and by this much.
    loss = np.abs(benefit - price * cost)
    works = np.lexsort((np.abs(np.arange(len(cost)) - margin + 0.5), loss))
    sign = np.where(taken, -1.0, 1.0)
    slack = _TOLERANCE * benefit[: margin + 1].sum()

    spare = np.array([budget - cost[taken].sum()])
    gain = np.zeros(1)
    history: list[tuple[int, np.ndarray]] = []
    best_gain = 0.0
    best_step = 0
    best_set = 0
    sets_kept = 0
    for work in works:
        upper_bound = gain + price * spare - loss[work] - best_gain
        alive = np.flatnonzero(upper_bound > slack)
        if not len(alive) or sets_kept + len(alive) > _MOST_SETS:
            return _backtrack(history[:best_step], works, best_set), float(upper_bound[alive].max(initial=0))
        source = np.concatenate([alive, alive + len(gain)])
        spare = np.concatenate([spare[alive], spare[alive] - sign[work] * cost[work]])
        sets_before = len(gain)
        gain = np.concatenate([gain[alive], gain[alive] + sign[work] * benefit[work]])
        kept = _pareto_front(spare, gain, slack / len(cost))
        spare = spare[kept]
        gain = gain[kept]
        sets_kept += len(kept)
        history.append((sets_before, source[kept].astype(np.int32)))
        affordable = int(np.count_nonzero(spare >= 0))
        if affordable and gain[affordable - 1] > best_gain + slack:
            best_gain = gain[affordable - 1]
            best_step = len(history)
            best_set = affordable - 1
    return _backtrack(history[:best_step], works, best_set), 0.0


def _pareto_front(spare: np.ndarray, gain: np.ndarray, slack: float) -> np.ndarray:
    """Select the Pareto front: the sets that gain more than every cheaper one, from the cheapest up."""
    order = np.argsort(-spare, kind="stable")
    record = np.maximum.accumulate(gain[order])
    return order[np.diff(record, prepend=-np.inf) > slack]


def _backtrack(history: list[tuple[int, np.ndarray]], works: np.ndarray, last_set: int) -> list[int]:
    """Follow a set back through the steps that made it, and list the works that were changed."""
    changes = []
    for step in reversed(range(len(history))):
        sets_before, source = history[step]
        changed, last_set = divmod(int(source[last_set]), sets_before)
        if changed:
            changes.append(int(works[step]))
    return changes
