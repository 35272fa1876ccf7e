import numpy as np
import pytest
import scipy.linalg
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ktoll.assignment.responses import Responses

LINKS = 9
SIGNS = st.lists(st.sampled_from([-1, 0, 0, 1]), min_size=LINKS, max_size=LINKS).filter(any)
# Every link is in two of these, so their sets of links cancel, and yet they are independent.
CANCELLING = [[1, -1, 0] + [0] * 6, [0, 1, -1] + [0] * 6, [1, 0, 1] + [0] * 6]


@settings(max_examples=200)
@given(st.lists(SIGNS, min_size=1, max_size=12))
@example(CANCELLING)
def test_responses_over_any_cycles_agree_with_dense_algebra(signs):
    matrix, slope = np.array(signs), np.linspace(0.5, 3, LINKS)

    def list_cycles(cycles):
        cycles.sizes[0], cycles.volume[:], cycles.aversion[:] = len(matrix), 1.0, 1.0
        for cycle, row in enumerate(matrix):
            links, start = [*np.flatnonzero(row < 0), *np.flatnonzero(row > 0)], int(cycles.start[cycle])
            cycles.links[start : start + len(links)] = links
            cycles.split[cycle], cycles.start[cycle + 1] = start + (row < 0).sum(), start + len(links)
        return True

    responses = Responses(LINKS)
    responses.fill(list_cycles, slope)
    basis = scipy.linalg.orth(matrix.T)
    expected = -basis @ np.linalg.solve(basis.T * slope @ basis, basis.T)
    assert responses.product(np.eye(LINKS)) == pytest.approx(expected, abs=1e-9)
