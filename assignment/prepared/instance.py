"""An instance as it was at one moment, with all that is derived from it."""

from dataclasses import dataclass, replace
from functools import cached_property

from ...problem import Instance
from ...problem.instance import frozen
from ...problem.routed import Routed
from ...problem.support.arrays import Floats
from ..origin_solver import OriginSolver
from ..solves import Answer, Solves
from .drivers import Drivers, drivers_of
from .reference import Reference, solve_reference

MAX_TOLL_FACTOR = 4.0  # times the dearest trip: room for a toll that closes a link, even once its detour congests


@dataclass(frozen=True, eq=False)
class PreparedInstance:
    """What is dear is derived when it is first needed, and goes with a pickle to other processes."""

    given: Instance  # frozen
    drivers: Drivers

    @property
    def routed(self) -> Routed:
        return self.drivers.routed

    @property
    def link_count(self) -> int:
        """Of real links."""
        return self.given.network.link_count

    @cached_property
    def reference(self) -> Reference:
        """On the routed network."""
        return solve_reference(self.drivers)

    @cached_property
    def real_reference(self) -> Reference:
        ue, so = map(self.drivers.on_real_links, (self.reference.ue, self.reference.so))
        return replace(self.reference, ue=ue, so=so)

    @cached_property
    def default_max_toll(self) -> float:
        classes, flows = self.given.classes, self.reference.ue.flows
        aversions = [each.aversion for each in classes if each.pays and each.share != 0] or [1.0]
        largest_od_cost = self.od_costs(flows, aversion=max(aversions)).max()
        # Rounded, so that machines whose arithmetic differs in the last digits still pose the same problem.
        return float(f"{MAX_TOLL_FACTOR * largest_od_cost / min(aversions):.8g}")

    def od_costs(self, routed_flows: Floats, tolls: Floats | float = 0.0, aversion: float = 1.0) -> Floats:
        """By OD pair: the least cost on the roads, to drivers of this aversion. The tolls are by real link."""
        return self.drivers.connected.od_costs(self.routed.times.time(routed_flows)[: self.link_count], tolls, aversion)

    def untolled_solver(self) -> OriginSolver:
        """A solver of its own, which starts at the untolled equilibrium."""
        return self.drivers.new_solver(start=self.reference.untolled)

    def solve(self, tolls: Floats, solver: OriginSolver | None = None) -> Answer:
        """On the routed network, as tightly as a score needs. By default it starts from the untolled equilibrium."""
        if not tolls.any():
            return Answer(self.reference.ue)
        return Solves(solver or self.untolled_solver(), self.reference.scoring_gap).user_equilibrium(tolls)


def prepare(instance: Instance) -> PreparedInstance:
    """Check an instance. The result is the same object until the instance is edited."""
    given = frozen(instance)
    if "_prepared" not in vars(given):
        vars(given)["_prepared"] = PreparedInstance(given, drivers_of(given))
    return vars(given)["_prepared"]
