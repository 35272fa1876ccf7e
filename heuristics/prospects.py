"""Estimates of which link to toll next, and of which toll would be missed least."""

from typing import NamedTuple

import numpy as np

from ..assignment.levels import model_at
from ..assignment.probe import Point, Probe
from ..problem.arrays import Floats, Indices

SKETCH_ROWS = 16
RIDGE = 1e-6
DAMPING = 1e-2  # stops the model from leaning on tolls that nearly repeat each other


class Prospects(NamedTuple):
    """By link: the fall in toll gap that the Gauss-Newton model expects from tolling it, and the toll for that."""

    gain: Floats
    level: Floats


def prospects(probe: Probe, point: Point, rng: np.random.Generator) -> Prospects:
    """Each link is judged with the present tolls free to adjust, so one that repeats them gains nothing.

    The curvature along each link's toll is estimated from a few random products, in place of one solve a link.
    """
    sensitivity, root = probe.sensitivity(point), np.sqrt(probe.curvature(point))
    gradient = sensitivity.gradient / probe.ends.spread
    noise = rng.standard_normal((SKETCH_ROWS, len(root)))
    if len(tolled := point.tolled):
        responses = sensitivity.rows(tolled) * root
        gram = responses @ responses.T
        gram += np.diag(RIDGE * np.diag(gram) + 1e-300)
        fitted = np.linalg.solve(gram, np.column_stack([gradient[tolled], responses @ noise.T])).T @ responses
        products = sensitivity.product(np.vstack([fitted[:1], noise - fitted[1:]]) * root)
        gradient, sketch = gradient - products[0], products[1:]
    else:
        sketch = sensitivity.product(noise * root)
    curvature = (sketch**2).mean(axis=0)
    curvature += RIDGE * 1e-3 * curvature.max() + 1e-300
    level = np.where(gradient < 0, np.minimum(-gradient, probe.cap * curvature) / curvature, 0.0)
    return Prospects(-level * (gradient + level * curvature / 2), level)


def overload(probe: Probe, point: Point) -> Floats:
    """By link: its flow above the system optimum's, weighted by cost. It sees links that no gradient does."""
    excess = np.maximum(point.flows - probe.ends.so.flows, 0.0)
    external = probe.times.external_cost(point.flows)
    return excess * (external + 0.1 * np.average(external, weights=point.flows))


def toll_sizes(probe: Probe) -> Floats:
    """By link: the order of magnitude of a toll that would matter there."""
    flows = probe.ends.ue.flows
    external = probe.times.external_cost(flows)
    return np.minimum(external + np.average(external, weights=flows), probe.cap)


def without_each(hessian: Floats, levels: Floats, cap: float) -> tuple[Floats, Floats]:
    diagonal = np.diag(hessian)
    if not diagonal.max() > 0:
        return np.zeros(len(levels)), levels * (1 - np.eye(len(levels)))
    inverse = np.linalg.inv(hessian + np.diag(DAMPING * diagonal + RIDGE * diagonal.mean()))
    own = np.diag(inverse)
    adjusted = np.clip(levels - inverse * (levels / own)[:, None], 0.0, cap)
    np.fill_diagonal(adjusted, 0.0)
    return levels**2 / (2 * own), adjusted


def removals(probe: Probe, point: Point, links: Indices) -> tuple[Floats, Floats]:
    """For each link: the model's rise in toll gap without its toll, and all the levels after the others adjust."""
    return without_each(model_at(probe, point, links).hessian, point.tolls[links], probe.cap)
