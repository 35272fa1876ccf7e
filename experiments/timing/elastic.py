"""Times a trial of `swap-search` with elastic demand beside one with fixed demand."""

from dataclasses import replace

from ...problem import InputError, Instance, TollProblem
from ...problem.instance import frozen, is_elastic
from ..solving import solve

ELASTICITY, K = 0.3, 10
TRIALS = 300  # of which the first design takes about a fifth


def with_elasticity(instance: Instance) -> Instance:
    if is_elastic(instance):
        raise InputError(f"{instance.name} has elastic demand already, so there is no fixed demand to time beside it")
    return frozen(replace(instance, elasticity=ELASTICITY))


def seconds_per_trial(instance: Instance, seed: int) -> float:
    result = solve(TollProblem(instance, K), "swap-search", iteration_limit=TRIALS, seed=seed)
    return result.seconds / result.iterations
