import numpy as np
import pytest

from ktoll.assignment import evaluate
from ktoll.experiments import solve
from ktoll.experiments.methods import BUILT_IN
from ktoll.problem import TollProblem


@pytest.mark.parametrize("method", BUILT_IN)
class TestEveryMethod:
    def test_keeps_to_the_problem_and_repeats_itself(self, instance, method):
        problem = TollProblem(instance("new-braess-light"), 2, max_toll=15, candidates=[1, 2, 6, 7])
        first, second = (solve(problem, method, iteration_limit=150, seed=3) for _ in range(2))
        tolled = np.flatnonzero(first.score.tolls) + 1
        assert len(tolled) <= 2 and set(tolled) <= {1, 2, 6, 7} and first.score.tolls.max() <= 15
        assert first.score.toll_gap < 0.9 and first.score.tstt == evaluate(problem.instance, first.score.tolls).tstt
        assert first.score.tolls.tolist() == second.score.tolls.tolist() and first.iterations <= 150
        assert first.trace[-1].toll_gap == first.score.toll_gap and not first.false_claims
        assert (first.lower_bound is not None) == BUILT_IN[method].proves

    def test_takes_classes(self, roads, with_classes, method):
        """The road's best flow is 3. A toll that drives off the whole second class leaves 2.4, and toll gap 0.04."""
        classes = with_classes(roads(6), [(3, 1, 0.1), (0.5, 1, 0.8), (1, 0, 0.1)])
        result = solve(TollProblem(classes, 1), method, iteration_limit=150)
        assert result.score.toll_gap < 0.05

    @pytest.mark.parametrize("options", [{"k": 0}, {"k": 2, "max_toll": 0}, {"k": 2, "candidates": []}])
    def test_answers_when_nothing_may_be_tolled(self, braess, method, options):
        result = solve(TollProblem(braess, **options), method, iteration_limit=5)
        assert result.score.toll_gap == 1 and result.status in ("optimal", "converged")

    def test_answers_when_k_exceeds_the_links(self, braess, method):
        assert solve(TollProblem(braess, 50), method, iteration_limit=300).score.toll_gap < 0.6

    def test_answers_when_there_is_nothing_to_gain(self, build, method):
        assert solve(TollProblem(build([(1, 2, 1, 1, 1, 4)], [(1, 2, 3)]), 1), method).score.toll_gap == 0

    def test_answers_with_no_time_to_work(self, nine_node, method):
        result = solve(TollProblem(nine_node, 2), method, time_limit=1e-9)
        assert result.status == "time_limit" and result.score.toll_gap == 1
