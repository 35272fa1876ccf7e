"""Times the engine beside its peers, in one run: `python -m ktoll.experiments.benchmark --tap-b PATH`."""

import argparse
import math
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median, median_low

import numpy as np

from ..assignment.warm_up import warm_up
from ..problem import InputError, Instance, load_instance
from .machine import hardware
from .timing.classes import engine_bytes, scattered_tolls, with_three_classes
from .timing.elastic import ELASTICITY, K, seconds_per_trial, with_elasticity
from .timing.engine import EngineSeconds, time_engine, time_tolled
from .timing.frank_wolfe import aequilibrae_run, has_aequilibrae
from .timing.table import Row, as_markdown
from .timing.tap_b import UNFINISHED, tap_b_seconds
from .timing.terms import GAP, obstacle_for_peers

NETWORKS = ("SiouxFalls", "Anaheim", "Barcelona", "Winnipeg", "Chicago-Sketch", "Hessen-Asymmetric", "Austin-sdb")
TAP_B_TIME_LIMIT = 600.0  # seconds: hundreds of times what it needs on Chicago-Sketch


def _check_peers_can_solve(instance: Instance) -> None:
    if obstacle := obstacle_for_peers(instance):
        raise InputError(f"{instance.name} has {obstacle}, which the peers cannot be given; time it without --tap-b")


def _engine_columns(engine: EngineSeconds) -> Row:
    return {
        "cold (s)": engine.cold,
        "2 threads (s)": engine.two_threads,
        "re-solve / cold": engine.resolve / engine.cold,
        "gradient / cold": engine.gradient / engine.cold,
    }


def _tap_b_columns(runs: list[float], ours: Row) -> Row:
    """There is no ratio to a run that did not finish, or that was too quick for tap-b's clock."""
    if not runs:
        return {}
    seconds = median(runs)
    if seconds == UNFINISHED:
        seconds = median_low(runs)  # if just half of the runs finished, the slowest of those
    divisor = seconds if 0 < seconds < UNFINISHED else math.nan
    return {"tap-b (s)": seconds} | {f"{heading} / tap-b": own / divisor for heading, own in ours.items()}


def _in_turns(
    time_ours: Callable[[], tuple[float, ...]], time_tap_b: Callable[[], float] | None, repeats: int
) -> tuple[list[float], list[float]]:
    """The medians of our times, and tap-b's runs. The programs take turns, so that a busy spell slows them all."""
    ours: list[tuple[float, ...]] = []
    theirs: list[float] = []
    for _ in range(repeats):
        ours.append(time_ours())
        is_median_unfinished = 2 * theirs.count(UNFINISHED) > repeats
        if time_tap_b and not is_median_unfinished:
            theirs.append(time_tap_b())
    return list(map(median, zip(*ours, strict=True))), theirs


def measure(instance: Instance, tap_b: Path | None, repeats: int, time_limit: float = TAP_B_TIME_LIMIT) -> Row:
    if tap_b:
        _check_peers_can_solve(instance)
    no_tolls = np.zeros(instance.network.link_count)
    peer = partial(tap_b_seconds, tap_b, instance, no_tolls, time_limit) if tap_b else None
    medians, tap_b_runs = _in_turns(partial(time_engine, instance), peer, repeats)
    engine = EngineSeconds(*medians)
    row = _engine_columns(engine) | _tap_b_columns(tap_b_runs, {"cold": engine.cold, "2 threads": engine.two_threads})
    if has_aequilibrae() and not obstacle_for_peers(instance):
        row["AequilibraE (s)"], row["its gap"] = aequilibrae_run(instance)
    return row


def measure_classes(instance: Instance, tap_b: Path | None, repeats: int, time_limit: float) -> Row:
    three, tolls = with_three_classes(instance), scattered_tolls(instance)
    peer = partial(tap_b_seconds, tap_b, three, tolls, time_limit) if tap_b else None
    medians, tap_b_runs = _in_turns(lambda: time_tolled(three, tolls) + time_tolled(instance, tolls), peer, repeats)
    cold, resolve, cold_of_one, resolve_of_one = medians
    row = {
        "cold (s)": cold,
        "cold / one class": cold / cold_of_one,
        "re-solve / one class": resolve / resolve_of_one,
        "memory / one class": engine_bytes(three, tolls) / engine_bytes(instance, tolls),
    }
    return row | _tap_b_columns(tap_b_runs, {"cold": cold, "re-solve": resolve})


def measure_elastic(instance: Instance, repeats: int) -> Row:
    """Each repeat has its own seed."""
    both = instance, with_elasticity(instance)
    turns = [[seconds_per_trial(each, seed) for each in both] for seed in range(repeats)]
    fixed, elastic = map(median, zip(*turns, strict=True))
    return {"fixed (ms)": 1e3 * fixed, "elastic (ms)": 1e3 * elastic, "elastic / fixed": elastic / fixed}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=NETWORKS, metavar="INSTANCE")
    parser.add_argument("--tap-b", type=Path, metavar="PATH", help="a serial tap-b executable")
    parser.add_argument(
        "--tap-b-time-limit",
        type=float,
        default=TAP_B_TIME_LIMIT,
        metavar="SECONDS",
        help="the wall time after which a run of tap-b is ended (default: %(default)g)",
    )
    variant = parser.add_mutually_exclusive_group()
    variant.add_argument("--classes", action="store_true", help="time three classes beside one, under tolls")
    variant.add_argument("--elastic", action="store_true", help="time a search's trials with and without elasticity")
    parser.add_argument("--repeats", type=int, default=5)
    return parser


def _checked_instances(options: argparse.Namespace) -> dict[str, Instance]:
    """Whatever is refused is refused before anything is timed."""
    if options.repeats < 1 or not 0 < options.tap_b_time_limit < math.inf:
        raise InputError("--repeats and --tap-b-time-limit must be finite and above 0")
    if options.tap_b and not (options.tap_b.is_file() and os.access(options.tap_b, os.X_OK)):
        raise InputError(f"{options.tap_b}: not an executable file")
    if options.tap_b and options.elastic:
        raise InputError("tap-b cannot be given elastic demand; use --elastic without --tap-b")
    instances = {name: load_instance(name) for name in options.instances}
    for instance in instances.values():
        if options.tap_b:
            _check_peers_can_solve(instance)
        if options.classes:
            with_three_classes(instance)
        if options.elastic:
            with_elasticity(instance)
    return instances


def main(arguments: list[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    try:
        instances = _checked_instances(options)
    except InputError as error:
        parser.error(str(error))
    warm_up(sensitivities=True)
    time_limit = options.tap_b_time_limit
    if options.elastic:
        terms = f"a trial of swap-search at k = {K}, with elasticity {ELASTICITY:g}"
        rows = {name: measure_elastic(instance, options.repeats) for name, instance in instances.items()}
    else:
        terms, row_of = f"relative gap {GAP:g}", measure_classes if options.classes else measure
        rows = {name: row_of(each, options.tap_b, options.repeats, time_limit) for name, each in instances.items()}
    print(f"{hardware()}; {terms}\n\n{as_markdown(rows, time_limit)}")


if __name__ == "__main__":
    main()
