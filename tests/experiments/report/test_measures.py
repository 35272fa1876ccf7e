import math

import pytest

from ktoll.experiments.report.measures import (
    holm,
    paired_test,
    performance_ratios,
    primal_integral,
    shifted_geometric_mean,
)


def test_shifted_geometric_mean():
    """sqrt((1 + 1) * (7 + 1)) - 1."""
    assert shifted_geometric_mean([1, 7]) == pytest.approx(3)


def test_primal_integral():
    """Above a best of 0.2: 0.8 for 2 s, 0.4 for 4 s (the worse scheme changes nothing), then 0.1 for 4 s."""
    trace = [(2, 0.6), (3, 0.9), (6, 0.3), (12, 0.2)]
    assert primal_integral(trace, 0.2, 10) == pytest.approx((1.6 + 1.6 + 0.4) / 10)
    assert primal_integral([], 0.2, 10) == pytest.approx(0.8)


def test_paired_test():
    """One tie, and only the smallest of five differences goes against: 2 of 32 sign patterns do as well, each way."""
    assert paired_test([0, 1, 0, 0, 0, 0], [1e-5, 0, 2, 3, 4, 5], tie=1e-4) == (4, 1, 1, pytest.approx(4 / 32), True)
    assert paired_test([1, 1], [1, 1], tie=1e-4) == (0, 2, 0, 1, False)


def test_holm():
    """Sorted, the factors are 3, 2 and 1; 0.04 is then lifted to the 0.06 before it."""
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    assert holm([0.6, 0.7]) == [1, 1]


def test_performance_ratios():
    ratios = performance_ratios({"a": [1, 8, math.inf, 0.001], "b": [3, 2, math.inf, 0.005]})
    assert ratios["a"].tolist() == [1, 4, math.inf, 1] and ratios["b"].tolist() == [3, 1, math.inf, 1]
