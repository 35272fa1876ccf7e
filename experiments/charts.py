"""Charts of progress, of toll gap against k, and of performance."""

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .comparison import Comparison, Standing
from .measures import SHORTEST_TIME, performance_ratios, spread
from .plotting import Picture, file_name, finish, line_style, literal, new_axes

PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def progress_chart(standing: Standing, methods: list[str], by_time: bool) -> Picture:
    """For each method, the seed with the median result."""
    axes = new_axes(f"{standing.instance}, k = {standing.k}")
    for index, method in enumerate(methods):
        runs = sorted(
            (run for run in standing.by_method.get(method, ()) if run["trace"]), key=lambda run: run["toll_gap"]
        )
        if runs:
            iterations, seconds, _, gaps = np.array(runs[len(runs) // 2]["trace"]).T
            steps, gaps = (np.maximum(seconds, 1e-3), np.minimum.accumulate(gaps)) if by_time else (iterations, gaps)
            axes.plot(steps, gaps, drawstyle="steps-post", markevery=[-1], label=literal(method), **line_style(index))
    axes.axhline(
        standing.best, color="0.75", linewidth=2.5, zorder=0, label="optimum" if standing.proved else "best known"
    )
    if by_time:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=1, linscale=0.4)
        axes.set_xlim(left=-0.15, right=max(axes.get_xlim()[1], 1.5))
    axes.xaxis.set_major_formatter(PLAIN)
    axes.xaxis.set_minor_formatter(FuncFormatter(lambda *_: ""))
    axes.set(
        xlabel="Seconds" if by_time else "Iteration", ylabel="Toll gap", ylim=(-0.05, min(axes.get_ylim()[1], 2.0))
    )
    so, ue = standing.scored[0]["tstt_so"], standing.scored[0]["tstt_ue"]
    if standing.as_gap(ue) > 0:
        scales = (lambda gap: so + gap * (ue - so), lambda tstt: (tstt - so) / (ue - so))
        right = axes.secondary_yaxis("right", functions=scales, ylabel="TSTT")
        right.ticklabel_format(axis="y", useOffset=False, style="plain")
    kind, what = ("time", "The best toll gap so far") if by_time else ("iteration", "The toll gap")
    caption = f"{what} by {kind} on {standing.instance} at k = {standing.k}, for each method's median seed."
    return finish(axes, f"{kind}-{file_name(standing.instance)}-k{standing.k}", caption)


def budget_chart(standings: list[Standing], methods: list[str]) -> Picture:
    name = standings[0].instance
    axes = new_axes(name, height=2.9)
    for index, method in enumerate(methods):
        if points := _budget_points(standings, method):
            ks, medians, least, most = np.array(points).T
            style = line_style(index)
            axes.plot(ks, medians, label=literal(method), **style)
            axes.vlines(ks, least, most, color=style["color"], linewidth=0.6)
    if bounds := [(standing.k, standing.bound) for standing in standings if standing.bound is not None]:
        axes.plot(
            *zip(*bounds, strict=True),
            "_",
            color="0.65",
            markersize=14,
            markeredgewidth=3,
            zorder=0,
            label="lower bound",
        )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Tolled links, k", ylabel="Toll gap", ylim=(-0.05, 1.05))
    return finish(
        axes, f"k-{file_name(name)}", f"The toll gap against k on {name}: medians, with the range over seeds."
    )


def _budget_points(standings: list[Standing], method: str) -> list[tuple[float, ...]]:
    points: list[tuple[float, ...]] = []
    for standing in standings:
        runs = standing.by_method.get(method, [])
        if any(run["tstt"] is not None for run in runs):
            points.append((standing.k, *spread([standing.best + standing.gap_to_best(run) for run in runs])))
    return points


def profile_chart(comparison: Comparison) -> Picture | None:
    shared = [standing for standing in comparison.standings if len(standing.by_method) == len(comparison.methods)]
    if not shared or len(comparison.methods) < 2:
        return None
    times = {
        method: [
            spread([standing.seconds_to_best(run) for run in standing.by_method[method]]).median for standing in shared
        ]
        for method in comparison.methods
    }
    ratios = performance_ratios(times)
    widest = 2 * max([1.0, *(ratio for row in ratios.values() for ratio in row[np.isfinite(row)])])
    axes = new_axes(f"Time to the best known toll gap, {len(shared)} cases", height=2.9)
    for index, (method, row) in enumerate(ratios.items()):
        steps = np.unique([1.0, *row[np.isfinite(row)], widest])
        shares = np.searchsorted(np.sort(row), steps, side="right") / len(row)
        axes.plot(steps, shares, drawstyle="steps-post", markevery=[0, -1], label=literal(method), **line_style(index))
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(PLAIN)
    axes.set(xlabel="Within this factor of the fastest method", ylabel="Share of cases", ylim=(-0.04, 1.04))
    caption = (
        "Performance profile of the median time to come within 0.0001 of the best known toll gap. "
        f"Times below {SHORTEST_TIME} s count as equal."
    )
    return finish(axes, "profile", caption)
