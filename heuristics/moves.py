"""The moves of `swap-search`, with what it learns about links as it goes."""

import numpy as np

from ..assignment.levels import tune_levels
from ..assignment.probe import Point, Probe
from ..problem.arrays import Floats, Indices
from .prospects import Prospects, overload, prospects, removals, toll_sizes

# How often a new link is proposed by: the local model, overload, past gains, adjacency to a toll, plain chance.
PROPOSAL_ODDS = np.array([0.3, 0.3, 0.2, 0.15, 0.05])
ROUGH = 0.01  # of one toll's mean worth: how closely levels are set while links are still being chosen
ROUGH_TRIALS = 8
HOPE = 0.5  # a drop is tried if it would succeed with this share of its forecast loss


class Moves:
    def __init__(self, probe: Probe, rng: np.random.Generator) -> None:
        self._probe, self._rng, self._k = probe, rng, probe.problem.k
        self._network, self._sizes = probe.problem.instance.network, toll_sizes(probe)
        self._tollable = np.zeros(len(self._sizes), dtype=bool)
        self._tollable[probe.problem.tollable] = True
        # By link: what tolling it last gained and at what toll, and how often it has been tried lately.
        self._gain, self._level, self._tries = np.zeros((3, len(self._sizes)))
        self._surprise = np.ones(len(self._sizes))  # by link: the loss seen on dropping it, over the model's forecast
        self._outlook: tuple[Point, Prospects] | None = None

    def worth(self) -> float:
        """The size of change in toll gap that one toll is expected to make."""
        best = self._probe.best.gap
        return max(min((1 - best) / self._k, best), 1e-6) if best < 1 else 1e-3

    def tune(self, point: Point, links: Indices | None = None, *, rival: float = np.inf) -> Point:
        links = point.tolled if links is None else links
        return tune_levels(self._probe, point, links, trials=ROUGH_TRIALS, tolerance=ROUGH * self.worth(), rival=rival)

    def _prospects(self, point: Point) -> Prospects:
        if self._outlook is None or self._outlook[0] is not point:
            self._outlook = point, prospects(self._probe, point, self._rng)
        return self._outlook[1]

    def _propose(self, point: Point, free: Floats, near: Indices) -> tuple[int, float]:
        rng, network = self._rng, self._network
        kind = int(np.searchsorted(PROPOSAL_ODDS.cumsum(), rng.random()))
        level = None
        if kind == 0:
            gain, level = self._prospects(point)
            weights = gain**2
        elif kind == 1:
            weights = overload(self._probe, point)
        elif kind == 2:
            weights, level = self._gain**2, self._level
        elif kind == 3 and len(near):
            beside, touched = rng.choice(near), np.zeros(len(network.node_ids), dtype=bool)
            touched[[network.tail[beside], network.head[beside]]] = True
            weights = np.sign(point.flows) * (touched[network.tail] | touched[network.head])
        else:
            weights = np.sign(point.flows)
        weights = weights * free / (1 + self._tries) ** 2
        if not weights.sum() > 0:
            weights, level = free, None
        link = int(np.searchsorted(totals := weights.cumsum(), rng.random() * totals[-1], side="right"))
        self._tries[link] += 1
        toll = self._sizes[link] * rng.lognormal(-0.3, 1.0) if level is None else level[link]
        return link, min(toll, self._probe.cap)

    def add(self, point: Point, count: int, barred: Indices | None = None) -> Point:
        """Toll `count` more links, even beyond k, and set all levels again."""
        free, tolls = (self._tollable & (point.tolls == 0)).astype(float), point.tolls.copy()
        if barred is not None and free.sum() > len(barred):
            free[barred] = 0.0
        added: list[int] = []
        for _ in range(min(count, int(free.sum()))):
            near = np.array(added) if added else point.tolled if barred is None else barred
            link, tolls[link] = self._propose(point, free, near)
            added.append(link)
            free[link] = 0.0
        if not added:
            return point
        links = np.append(point.tolled, added)
        grown = self._probe.at(tolls)
        # A toll that overshoots can leave its link empty, where no gradient leads back.
        for _ in range(2):
            if grown.gap < point.gap or grown.flows[added].all():
                break
            grown = self._probe.at(grown.changed(np.array(added), grown.tolls[added] / 3))
        grown = self.tune(grown, links, rival=point.gap)
        self._gain[added], self._level[added] = max(point.gap - grown.gap, 0.0) / len(added), grown.tolls[added]
        return grown

    def shrink(self, point: Point, rival: float) -> Point | None:
        """Drop the tolls that will be missed least, down to k; None once that clearly cannot beat `rival`."""
        while len(links := point.tolled) > self._k:
            if point.gap >= rival:
                return None
            forecast, levels = removals(self._probe, point, links)
            forecast += ROUGH * self.worth()
            losses = forecast * self._surprise[links] * self._rng.lognormal(0.0, 0.5, len(links))
            at = int(losses.argmin())
            if point.gap + HOPE * losses[at] > rival:
                return None
            smaller = self.tune(self._probe.at(point.changed(links, levels[at])), np.delete(links, at), rival=rival)
            loss = max(smaller.gap - point.gap, ROUGH * self.worth())
            self._surprise[links[at]] = loss / forecast[at]
            self._gain[links[at]], self._level[links[at]] = loss, point.tolls[links[at]]
            point = smaller
        return point

    def replace(self, point: Point, count: int) -> Point:
        """Drop random tolls first, which finds links that only pay once their rivals are gone."""
        dropped = self._rng.choice(point.tolled, min(count, len(point.tolled)), replace=False)
        return self.add(self._probe.at(point.changed(dropped, 0.0)), len(dropped), barred=dropped)

    def jolt(self, point: Point) -> Point:
        """Rescale some tolls, to cross a ridge or a flat stretch."""
        links, rng = point.tolled, self._rng
        chosen = links if rng.random() < 0.3 else rng.choice(links, 1)
        factors = rng.lognormal(0.0, rng.choice([0.2, 0.7]), len(chosen) if rng.random() < 0.5 else 1)
        tolls = point.changed(chosen, np.minimum(point.tolls[chosen] * factors, self._probe.cap))
        return self.tune(self._probe.at(tolls), rival=point.gap)

    def forget(self) -> None:
        """Let links that failed beside other tolls be tried again."""
        self._tries *= 0.5
        self._surprise **= 0.8
