"""Solves for a witness or a floor at given tolls, no more exactly than the room between them needs.

The constants affect only how soon a cover is complete. See "The first-order bound" in docs/formulations.md.
"""

import math
from typing import NamedTuple

import numpy as np

from .....problem.support.arrays import Floats
from ...proof import Proof
from ..assignments import EQUILIBRIUM_WEIGHT, Assignments, Solved

WITNESS_ROUNDING = 1e-11  # of a drivers' objective: far above the drift in any flows, and the rounding in a vertex

# Witnesses must lie ever closer together as the toll gap nears the aim, so the second-order bound takes over there.
NEAR = 0.1  # of the aim's distance from toll gap 0 or 1, whichever is less
LEAST_NEAR = 1e-3  # in toll gap

# Shares of the room.
WITNESS_ERROR = 0.3  # the engine's measure of the error is many times the true one, and a witness pays only that
FLOOR_ERROR = 0.05  # a floor pays the whole measure
ENOUGH_LEAD = 0.1  # of a floor over the witness: with less, another weight is tried

MOST_WEIGHTS = 3  # for one floor, each of which costs an assignment
SIMILAR_WEIGHT = (0.8, 1.25)  # the factors on a weight that are not worth another assignment
WEIGHT_FACTORS = (0.1, 10.0)  # the least and most in one attempt, since the estimate is only local
LEAST_TOLL_GAP = 1e-9  # keeps a divisor above 0


class Witness(NamedTuple):
    plane: Floats  # what each unit of toll collects, and then its Beckmann function; raised to allow for rounding
    loads: Floats  # as mixtures take them
    toll_gap: float
    room: float  # about how far its drivers' objective is below that of any flows within the target; 0 if it is near


class Floor(NamedTuple):
    value: float
    prices: Floats  # as mixtures take them


class Probes:
    """For one aim, which is a toll gap. The target is its TSTT.

    Its tolls are in units that give every site the same cap, `side`, so that each set's tolls form a cube.
    """

    def __init__(self, proof: Proof, assignments: Assignments, aim: float) -> None:
        self._assignments, self._reference, self._aim = assignments, proof.reference, aim
        self._domain = domain = proof.problem.domain
        self.side = float(domain.caps[domain.variables].max())
        self.units = domain.caps / self.side  # by link
        self._target = proof.tstt(aim)
        self._times = times = proof.trials.times
        self._curved_shares = 1 / (1 + times.power)
        self._stiffness = times.mean_curvature_ratio()
        self._near = aim + max(NEAR * min(aim, 1 - aim), LEAST_NEAR)
        self.untolled_room = self._room(1.0)

    def _room(self, toll_gap: float) -> float:
        """This and the first weight of a floor are exact if link times are linear and no route empties."""
        distance = math.sqrt(max(toll_gap, self._near)) - math.sqrt(self._aim)
        return distance**2 * self._reference.possible_saving / self._stiffness

    def _solve(self, tolls: Floats, weight: float, error: float) -> tuple[Solved, float]:
        """To within this error in the minimised sum. It also gives the flows' toll gap."""
        solved = self._assignments.solve(tolls * self.units, weight, error / self._reference.possible_saving)
        return solved, self._reference.toll_gap(solved.tstt)

    def witness(self, tolls: Floats) -> Witness:
        solved, toll_gap = self._solve(tolls, EQUILIBRIUM_WEIGHT, WITNESS_ERROR * self.untolled_room)
        error = WITNESS_ERROR * self._room(toll_gap)
        if solved.excess > 2 * error:
            solved, toll_gap = self._solve(tolls, EQUILIBRIUM_WEIGHT, error)
        slopes = self._domain.gather(np.maximum(solved.exposure, 0.0)) * self.units
        plane = np.concatenate((slopes, (solved.beckmann + solved.drift,)))
        room = self._room(toll_gap) if toll_gap > self._near else 0.0
        curved_parts = (solved.flows * solved.delays).dot(self._curved_shares)
        loads = np.concatenate((solved.flows, (curved_parts, room)))
        return Witness(plane * (1 + WITNESS_ROUNDING), loads, toll_gap, room)

    def floor(self, tolls: Floats, witness: Witness, height: float) -> Floor:
        """At these tolls, no flows within the target have a lower drivers' objective. `height` is the witness's."""
        toll_gap, room = max(witness.toll_gap, self._near), self._room(witness.toll_gap)
        weight, floors = self._stiffness / (math.sqrt(toll_gap / self._aim) - 1), []
        for _ in range(MOST_WEIGHTS):
            solved, reached = self._solve(tolls, weight, FLOOR_ERROR * room * weight)
            floors.append(floor := self._floor_of(solved))
            # The best weight is the one whose flows have just the target's TSTT.
            factor = math.sqrt(self._aim / max(reached, LEAST_TOLL_GAP))
            if floor.value - height > ENOUGH_LEAD * room or SIMILAR_WEIGHT[0] < factor < SIMILAR_WEIGHT[1]:
                break
            weight *= min(max(factor, WEIGHT_FACTORS[0]), WEIGHT_FACTORS[1])
        return max(floors, key=lambda each: each.value)

    def _floor_of(self, solved: Solved) -> Floor:
        multiplier = 1 / solved.weight
        prices = (1 + multiplier * self._times.curvature_ratio) * solved.delays
        conjugate = (prices * solved.flows).dot(1 - self._curved_shares)
        return Floor(solved.objective_floor(self._target), np.concatenate((prices, (multiplier, conjugate))))
