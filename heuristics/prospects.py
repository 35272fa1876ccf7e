"""Estimates of which link to toll next, and of which toll would be missed least. None needs an equilibrium."""

from typing import NamedTuple

import numpy as np

from ..assignment.search.trials import Trial, Trials
from ..problem.support.arrays import Floats

SKETCH_ROWS = 16  # random products that estimate every link's curvature to about a third, which is enough to rank
RIDGE = 1e-6  # of a diagonal: keeps a matrix definite where tolls repeat each other exactly
LEAST_CURVATURE = RIDGE * 1e-3  # of the largest: below it, a link's response is rounding error
TINY = 1e-300  # keeps a divisor above 0
DAMPING = 1e-2  # stops the quadratic from leaning on tolls that nearly repeat each other
OVERLOAD_FLOOR = 0.1  # of the mean external cost: an uncongested link can still be the place to divert flow


class Prospects(NamedTuple):
    """By link: the fall in toll gap that the local quadratic expects from tolling it, and the toll for that."""

    gain: Floats
    level: Floats


class Removals(NamedTuple):
    """By toll: the rise that a quadratic expects without it, and all the levels after the others have adjusted."""

    loss: Floats
    levels: Floats


def _gradient_and_sketch(trials: Trials, trial: Trial, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """By link: the toll gap's slope, and random rows whose mean square is its curvature.

    Both leave out what a change in the present tolls could do as well: their span is projected out.
    """
    tolled = trial.tolled
    weights = np.sqrt(trials.curvature(trial))
    gradient = trials.gradient(trial)
    noise = rng.standard_normal((SKETCH_ROWS, len(weights)))
    if not len(tolled):
        return gradient, trials.slopes(trial, noise * weights)
    responses = trials.flow_responses(trial, tolled) * weights
    hessian = responses @ responses.T
    hessian += np.diag(RIDGE * np.diag(hessian) + TINY)
    right_sides = np.column_stack([gradient[tolled], responses @ noise.T])
    explained = np.linalg.solve(hessian, right_sides).T @ responses
    explained_gradient, unexplained_noise = explained[:1], noise - explained[1:]
    products = trials.slopes(trial, np.vstack([explained_gradient, unexplained_noise]) * weights)
    return gradient - products[0], products[1:]


def prospects(trials: Trials, trial: Trial, rng: np.random.Generator) -> Prospects:
    """Each link is judged with the present tolls free to adjust, so one that repeats them gains nothing."""
    gradient, sketch = _gradient_and_sketch(trials, trial, rng)
    curvature = (sketch**2).mean(axis=0)
    curvature += LEAST_CURVATURE * curvature.max() + TINY
    newton_level = np.minimum(-gradient, trials.domain.caps * curvature) / curvature
    level = np.where(gradient < 0, newton_level, 0.0)
    return Prospects(gain=-level * (gradient + level * curvature / 2), level=level)


def overload(trials: Trials, trial: Trial) -> Floats:
    """By link: its flow above the system optimum's, weighted by cost. It sees links that no gradient does."""
    excess_flow = np.maximum(trial.flows - trials.reference.so.flows, 0.0)
    external_cost = trials.times.external_cost(trial.flows)
    weights = external_cost + OVERLOAD_FLOOR * np.average(external_cost, weights=trial.flows)
    return trials.domain.site_sums(excess_flow * weights)


def toll_sizes(trials: Trials, flows: Floats | None = None) -> Floats:
    """By link: the order of magnitude of a toll that would matter there, by default at the untolled flows."""
    flows = trials.reference.ue.flows if flows is None else flows
    external_cost = trials.times.external_cost(flows)
    return trials.domain.relaxed.nearest(
        trials.toll_per_time * (external_cost + np.average(external_cost, weights=flows))
    )


def likeness(trials: Trials, trial: Trial) -> Floats:
    """By two of the trial's tolls: 1 if they move the same drivers the same way, and -1 if each undoes the other."""
    _, hessian = trials.derivatives(trial, trial.tolled)
    spreads = np.sqrt(hessian.diagonal()) + TINY**0.5
    return hessian / spreads / spreads[:, None]


def removals(hessian: Floats, levels: Floats, caps: Floats) -> Removals:
    """For levels that minimise a quadratic with this Hessian."""
    diagonal = np.diag(hessian)
    if not diagonal.max() > 0:
        return Removals(np.zeros(len(levels)), levels * (1 - np.eye(len(levels))))
    inverse = np.linalg.inv(hessian + np.diag(DAMPING * diagonal + RIDGE * diagonal.mean()))
    freedom = np.diag(inverse)  # by toll: one over its curvature, when the others may follow it
    adjusted = np.clip(levels - inverse * (levels / freedom)[:, None], 0.0, caps)
    np.fill_diagonal(adjusted, 0.0)
    return Removals(levels**2 / (2 * freedom), adjusted)
