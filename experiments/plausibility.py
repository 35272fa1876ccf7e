"""The one doubt about an instance that takes an equilibrium. The others are notes of its reading."""

from ..problem import Instance
from ..problem.catalog.built import is_built_name
from ..problem.formats.plausibility import judged_by_load, load_doubts
from ..problem.support.arrays import Floats
from .naming import recipe_of

# Overloads show long before an equilibrium is exact, and a check should be quick.
ROUGH_GAP, ROUGH_ITERATIONS = 1e-3, 20


def overloads(instance: Instance, flows: Floats | None = None) -> list[str]:
    """Judged by the flows that a command has found or, if it has none, by a rough equilibrium."""
    if is_built_name(recipe_of(instance).source) or not judged_by_load(instance.network).any():
        return []
    if flows is None:
        from ..assignment import assign

        flows = assign(instance, gap=ROUGH_GAP, max_iterations=ROUGH_ITERATIONS).flows
    return load_doubts(instance.network, flows)
