"""The drivers: who travels, and what cost each perceives. Each kind turns itself into a routed network and a solver."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...problem import InputError, Instance
from ...problem.instance import connected
from ...problem.link_times import LinkTimes
from ...problem.routed import Routed
from ...problem.support.arrays import Floats
from ..elastic.solver import ElasticSolver
from ..equilibrium import Equilibrium
from ..origin_solver import OriginSolver, Roads, Snapshot

LINES_RELATIVE_GAP = 1e-14  # of the equilibrium that an elasticity's demand lines go through: rounding allows no better
MOST_FORGONE = 1e6  # times TSTT: a relative gap of 1e-12 then still leaves TSTT six digits


class Drivers:
    """One class of drivers, with fixed demand."""

    are_elastic = False

    def __init__(self, instance: Instance) -> None:
        self._name, self._link_count = instance.name, instance.network.link_count
        self.connected = connected(instance)

    @cached_property
    def routed(self) -> Routed:
        return self.connected

    @cached_property
    def roads(self) -> Roads:
        return Roads(self.routed.roads, self._name)

    def new_solver(self, threads: int = 1, start: Snapshot | None = None) -> OriginSolver:
        return OriginSolver(self.roads, threads, start)

    def trips_made(self, routed_flows: Floats) -> Floats:
        """By OD pair."""
        return self.routed.demand.trips.copy()

    def on_real_links(self, solved: Equilibrium) -> Equilibrium:
        """An equilibrium of the routed network, as one of the instance itself."""
        return replace(solved, flows=solved.flows[: self._link_count])


class ElasticDrivers(Drivers):
    """Drivers who may stay at home."""

    are_elastic = True

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._elasticity, self._real_times = instance.elasticity, LinkTimes.of(instance.network)

    @cached_property
    def routed(self) -> Routed:
        slope = self.connected.demand.slope
        return self._from_elasticity() if slope is None else self._from_slopes(slope)

    def _untolled_flows(self, solver: OriginSolver) -> Floats:
        solver.equilibrate(np.zeros(solver.routed.link_count), LINES_RELATIVE_GAP)
        return solver.link_flows()

    def _from_elasticity(self) -> Routed:
        """Each pair's line goes through its given trips at its untolled cost. A pair of no cost stays fixed."""
        fixed, trips = self.connected, self.connected.demand.trips
        costs = fixed.od_costs(fixed.times.time(self._untolled_flows(OriginSolver(Roads(fixed, self._name)))))
        elasticities = np.where(costs > 0, self._elasticity, 0.0)
        slope = np.divide(elasticities * trips, costs, out=np.zeros(len(trips)), where=costs > 0)
        return fixed.with_home_links(trips * (1 + elasticities), slope, first_trips=trips)

    def _from_slopes(self, slope: Floats) -> Routed:
        max_trips, free_flow_costs = self.connected.demand.trips, self.connected.od_costs(self.connected.times.base)
        first_trips = np.maximum(max_trips - slope * free_flow_costs, 0)
        routed = self.connected.with_home_links(max_trips, slope, first_trips)
        # Relative gaps are shares of the cost of all trips, so those at home must not swamp those on the roads.
        totals = routed.times.totals(self._untolled_flows(ElasticSolver(routed, Roads(routed.roads, self._name))))
        tstt, forgone = (part.sum() for part in np.split(totals, [routed.roads.link_count]))
        if forgone > MOST_FORGONE * tstt > 0:
            raise InputError(
                f"{self._name}: the trips that are not made are worth {forgone / tstt:.1e} times the time of "
                "those that are, which leaves too few digits for TSTT; divide the largest max_trips and their slopes "
                "by one factor"
            )
        return routed

    def new_solver(self, threads: int = 1, start: Snapshot | None = None) -> OriginSolver:
        return ElasticSolver(self.routed, self.roads, threads, start)

    def trips_made(self, routed_flows: Floats) -> Floats:
        trips, homes = super().trips_made(routed_flows), self.routed.homes
        assert homes is not None
        trips[homes.od_pair] -= routed_flows[homes.roads.link_count :]
        return np.maximum(trips, 0.0)

    def on_real_links(self, solved: Equilibrium) -> Equilibrium:
        homes = self.routed.homes
        assert homes is not None
        flows, at_home = solved.flows[: self._link_count], solved.flows[homes.roads.link_count :]
        trips = self.trips_made(solved.flows)
        made, tstt = trips[homes.od_pair], self._real_times.total(flows)
        worth_of_trips = float(made @ ((homes.max_trips - made / 2) / homes.slope))  # the area under inverse demand
        return replace(
            solved,
            flows=flows,
            tstt=tstt,
            beckmann=self._real_times.beckmann(flows),
            trips=float(trips.sum()),
            welfare=worth_of_trips - tstt,
            forgone=float(at_home @ (at_home / homes.slope)) / 2,
        )


def drivers_of(instance: Instance) -> Drivers:
    """Of a frozen instance."""
    is_elastic = instance.elasticity or instance.demand.slope is not None
    return ElasticDrivers(instance) if is_elastic else Drivers(instance)
