"""What a referee checks: every figure is a measurement, or says that it is not."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ktoll.experiments.optima.entries import read_best_known
from ktoll.experiments.report.answer import opening
from ktoll.experiments.report.figures import against_k, iterations, profiles, progress
from ktoll.experiments.report.layout.latex import as_latex
from ktoll.experiments.report.layout.markup import as_csv, as_html, as_markdown
from ktoll.experiments.report.runs_csv import run_rows
from ktoll.experiments.report.tables import all_tables
from ktoll.experiments.suite import plan
from ktoll.problem.instance import fingerprint


def named(comparison, name):
    return {each.name: each for each in all_tables(comparison)}[name]


def table(comparison, name):
    found = named(comparison, name)
    return [dict(zip(found.header, row, strict=True)) for row in found.rows]


def texts(row, *headings):
    return [row[heading].text for heading in headings]


@pytest.fixture
def figures(monkeypatch):
    """Makes each chart return its Matplotlib figure."""
    for module in (against_k, iterations, profiles, progress):
        monkeypatch.setattr(module, "finish", lambda axes, name, caption: axes.figure)


@pytest.mark.parametrize("stored_gap", [0.0, 7560 / 4392 - 1])
def test_harm_where_tolls_can_save_nothing_shows_its_own_tstt(stored_gap, run, compared):
    """A toll of 300 on braess at four times its demand. The first releases stored toll gap 0 for it."""
    ends = {"tstt_ue": 4392, "tstt_so": 4392}
    comparison = compared(run("harm", stored_gap, tstt=7560, **ends), run("none", 0, tstt=4392, **ends))
    harm, none = table(comparison, "results")
    assert texts(harm, "TSTT", "Toll gap", "Gap to best known") == ["7560.00", "0.72131", "0.72131"]
    assert none["Toll gap"].proved and not harm["Toll gap"].proved
    assert [row["Optimal"].text for row in table(comparison, "summary")] == ["0 of 1", "1 of 1"]
    for name in ("results", "gaps", "summary", "targets", "tolls"):
        assert "(TSTT - SO) / SO" in named(comparison, name).caption


def test_slight_harm_is_not_optimal_even_with_no_better_run(run, compared):
    (row,) = table(compared(run("harm", 5e-5, tstt_ue=100)), "results")
    assert not row["Toll gap"].proved and texts(row, "Optimality gap", "Gap to best known") == ["0.00005"] * 2


def test_a_share_shows_its_denominator(run, compared):
    comparison = compared(run("a", 0.2, bound=0.2), run("a", 0.5, instance="open"), run("a", 0.4, instance="other"))
    (row,) = table(comparison, "summary")
    assert texts(row, "Optimal", "At best known") == ["1 of 1", "3 of 3"]


def test_toll_gap_0_is_its_own_proof(run, compared):
    (row,) = table(compared(run("a", 0.0), run("b", 0.001)), "gaps")
    assert row["Best known"].proved and row["a"].proved and not row["b"].proved


def test_one_optimum_counts_once(figures, run, compared):
    """k = 2, 3 and 4 have one optimum, so each of them counts a third."""
    runs = [run("a", gap, k=k, bound=gap) for k, gap in enumerate([0.4, 0.2, 0.2, 0.2], start=1)]
    runs += [run("b", gap, k=k) for k, gap in enumerate([0.4, 0.205, 0.2005, 0.3], start=1)]
    comparison = compared(*runs)
    assert [row["Optimal"].text for row in table(comparison, "summary")] == ["2 of 2", "1 of 2"]
    shares = [cell.text for cell in table(comparison, "targets")[1].values()]
    assert shares == ["b", "1.7 of 2", "1.3 of 2", "1 of 2", "3 of 4", "2 of 4", "1 of 4"]
    assert texts(table(comparison, "paired")[0], "First better", "Ties") == ["1", "1"]
    panels = profiles.profile_chart(compared(*runs)).axes
    assert [axes.lines[1].get_ydata()[-1] for axes in panels] == pytest.approx([5 / 6, 4 / 6, 3 / 6])


def test_equal_results_without_a_proof_are_separate_cases(run, compared):
    (row,) = table(compared(run("a", 0.3, k=1), run("a", 0.3, k=2)), "summary")
    assert row["At best known"].text == "2 of 2"


def test_the_paper_suite_runs_the_search_as_published_and_to_the_tolerance():
    settings = {
        (task.parameters.get("epsilon", 0.01), task.parameters.get("keep_after_failure", False))
        for task in plan("paper")
        if task.method.name == "local-search"
    }
    assert settings == {(0.01, False), (0.01, True), (1e-4, False), (1e-4, True)}


def test_the_profile_has_a_panel_for_each_target(figures, run, compared):
    figure = profiles.profile_chart(compared(run("a", 0.2), run("b", 0.2005), run("c", 0.205), run("d", None)))
    reached = [[line.get_ydata()[-1] for line in axes.lines] for axes in figure.axes]
    assert reached == [[1, 1, 1, 0], [1, 1, 0, 0], [1, 0, 0, 0]]


def test_a_run_with_no_scheme_shows_no_figure(run, compared):
    comparison = compared(run("a", 0.2, bound=0.2), run("b", None, status="skipped", seconds=0.0))
    skipped = table(comparison, "results")[1]
    assert set(texts(skipped, "TSTT", "Toll gap", "Gap to best known", "Iterations", "Seconds")) == {"–"}
    summary = table(comparison, "summary")[1]
    assert texts(summary, "Mean gap", "Worst gap", "Seconds") == ["‡ 0.80000", "no scheme", "‡ 15.00"]
    assert "no scheme" not in as_csv(named(comparison, "summary"))
    assert "no scheme" in as_markdown(named(comparison, "summary"))
    assert "stand-ins" in named(comparison, "summary").caption
    assert table(compared(run("b", None)), "gaps")[0]["Best known"].text == "–"


def test_failed_seeds_rank_last_and_lend_no_value(run, compared):
    runs = [run("half", gap, seed=seed) for seed, gap in enumerate([0.2, None])]
    runs += [run("most", gap, seed=seed) for seed, gap in enumerate([1.5, 3.0, None])]
    assert texts(table(compared(*runs), "gaps")[0], "half", "most") == ["1 of 2 failed", "‡ 3.00000"]
    assert [row["TSTT"].text for row in table(compared(*runs), "results")] == ["–", "400.00"]


def test_the_plot_against_k_draws_no_stand_in(figures, run, compared):
    runs = [run("a", gap, k=1, seed=seed) for seed, gap in enumerate([0.4, None, None])]
    (axes,) = against_k.chart_against_k(compared(*runs, run("a", 1.5, k=2)).cases, ["a"]).axes
    np.testing.assert_equal(axes.lines[0].get_ydata(), [math.nan, 1.5])
    assert axes.lines[0].get_label() == "a: 2 of 4 failed" and axes.get_ylim()[1] > 1.5


def test_the_plot_against_k_tells_an_optimum_from_a_bound(figures, run, compared):
    proved = run("proof", 0.6, k=1, bound=0.6, status="optimal", built_in=True)
    still_open = run("proof", 0.4, k=2, bound=0.1, status="time_limit", built_in=True)
    (axes,) = against_k.chart_against_k(compared(proved, still_open).cases, ["proof"]).axes
    points = {line.get_label(): line.get_xydata() for line in axes.lines}
    np.testing.assert_allclose(points["proved optimum"], [[1, 0.6]])
    np.testing.assert_allclose(points["lower bound"], [[2, 0.1]])


def test_a_legend_does_not_call_a_skipped_run_failed(figures, run, compared):
    runs = [run("a", 0.5, k=1), run("a", None, k=2, status="skipped"), run("a", None, k=3)]
    (axes,) = against_k.chart_against_k(compared(*runs).cases, ["a"]).axes
    assert axes.lines[0].get_label() == "a: 1 of 3 skipped, 1 of 3 failed"


def test_a_proved_optimum_reads_as_one(run, compared):
    comparison = compared(run("a", 0.2, bound=0.19990001, seconds=0.00123), run("b", 0.25))
    proved, worse = table(comparison, "results")
    assert texts(proved, "Optimality gap", "Seconds") == ["≤ 1e-4", "0.00123"]
    assert texts(worse, "Optimality gap", "Gap to best known") == ["0.05010", "0.05000"]
    results = named(comparison, "results")
    assert r"$\le$ 1e-4" in as_latex(results) and "≤" not in as_csv(results)
    assert "0.00123" in as_latex(results), "the second part of the split table has the times"


def test_a_late_run_is_marked_everywhere(run, compared):
    comparison = compared(run("a", 0.2), run("slow", 0.5, late=True), run("hung", None, late=True))
    assert texts(table(comparison, "gaps")[0], "a", "slow", "hung") == ["0.20000", "† 0.50000", "late"]
    assert "late" in table(comparison, "results")[1]["Status"].text
    assert [row["Late"].text for row in table(comparison, "summary")] == ["0", "1", "1"]
    assert [row["Method"].text for row in table(comparison, "flags") if row["Kind"].text == "LATE"] == ["slow", "hung"]
    assert [row.late for row in run_rows(comparison)] == [False, True, True]
    gaps = named(comparison, "gaps")
    assert r"$\dagger$ 0.5" in as_latex(gaps) and "† 0.5" in as_markdown(gaps) and "† 0.5" in as_html(gaps)


def test_a_crash_keeps_its_scheme_and_shows_its_frame(run, compared):
    note = f"ValueError: {'long ' * 200}(mine.py, line 7, in search)"
    comparison = compared(run("mine", 0.5, status="error", notes=[note]))
    (flag,) = table(comparison, "flags")
    assert flag["Kind"].text == "error"
    assert flag["Detail"].text.startswith("ValueError") and flag["Detail"].text.endswith("line 7, in search)")
    assert table(comparison, "gaps")[0]["mine"].text == "‡ 0.50000"
    assert texts(table(comparison, "summary")[0], "Failed", "Crashed", "Seconds") == ["0", "1", "‡ 15.00"]


def test_a_stand_in_never_meets_a_target(run, compared):
    """With nothing known but toll gap 1, the stand-in is level with the best."""
    comparison = compared(run("a", 1.0), run("b", None))
    assert [row["At best known"].text for row in table(comparison, "summary")] == ["1 of 1", "0 of 1"]
    assert [(row.toll_gap, row.gap_to_best_known) for row in run_rows(comparison)] == [(1, 0), (None, None)]


def test_harm_is_measured_from_tolling_nothing(run, compared):
    assert run_rows(compared(run("a", 1.5)))[0].gap_to_best_known == pytest.approx(0.5)


def test_runs_csv_measures_from_the_bound_and_from_the_best_known(run, compared):
    row = run_rows(compared(run("a", 0.3, bound=0.1), run("b", 0.5)))[1]
    assert (row.tstt, row.optimality_gap, row.gap_to_best_known) == pytest.approx((150, 0.4, 0.2))


def test_the_shipped_best_known_scheme_counts(run, compared):
    entry = next(entry for entry in read_best_known().values() if entry.instance == "Anaheim")
    (row,) = run_rows(compared(run("a", 0.9, k=entry.k, fingerprint=entry.fingerprint, max_toll=200.0)))
    assert row.gap_to_best_known == pytest.approx(0.9 - entry.toll_gap)


@pytest.mark.parametrize(("excess", "marked"), [(0.9e-4, True), (1.1e-4, False)])
def test_the_asterisk_ends_at_the_tolerance(excess, marked, run, compared):
    (row,) = table(compared(run("a", 0.2, bound=0.2), run("b", 0.2 + excess)), "gaps")
    assert row["b"].proved == marked
    (row,) = table(compared(run("a", 0.2, bound=0.2 - excess)), "gaps")
    assert row["a"].proved == marked


def test_a_late_run_is_charged_the_longest_limit_of_its_case(run, compared):
    comparison = compared(run("a", 0.2, time_limit=40), run("slow", 0.2, late=True, seconds=20.0))
    assert [row["Seconds"].text for row in table(comparison, "summary")] == ["1.00", "‡ 40.00"]


def test_only_runs_with_a_scheme_give_times_and_iterations(run, compared):
    runs = [run("a", 0.2, seconds=2.0, iterations=10), run("a", 0.4, seed=1, seconds=4.0, iterations=30)]
    (row,) = table(compared(*runs, run("a", None, seed=2, seconds=0.1)), "results")
    assert texts(row, "Iterations", "Seconds", "Time range", "Gap range") == [
        "20",
        "3.00",
        "2.00–4.00",
        "0.20000–0.40000",
    ]


def test_the_summary_counts_proofs_and_makes_the_best_bold(run, compared):
    rows = table(compared(run("a", 0.2, bound=0.2, status="optimal"), run("b", 0.5)), "summary")
    assert [row["Proofs"].text for row in rows] == ["1", "0"]
    for heading in ("Optimal", "At best known", "Mean gap", "Worst gap"):
        assert [row[heading].bold for row in rows] == [True, False]


def test_the_status_says_which_limit_was_reached(run, compared):
    limited = {"status": "time_limit", "iteration_limit": 5}
    runs = run("a", 0.2, iterations=5, **limited), run("b", 0.2, iterations=4, **limited)
    assert [row["Status"].text for row in table(compared(*runs), "results")] == ["iteration limit", "time limit"]


def test_paired_tests_take_the_median_seed_and_allow_for_their_number(run, compared):
    """One-sided on six cases has p = 2 / 64, and there are two tests. The best seed of b would beat a."""
    seeds = {"a": [0.2], "b": [0.1, 0.3, 0.3], "c": [0.5]}
    runs = [
        run(method, toll_gap * (1 + case / 10), instance=str(case), seed=seed)
        for case in range(6)
        for method, toll_gaps in seeds.items()
        for seed, toll_gap in enumerate(toll_gaps)
    ]
    row = table(compared(*runs), "paired")[0]
    assert texts(row, "First", "Second", "First better", "Second better") == ["a", "b", "6", "0"]
    assert (row["p"].value, row["Holm's p"].value) == pytest.approx((2 / 64, 4 / 64))


def test_a_target_is_timed_by_the_first_step_within_it_if_the_run_ends_there(run, compared):
    trace = [[1, 1.0, 150, 0.5], [2, 2.0, 120.5, 0.205], [3, 3.0, 120, 0.2]]
    stays, strays = run("a", 0.2, trace=trace), run("b", 0.5, trace=trace)
    (case,) = compared(stays, strays).cases
    assert [case.seconds_to_target(stays, target) for target in (1e-2, 1e-4)] == [2, 3]
    assert case.seconds_to_target(strays, 1e-2) == math.inf


def test_progress_is_drawn_for_the_median_seed(figures, run, compared):
    runs = [run("a", toll_gap, seed=seed) for seed, toll_gap in enumerate([0.6, 0.2, 0.4])]
    figure = progress.progress_chart(compared(*runs).cases[0], ["a"])
    assert figure.axes[0].lines[0].get_ydata().tolist() == [0.4]


def test_the_toll_table_shows_the_best_run_and_a_proof_wins_a_tie(run, compared):
    runs = run("worse", 0.5), run("search", 0.2), run("proof", 0.2 + 1e-12, status="optimal")
    assert table(compared(*runs), "tolls")[0]["Method"].text == "proof"


def test_results_within_the_tolerance_are_a_tie(run, compared):
    (row,) = table(compared(run("a", 0.2), run("b", 0.20005)), "paired")
    assert texts(row, "First better", "Ties") == ["0", "1"]


def test_a_share_counts_every_seed(run, compared):
    runs = [run("a", toll_gap, seed=seed) for seed, toll_gap in enumerate([0.2, 0.2, 0.5])]
    assert table(compared(*runs), "summary")[0]["At best known"].text == "2 of 3"


def test_the_profile_times_a_method_by_its_median_seed(figures, run, compared):
    runs = [run("b", 0.2, seed=seed, seconds=seconds) for seed, seconds in enumerate([1.0, 6.0, 9.0])]
    line = profiles.profile_chart(compared(run("a", 0.2, seconds=2.0), *runs)).axes[0].lines[1]
    assert line.get_xydata()[:2].tolist() == [[1, 0], [3, 1]]


def test_the_papers_figures_stand_only_beside_the_papers_problems(run, compared, braess):
    search = {"function": "local-search", "built_in": True, "fingerprint": fingerprint(braess)}
    runs = run("a", 0.0, k=1, **search), run("a", 0.0, k=2, **search), run("a", 0.5, k=3, given_max_toll=1, **search)
    assert [texts(row, "k", "Paper its.") for row in table(compared(*runs), "paper")] == [["1", "7"], ["2", "4"]]


@pytest.mark.parametrize(("toll_gap", "count"), [(0.005, 0), (0.2, 1)])
def test_no_plot_against_k_is_drawn_where_every_method_is_at_zero(figures, run, compared, toll_gap, count):
    comparison = compared(run("a", toll_gap, k=1), run("a", 0.0, k=2))
    assert len(list(against_k.figures_against_k(comparison, None))) == count


def test_a_table_too_wide_for_a_page_is_split_and_keeps_every_column(run, compared):
    text = as_latex(named(compared(*(run(f"method-number-{n}", n / 100) for n in range(12))), "gaps"))
    assert text.count(r"\begin{table*}") == text.count("net & 1 &") == 3
    assert all(text.count(f"method-number-{n} ") == 1 for n in range(12))


def test_summaries_use_only_the_cases_that_all_methods_have(run, compared):
    runs = [run("a", 0.6, instance="hard"), run("c", 0.1, instance="hard"), run("a", 0.2), run("c", 0.3)]
    comparison = compared(*runs, run("b", 0.25))
    assert [row["Mean gap"].text for row in table(comparison, "summary")] == ["0.00000", "0.10000", "0.05000"]
    for name in ("summary", "targets"):
        assert "not every method was run there: 1 of 2 cases" in named(comparison, name).caption


def test_methods_with_no_case_in_common_get_no_summary(run, compared):
    comparison = compared(run("a", 0.6, instance="hard"), run("b", 0.2))
    assert not {"summary", "targets"} & {each.name for each in all_tables(comparison)}
    assert opening(comparison)[0].subject == "No summary:"


def test_a_case_with_more_seeds_weighs_no_more(run, compared):
    runs = [run("best", 0.1), run("best", 0.1, instance="easy"), run("many", 0.5)]
    runs += [run("many", 0.1, instance="easy", seed=seed) for seed in range(3)]
    row = table(compared(*runs), "summary")[1]
    assert (row["Mean gap"].value, row["At best known"].value) == pytest.approx((0.2, 0.5))


def test_no_line_crosses_a_k_that_was_not_run(figures, run, compared):
    cases = compared(*(run("a", 1 / (1 + k), k=k) for k in (1, 3, 4))).cases
    (axes,) = against_k.chart_against_k(cases, ["a"]).axes
    np.testing.assert_equal(axes.lines[0].get_xdata(), [1, math.nan, 3, 4])


def test_no_line_joins_two_variants_of_an_instance(figures, run, compared):
    comparison = compared(run("a", 0.5, k=1), run("a", 0.4, k=2, given_max_toll=3.0))
    assert not list(against_k.figures_against_k(comparison, None))


def test_methods_are_tested_against_the_chosen_one(run, compared):
    comparison = replace(compared(run("a", 0.2), run("b", 0.3), run("c", 0.4)), against="b")
    rows = [texts(row, "First", "Second", "Verdict") for row in table(comparison, "paired")]
    assert rows == [["b", "a", "too few cases"], ["b", "c", "too few cases"]]


def test_enough_cases_give_a_verdict(run, compared):
    gaps = {"a": 0.3, "b": 0.2}
    runs = [run(name, gap * (1 + at / 10), instance=str(at)) for at in range(6) for name, gap in gaps.items()]
    assert table(compared(*runs), "paired")[0]["Verdict"].text == "second is better"


def test_every_table_says_which_code_ran(run, compared):
    for each in all_tables(compared(run("a", 0.2, code="0123456789"), run("b", 0.3, code="abcdefabcdef"))):
        assert "(code 01234567) and ktoll 0.1.0 (code abcdefab)" in each.caption


def test_the_opening_sentence_keeps_proved_and_open_cases_apart(run, compared):
    runs = [run("proof", 0.2, bound=0.2), run("a", 0.205, seconds=2.0)]
    runs += [run("proof", 0.9, instance="open"), run("a", 0.4, instance="open", seconds=4.0)]
    assert " ".join(opening(compared(*runs))[1]) == (
        "a is optimal on 0 of 1 proved case and within 0.01 on 1; is at the best known on 1 of 1 case with no proof "
        "and within 0.01 of it on 1 (on 1, the best known is only its own result); "
        "worst gap 0.0050, on net at k = 1; median time 3.0 s, longest 4.0 s."
    )


def test_the_answer_sets_gaps_and_seconds_beside_the_optimum(run, compared):
    comparison = compared(run("a", 0.2, bound=0.2), run("b", 0.5, seconds=12.0), run("a", 0.3, instance="open"))
    rows = [texts(row, "Best", "Is", "a", "b") for row in table(comparison, "answer")]
    assert rows == [["0.20000", "proved", "0 (1.00)", "0.3000 (12.0)"], ["0.30000", "best known", "0 (1.00)", ""]]
    assert "a gap,a seconds,b gap,b seconds" in as_csv(named(comparison, "answer"))


def test_the_papers_search_is_drawn_pass_by_pass(figures, run, compared):
    trace = [[0, 0.0, 200, 1.0], [1, 0.1, 150, 0.5], [1, 0.1, 170, 0.7], [2, 0.2, 190, 0.9], [2, 0.3, 150, 0.5]]
    search = run("paper", 0.5, function="local-search", built_in=True, trace=trace)
    (figure,) = iterations.iteration_figures(compared(run("other", 0.2), search), None)
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[0, 1.0], [1, 0.7], [2, 0.9]]


def test_a_label_that_stands_for_two_methods_is_flagged_in_every_table(run, compared):
    comparison = compared(run("ours", 0.5, function="greedy"), run("ours", 0.4, k=2, function="anneal"))
    assert all("MIXED METHODS" in each.caption for each in all_tables(comparison))


def test_a_label_does_not_hide_its_method_or_its_parameters(run, compared):
    comparison = compared(run("exact", 0.5, function="greedy", parameters={"size": 2}))
    assert opening(comparison)[0].subject == "exact (greedy, size = 2)"


def test_every_caption_has_the_limits_and_says_if_runs_are_missing(run, compared):
    comparison = compared(run("a", 0.5, iteration_limit=2), run("b", 0.4, iteration_limit=300))
    comparison = replace(comparison, contents=replace(comparison.contents, pending=3))
    for each in all_tables(comparison):
        assert "15 s, 2 iterations, 1 seed for a; 15 s, 300 iterations, 1 seed for b" in each.caption
        assert "UNFINISHED" in each.caption


def test_a_loose_tolerance_is_no_proof(run, compared):
    comparison = compared(run("a", 0.5, bound=0.1, status="optimal", tolerance=0.5))
    assert table(comparison, "summary")[0]["Proofs"].text == "0"
    assert table(comparison, "results")[0]["Status"].text == "within 0.5"


def test_copies_of_a_problem_are_one_case_in_a_test(run, compared):
    same = {"fingerprint": "same", "case": "same"}
    runs = [run(name, gap, instance=str(at), **same) for at in range(6) for name, gap in (("a", 0.2), ("b", 0.3))]
    assert texts(table(compared(*runs), "paired")[0], "First better", "Verdict") == ["1", "too few cases"]


def test_progress_ends_at_the_scheme_that_was_returned(figures, run, compared):
    case = compared(run("a", 0.9, trace=[[1, 1.0, 120, 0.2], [2, 2.0, 190, 0.9]])).cases[0]
    assert progress.progress_chart(case, ["a"]).axes[0].lines[0].get_ydata().tolist() == [0.2, 0.9]


def test_the_opening_sentence_tells_of_crashes(run, compared):
    assert "it crashed in 1 of 1 run" in opening(compared(run("a", 0.5, status="error")))[0].rest
