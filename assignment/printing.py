"""How many digits a scheme's tolls need, so that the printed tolls give the printed result."""

import numpy as np

from ..problem.by_link import by_number
from ..problem.scope import Scope
from ..problem.support.showing import ALL_DIGITS, toll_text
from .evaluator import Score, real_score
from .prepared import PreparedInstance

SHORT_DIGITS = (6, 9, 12)  # significant
PRINTING_ERROR = 2e-5  # in toll gap: with the rounding of the printed toll gap, well within the tolerance


def digits_needed(instance: PreparedInstance, score: Score, scope: Scope) -> int:
    """The first count at which the rounded tolls are still allowed, and score the same."""
    for digits in SHORT_DIGITS:
        rounded = np.array([float(toll_text(level, digits)) for level in score.tolls])
        if np.array_equal(rounded, score.tolls):
            return digits
        if (
            scope.allows(by_number(rounded))
            and abs(real_score(instance, rounded).toll_gap - score.toll_gap) <= PRINTING_ERROR
        ):
            return digits
    return ALL_DIGITS
