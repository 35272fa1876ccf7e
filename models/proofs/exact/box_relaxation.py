"""The linear relaxation of the KKT model within a box of its variables.

Quoted headings are in docs/formulations.md.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ....problem.support.arrays import Floats, Indices, Mask
from ...formulations.bounds import Bounds
from ...formulations.kkt import build_linear_part
from ...solvers.certified_lp import Program
from ...solvers.highs import rows_of
from .planes import NARROWEST, Planes, revenue_planes, time_chords, time_tangents, total_tangents

EVEN_TANGENTS = 6  # on each link: more would give tighter bounds, but slower programs
ROUNDING_MARGIN = 1e-12  # relative: rounding in a weight or an aversion must not take a point out of the box
ENTRIES_PER_PLANE = 3  # its value, its link's flow, and its other
Layout = tuple[Indices, Indices, Indices]  # a program's starts, rows and columns


class PlaneRows(NamedTuple):
    """Planes of one kind, with the columns, by link, of the variables that they bind."""

    planes: Planes
    links: Indices  # those that get these rows
    flow: Indices
    value: Indices
    other: Indices  # planes without an other still need a column, for their coefficient of 0
    sign: float = 1.0  # of the value

    def heights(self) -> Floats:
        return self.planes.height[:, self.links].ravel()

    def coefficients(self) -> Floats:
        entries = np.empty((*self.planes.height.shape, ENTRIES_PER_PLANE))
        entries[..., 0] = self.sign
        entries[..., 1] = -self.planes.by_flow
        entries[..., 2] = -self.planes.by_other
        return entries[:, self.links].ravel()

    def columns(self) -> Indices:
        """By row: the columns of its entries."""
        by_link = np.column_stack([self.value, self.flow, self.other])[self.links]
        return np.tile(by_link, (len(self.planes.height), 1))


@dataclass(eq=False)
class Box:
    low: Floats  # by column
    high: Floats
    tolled: Mask  # by link: whether it leads a site that has been given one of the k tolls, which may still be 0
    focus: Floats  # by link: the flow at which one more tangent touches
    bound: float = 0.0  # a TSTT, in model units, that no equilibrium in the box gets below
    basis: Any = None  # HiGHS's, from the last program solved for this box or its parent
    tightened_with: int = -1  # how many links were tolled when the ranges of all flows were last tightened
    failures: int = 0  # how many boxes in a row, down to this one, got no answer from HiGHS

    def copy(self) -> "Box":
        return replace(self, low=self.low.copy(), high=self.high.copy(), tolled=self.tolled.copy())


class BoxRelaxation:
    """Adds a box's planes to the Pyomo model's rows. Each attribute named as in the model holds its columns."""

    def __init__(self, bounds: Bounds) -> None:
        model = build_linear_part(bounds)
        self.times, self.toll_unit = bounds.data.times, bounds.data.toll_unit
        self.domain, self.k = bounds.domain, bounds.domain.most_tolls
        self.link_of = np.array([link - 1 for _, link in model.v])  # by position in `v`
        self._variables: list[Any] = []
        self.v, self.r, self.pi = map(self._add_columns, (model.v, model.r, model.pi))
        self.x, self.time, self.link_total = map(self._add_columns, (model.x, model.time, model.link_total))
        self.beta, self.paid = map(self._add_columns, (model.beta, model.paid))
        self.has_classes = bounds.data.has_classes
        self.link_exposure = self._add_columns(model.exposure) if self.has_classes else self.x
        self.exposure = self._add_columns(model.site_exposure) if self.has_classes else self.x  # that `paid` is on
        self._aversion = bounds.data.aversion[[origin for origin, _ in model.v]]  # by position in `v`
        self._matrix, self._row_low, self._row_high = rows_of(model, self._variables)
        self._curved = np.flatnonzero(self.times.curved)
        self._layout: Layout | None = None
        self.costs = np.zeros(len(self._variables))
        self.costs[self.link_total] = 1.0

    def _add_columns(self, variable: Any) -> Indices:
        self._variables += variable.values()
        return np.arange(len(self._variables) - len(variable), len(self._variables))

    def whole(self, focus: Floats) -> Box:
        """The first box, which has the model's own ranges."""
        ranges = [(each.value, each.value) if each.fixed else each.bounds for each in self._variables]
        low, high = np.array(ranges, float).T
        return Box(low.copy(), high.copy(), tolled=np.zeros(len(self.x), dtype=bool), focus=focus)

    def _keep_to_levels(self, box: Box) -> bool:
        """Move the ends of each toll's range in to listed levels. False if one range holds none."""
        if self.domain.steps is None:
            return True
        for link in self.domain.variables:
            column = self.beta[link]
            choices = self.domain.choices(link, box.low[column] * self.toll_unit, box.high[column] * self.toll_unit)
            if box.tolled[link]:  # the box's sibling has the schemes in which this toll is 0
                choices = choices[choices > 0]
            if not len(choices):
                return False
            box.low[column], box.high[column] = choices[[0, -1]] / self.toll_unit
        return True

    def only_scheme(self, box: Box) -> Floats | None:
        """With listed levels, a box may hold just one. It is in the file's units."""
        low, high = box.low[self.beta], box.high[self.beta]
        is_single = self.domain.steps is not None and (low == high)[self.domain.variables].all()
        return high * self.toll_unit if is_single else None

    def propagate(self, box: Box) -> bool:
        """Shrink the box by what the model says of its ranges. False if nothing is left. See "Propagation"."""
        low, high = box.low, box.high
        # The toll budget.
        if not self._keep_to_levels(box):
            return False
        box.tolled |= (low[self.beta] > 0) & self.domain.is_lead
        if box.tolled.sum() >= self.k:
            high[self.beta[~box.tolled]] = 0.0
        # A site's links follow its lead.
        margin = np.where(self.domain.is_lead, 0.0, ROUNDING_MARGIN)
        low[self.beta] = self.domain.spread(low[self.beta]) * (1 - margin)
        high[self.beta] = self.domain.spread(high[self.beta]) * (1 + margin)
        # Complementarity.
        must_be_used = low[self.v] > 0
        high[self.r[must_be_used]] = 0.0
        # A link's flow is the sum of its origins' flows.
        high[self.v] = np.minimum(high[self.v], high[self.x][self.link_of])
        most_from_origins = np.bincount(self.link_of, high[self.v], len(self.x))
        high[self.x] = np.minimum(high[self.x], most_from_origins)
        if self.has_classes:
            by_link = np.bincount(self.link_of, self._aversion * high[self.v], len(self.x))
            most_exposure = self.domain.gather(by_link.astype(float))
            high[self.exposure] = np.minimum(high[self.exposure], most_exposure * (1 + ROUNDING_MARGIN))
        # Times rise with flows.
        low[self.time] = self.times.time(low[self.x])
        high[self.time] = self.times.time(high[self.x])
        return bool(box.tolled.sum() <= self.k and (low <= high).all())

    def _plane_rows(self, box: Box) -> list[PlaneRows]:
        times, all_links = self.times, np.arange(len(self.x))
        ends = np.array([box.low, box.high])
        low, high = ends[:, self.x]
        revenue = revenue_planes(ends[:, self.exposure], ends[:, self.beta])
        points = np.vstack([np.linspace(low, high, EVEN_TANGENTS), np.clip(box.focus, low, high)])
        return [
            # A straight link's tangents are all one line, so it gets only the first.
            PlaneRows(time_tangents(times, points[:1]), all_links, self.x, value=self.time, other=self.beta),
            PlaneRows(time_tangents(times, points[1:]), self._curved, self.x, value=self.time, other=self.beta),
            PlaneRows(
                time_chords(times, low[None], high[None]), all_links, self.x, value=self.time, other=self.beta, sign=-1
            ),
            PlaneRows(total_tangents(times, points, low), all_links, self.x, value=self.link_total, other=self.time),
            PlaneRows(revenue, all_links, self.exposure, value=self.paid, other=self.beta),
        ]

    def _budget_row(self, box: Box) -> tuple[Floats, int]:
        """Its coefficients on the tolls, and its highest value. See "The budget and cutoff rows"."""
        caps = box.high[self.beta]
        is_left_out = box.tolled | (caps < NARROWEST) | ~self.domain.is_lead
        places_left = self.k - box.tolled.sum()
        return np.where(is_left_out, 0.0, 1 / np.maximum(caps, NARROWEST)), places_left

    def program(self, box: Box, tstt: float) -> Program:
        """Every equilibrium in the box with at most k tolls and at most this TSTT satisfies it.

        Its rows are the model's, the planes, the toll budget and the cutoff, in that order.
        """
        kinds = self._plane_rows(box)
        if self._layout is None:
            self._layout = self._lay_out(kinds)
        plane_coefficients = [kind.coefficients() for kind in kinds]
        plane_low = np.concatenate([kind.heights() for kind in kinds])
        plane_high = np.full_like(plane_low, np.inf)
        budget_coefficients, places_left = self._budget_row(box)
        cutoff_coefficients = np.ones(len(self.link_total))
        return Program(
            *self._layout,
            values=np.concatenate([self._matrix.data, *plane_coefficients, budget_coefficients, cutoff_coefficients]),
            row_low=np.concatenate([self._row_low, plane_low, [-np.inf, -np.inf]]),
            row_high=np.concatenate([self._row_high, plane_high, [places_left, tstt]]),
            low=box.low.copy(),
            high=box.high.copy(),
        )

    def _lay_out(self, kinds: list[PlaneRows]) -> Layout:
        """Where the entries lie, which is the same for every box."""
        plane_columns = np.vstack([kind.columns() for kind in kinds])
        model_lengths = np.diff(self._matrix.indptr)
        plane_lengths = np.full(len(plane_columns), ENTRIES_PER_PLANE)
        lengths = np.concatenate([model_lengths, plane_lengths, [len(self.beta), len(self.link_total)]])
        starts = np.concatenate([[0], np.cumsum(lengths)])
        rows = np.repeat(np.arange(len(lengths)), lengths)
        columns = np.concatenate([self._matrix.indices, plane_columns.ravel(), self.beta, self.link_total])
        return starts.astype(np.int32), rows, columns.astype(np.int32)
