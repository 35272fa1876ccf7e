"""How drivers respond: the equilibrium engine, its sensitivities, and the evaluator."""

from .engine import Engine, assign
from .equilibrium import Equilibrium
from .evaluator import Score, evaluate
from .od_pairs import od_table
from .prepared import for_method
from .sensitivity import Sensitivity

__all__ = ["Engine", "Equilibrium", "Score", "Sensitivity", "assign", "evaluate", "for_method", "od_table"]
