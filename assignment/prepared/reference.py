"""The two equilibria between which toll gaps are measured."""

from dataclasses import dataclass, replace

import numpy as np

from ...problem.toll_gap import COINCIDE, coincide, toll_gap, toll_gap_unit
from ..equilibrium import Equilibrium
from ..origin_solver import Snapshot
from ..solves import DEFAULT_GAP, TIGHTEST_GAP, Solves
from .drivers import Drivers

GAP_PER_SAVING = 1e-10  # the relative gap asked for, over (UE - SO) / UE: leaves a wide margin to 1e-6 of toll gap
ROUNDING = 1e-12  # of a social cost


@dataclass(frozen=True, eq=False)
class Reference:
    """An instance's untolled equilibrium and system optimum, between which toll gaps are measured."""

    ue: Equilibrium
    so: Equilibrium
    untolled: Snapshot  # of the solver at `ue`, from which searches and scores start

    @property
    def possible_saving(self) -> float:
        return self.ue.social_cost - self.so.social_cost

    @property
    def coincide(self) -> bool:
        return coincide(self.ue.social_cost, self.so.social_cost)

    @property
    def is_swamped(self) -> bool:
        """Whether UE and SO coincide only because the trips that are not made dwarf a real saving."""
        is_real = self.possible_saving > max(COINCIDE * self.ue.tstt, ROUNDING * self.ue.social_cost)
        return self.coincide and is_real

    @property
    def unit(self) -> float:
        """The social cost that a toll gap of 1 stands for."""
        return toll_gap_unit(self.ue.social_cost, self.so.social_cost)

    @property
    def scoring_gap(self) -> float:
        if self.coincide:
            return DEFAULT_GAP
        return min(max(GAP_PER_SAVING * self.possible_saving / self.ue.social_cost, TIGHTEST_GAP), DEFAULT_GAP)

    def toll_gap(self, social_cost: float) -> float:
        return toll_gap(social_cost, self.ue.social_cost, self.so.social_cost)


def solve_reference(drivers: Drivers) -> Reference:
    """On one solver: the system optimum is nearer to the equilibrium than to no flows."""
    solver, no_tolls = drivers.new_solver(), np.zeros(drivers.routed.link_count)
    ue = Solves(solver, DEFAULT_GAP).user_equilibrium(no_tolls).equilibrium
    untolled = solver.snapshot()
    found = Reference(ue, Solves(solver, DEFAULT_GAP).system_optimum(), untolled)
    del solver  # which may hold gigabytes
    if ue.converged and ue.relative_gap > found.scoring_gap:
        solver = drivers.new_solver(start=untolled)
        ue = Solves(solver, found.scoring_gap).user_equilibrium(no_tolls).equilibrium
        found = replace(found, ue=ue, untolled=solver.snapshot())
    return found
