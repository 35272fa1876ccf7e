"""A part of a network as a small problem of its own, whose trips start and end where drivers now cross its edge.

At the present tolls it has the present flows. Under others it misses the detours that leave the part, so it only
proposes.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...problem import Demand, DriverClass, Instance, Network, TollProblem
from ...problem.routed import Routed
from ...problem.support.arrays import Floats, Indices, Mask
from ..prepared import PreparedProblem, TollDomain, prepare
from .trials import Trial, Trials


@dataclass(frozen=True, eq=False)
class Excerpt(PreparedProblem):
    links: Indices  # by its link: the position in the whole
    rules: TollDomain  # those of the whole, on its links

    @property
    def domain(self) -> TollDomain:
        return self.rules

    def with_k(self, k: int) -> "Excerpt":
        return replace(self, given=replace(self.given, k=k), rules=replace(self.rules, k=k))


def _network(routed: Routed, links: Indices, tail: Indices, head: Indices, fixed_tolls: Floats) -> Network:
    base, scale, capacity, power = (values[links] for values in routed.times.parameters)
    vertex_count = int(max(tail.max(), head.max())) + 1
    return Network(
        node_ids=tuple(range(vertex_count)),
        passable=np.ones(vertex_count, dtype=bool),
        tail=tail,
        head=head,
        capacity=capacity,
        length=np.zeros(len(links)),
        free_flow_time=base,
        b=np.divide(scale, base, out=np.zeros(len(links)), where=scale > 0),
        power=power,
        fixed_cost=np.zeros(len(links)),
        existing_toll=fixed_tolls[links] if fixed_tolls[links].any() else None,
    )


def _instance(routed: Routed, network: Network, trips: Floats) -> Instance | None:
    """`trips` are by class, origin and destination. None if nobody who pays travels there."""
    present = np.flatnonzero(trips.any(axis=(1, 2)))
    aversions = routed.classes.aversion[present].tolist()
    if not any(aversions):
        return None
    origin, destination = np.nonzero(trips.sum(axis=0))
    by_class = trips[:, origin, destination][present].T
    demand = Demand(origin, destination, by_class.sum(axis=1))
    if routed.classes.are_one_plain_class:
        return Instance("excerpt", network, demand)
    classes = tuple(DriverClass(str(at), 1.0, pays=aversion) for at, aversion in enumerate(aversions))
    return Instance("excerpt", network, replace(demand, class_shares=by_class / demand.trips[:, None]), classes=classes)


def _domain(whole: TollDomain, links: Indices, is_free: Mask) -> TollDomain:
    """A link that is not free leads itself, and is no variable."""
    own, is_free = np.arange(len(links)), is_free[links]
    return TollDomain(
        k=0,
        variables=own[is_free & whole.is_lead[links]],
        caps=whole.caps[links],
        real_links=len(links),
        lead=np.where(is_free, np.searchsorted(links, whole.lead[links]), own),
        share=np.where(is_free, whole.share[links], 1.0),
        steps=whole.steps and whole.steps._replace(unit=whole.steps.unit[links]),
    )


def excerpt_of(trials: Trials, trial: Trial, leads: Indices, around: Mask) -> Excerpt | None:
    """The sites of these leads may be tolled anew, and the links `around` them keep their tolls.

    None if tolls can save nothing there.
    """
    routed, domain = trials.problem.routed, trials.domain
    is_free = np.isin(domain.lead, leads)
    links = np.flatnonzero(around | is_free)
    _, ends = np.unique([routed.graph.tail[links], routed.graph.head[links]], return_inverse=True)
    tail, head = ends.reshape(2, -1)
    fixed_tolls = routed.existing + domain.spread(trial.tolls) * ~is_free
    trips = trials.solver_at(trial).crossings(links, tail, head)
    instance = _instance(routed, _network(routed, links, tail, head, fixed_tolls), trips)
    if instance is None or (prepared := prepare(instance)).reference.coincide:
        return None
    return Excerpt(prepared, TollProblem(prepared.given, 0), links, _domain(domain, links, is_free))
