"""Classes in suites, in stored runs and in reports."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from ktoll.assignment import evaluate
from ktoll.experiments import load_runs, plot_classes, plot_scheme, run_suite, solve
from ktoll.experiments.naming import instance_name
from ktoll.experiments.report.comparison import Comparison
from ktoll.experiments.report.figures.classes import class_figures
from ktoll.experiments.report.runs_csv import runs_csv
from ktoll.experiments.report.tables import all_tables
from ktoll.experiments.running.outcome import outcome_of
from ktoll.experiments.running.record import Run
from ktoll.experiments.running.store import Store
from ktoll.experiments.suite import plan
from ktoll.problem import DriverClass, InputError, load_instance
from ktoll.problem.instance import fingerprint

INLINE = """instances = "fork"
classes = [{ name = "poor", share = 0.5, value_of_time = 0.5 }, { name = "rich", share = 0.5, value_of_time = 2 }]
"""


def task_of(**settings):
    (task,) = plan({"instances": "fork", "methods": "top-marginal"} | settings)
    return task


def stored(answer=lambda problem, budget: {1: 2}, **settings):
    """The store, after one more run in this process."""
    task, store = task_of(**settings), Store(Path("out"))
    store.announce([task])
    store.add(task, Run.of(task, outcome_of(task.case.problem, solve(task.case.problem, answer))))
    return store


def tables_of(store):
    return {table.name: table for table in all_tables(Comparison.of(store.contents()))}


@pytest.mark.parametrize(
    ("old", "new"), [("rich", "wealthy"), ("0.5,2,1", "0.5,6,3"), ("0.5,2,1", "0.5,3,1")], ids=["name", "pays", "value"]
)
def test_an_edited_file_makes_another_run_with_another_name(old, new):
    before = task_of(classes="two.csv")
    Path("two.csv").write_text(Path("two.csv").read_text().replace(old, new))
    after = task_of(classes="two.csv")
    assert after.key != before.key
    assert instance_name(after.case.problem.instance) != instance_name(before.case.problem.instance)


def test_trips_that_move_between_like_classes_make_another_run():
    Path("own.csv").write_text(Path("own.csv").read_text().replace("0.5", "2"))
    before = task_of(classes="own.csv")
    Path("poor.csv").write_text("origin,destination,trips\n1,2,2\n")
    Path("rich.csv").write_text("origin,destination,trips\n1,2,6\n")
    after = task_of(classes="own.csv")
    assert after.case.fingerprint == before.case.fingerprint
    assert after.key != before.key


def test_a_report_does_not_mix_classes_of_one_fingerprint():
    stored(classes="two.csv", methods={"name": "top-marginal", "label": "earlier"})
    assert [run.method for run in stored(classes="lorries.csv").contents().runs] == ["top-marginal"]


@pytest.mark.parametrize("classes", ["two.csv", "own.csv"])
def test_they_survive_the_store(classes, figures):
    store = stored(classes=classes)
    (run,) = store.contents().runs
    assert [each._asdict() for each in run.scored.classes] == figures
    assert fingerprint(store.instance(run)) == run.fingerprint
    assert [each._asdict() for each in evaluate(store.instance(run), {1: 2}).classes] == figures


@pytest.mark.parametrize(("settings", "version"), [({}, 1), ({"classes": "one.csv"}, 3), ({"classes": "two.csv"}, 3)])
def test_only_a_run_with_classes_is_closed_to_earlier_releases(settings, version):
    stored(**settings)
    (path,) = Path("out/runs").iterdir()
    assert json.loads(path.read_text())["format"] == version
    assert ("classes" in path.read_text().replace(Path.cwd().name, "")) == bool(settings)


def test_a_run_with_impossible_classes_is_damaged():
    store = stored(classes="two.csv")
    (path,) = Path("out/runs").iterdir()
    path.write_text(path.read_text().replace('"value_of_time": 0.5', '"value_of_time": 0'))
    assert store.contents().damaged == [path.name]


def test_runs_csv_has_them(figures):
    Path("alone").mkdir()
    Path("alone/runs.csv").write_text(runs_csv(Comparison.of(stored(classes="two.csv").contents())))
    (cell,) = load_runs("alone")["classes"]
    assert cell == load_runs("out")["classes"][0]
    classes = json.loads(cell)
    assert [each.pop("share") for each in classes] == [0.5, 0.5]
    assert classes == figures


def test_a_dask_worker_tells_apart_instances_that_differ_only_in_classes(cluster):
    """It keeps its last instance from one suite to the next. The method was written for one class."""

    def toll_of_two(problem, budget):
        return {1: 2}

    cluster.add_worker()
    for name in ("two", "lorries"):
        suite = {"instances": "fork", "classes": f"{name}.csv", "seeds": 1, "methods": toll_of_two}
        run_suite(suite, name, scheduler=cluster.address)
    assert [load_runs(name)["revenue"][0] for name in ("two", "lorries")] == pytest.approx([8, 24])


def test_a_suite_gives_them_inline_or_in_a_file_beside_it(fork):
    Path("inline.toml").write_text(INLINE)
    assert plan("inline.toml")[0].case.problem.instance.classes == fork.classes
    shutil.move("two.csv", "fork/kinds.csv")
    Path("fork/suite.toml").write_text('instances = "braess"\nclasses = "kinds.csv"')
    assert plan("fork/suite.toml")[0].case.problem.instance.classes == fork.classes


def test_the_manuals_inline_classes_plan():
    page = (Path(__file__).parents[3] / "docs/experiments.md").read_text("utf-8")
    Path("manual.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    assert [each.pays for each in plan("manual.toml")[0].case.problem.instance.classes] == [1, 2.5]


def test_a_dict_gives_them_as_objects_or_as_frames_that_print_alike():
    frames = [pd.DataFrame({"class": ["all"], "value_of_time": [value]}) for value in (2, 2 + 1e-9, 2 + 2e-9)]
    given = [*frames, [DriverClass("all", 3)], []]
    cases = [{"classes": each, "k": k} for k, each in enumerate(given)]
    instances = [task_of(cases=[case]).case.problem.instance for case in cases]
    assert [[each.value_of_time for each in own.classes] for own in instances] == [[2], [2 + 1e-9], [2 + 2e-9], [3], []]
    with pytest.raises(InputError, match="give one a `name`"):
        task_of(cases=cases[1:3])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("value_of_time = 2", "value_of_tme = 2", "Did you mean 'value_of_time'"),
        (", value_of_time = 2", "", "a name and a value_of_time"),
        ("value_of_time = 2", "value_of_time = 0", "class rich: the value of time"),
        ("value_of_time = 2", 'value_of_time = "2"', "must be a number"),
        ('"rich", share = 0.5', '"rich", share = 0.6', "add up to 1.1"),
        ("[{", '["two.csv", {', "must be a table"),
        ("[{", "3 # ", "a file or a list of tables"),
    ],
)
def test_bad_inline_classes_are_refused(old, new, cause):
    Path("inline.toml").write_text(INLINE.replace(old, new))
    with pytest.raises(InputError, match=cause):
        plan("inline.toml")


@pytest.mark.parametrize(("name", "tstt"), [("three", 2408.126326), ("exempt", 2472.707776)])
def test_the_shipped_tables_give_an_independent_solvers_values(shipped, name, tstt):
    score = evaluate(load_instance("nine-node", classes=shipped(name)), {3: 4, 6: 8, 15: 4})
    assert score.tstt == pytest.approx(tstt, rel=1e-7)


def test_every_case_of_the_shipped_suite_has_classes(instance):
    instance("SiouxFalls")
    assert {len(task.case.problem.instance.classes) for task in plan("classes")} == {3}


def test_classes_that_were_added_in_python_are_named(fork, braess):
    assert "(2 classes #" in instance_name(replace(braess, classes=fork.classes))
    assert instance_name(replace(fork, classes=())) == "fork"


def test_the_table_of_who_gains():
    table = tables_of(stored(classes="two.csv"))["classes"]
    assert [[cell.text for cell in row[3:]] for row in table.rows] == [
        ["poor", "0.5", "1", "4.000", "7.0000", "7.0000", "0.0000", "0.00", ""],
        ["rich", "2", "1", "4.000", "7.0000", "6.0000", "-1.0000", "-14.29", ""],
        ["(all)", "", "", "8.000", *[""] * 4, "8.00"],
    ]
    assert {"Value of time (money/time)", "Cost after (time)", "Revenue (money)"} <= set(table.header)
    assert "≥" not in table.caption


def test_an_exempt_class_with_no_value_of_time_is_shown_so():
    Path("free.csv").write_text("class,share,value_of_time,pays\nfree,0.5,,0\nrest,0.5,1,1\n")
    table = tables_of(stored(classes="free.csv"))["classes"]
    assert table.rows[0][4].text == "any"
    assert "values of time any, 1" in table.caption


@pytest.mark.parametrize("name", ["tolls", "classes"])
def test_an_open_revenue_is_marked_and_has_its_range(tied, name):
    table = tables_of(stored(classes=tied))[name]
    revenues = [cell for text, cell in zip(table.header, table.rows[-1], strict=True) if text.startswith("Revenue")]
    assert [cell.text for cell in revenues] == ["≥ 8.00", "24.00"]
    assert "≥ marks a revenue that is open" in table.caption


def test_a_revenue_that_existing_tolls_leave_open_is_marked():
    """Two roads of constant time cost 3 each with their tolls."""
    Path("fork/links.csv").write_text("from,to,capacity,free_flow_time,b,power\n1,2,1,1,0,1\n1,2,1,1,0,1\n")
    Path("paid.csv").write_text("link,toll\n2,2\n")
    table = tables_of(stored(existing_tolls="paid.csv", max_toll=5))["tolls"]
    assert [cell.text for cell in table.rows[0][-3:-1]] == ["≥ 0.00", "16.00"]


def test_the_figure_gives_an_open_revenue_as_a_range(tied):
    axes = plot_classes(load_instance("fork", classes=tied), {1: 2}, Figure().subplots())
    assert "from 8.00 to 24.00" in axes.get_title().replace("\n", " ")


def test_a_long_title_stays_within_the_figure(fork):
    axes = plot_classes(replace(fork, name="metropolitan_area_" * 4), {1: 2})
    axes.figure.draw_without_rendering()
    title, width = axes.title.get_window_extent(), axes.figure.bbox.width
    pyplot.close(axes.figure)
    assert title.x0 >= 0
    assert title.x1 <= width


@pytest.mark.parametrize("name", ["answer", "summary", "results", "tolls", "classes"])
def test_a_caption_says_what_the_classes_are_and_what_is_money(name):
    caption = tables_of(stored(classes="lorries.csv"))[name].caption
    assert "revenue are money, while TSTT and costs are time" in caption
    assert "have shares 0.5, 0.5 and values of time 0.5, 6, and pay 1, 3 times each toll" in caption


@pytest.mark.parametrize(
    ("settings", "count"),
    [({"classes": "two.csv"}, 1), ({}, 0), ({"classes": "two.csv", "answer": lambda *_: None}, 0)],
)
def test_only_a_scheme_with_classes_gets_the_table_and_the_figure(settings, count):
    store = stored(**settings)
    assert ("classes" in tables_of(store)) == bool(count)
    assert len(list(class_figures(Comparison.of(store.contents()), store))) == count


def test_the_figure_shows_each_class_before_and_after(fork):
    axes = plot_classes(fork, {1: 2}, Figure().subplots())
    points = {line.get_label(): line.get_xydata().round(6).tolist() for line in axes.lines}
    assert points == {"before": [[7, 0], [7, 1]], "after: same": [[7, 0]], "after: gains": [[6, 1]]}
    assert [label.get_text() for label in axes.get_yticklabels()] == ["poor\nVOT 0.5, pays 1", "rich\nVOT 2, pays 1"]
    assert "Revenue 8.00; tolls are money" in axes.get_title()


def test_the_figure_needs_classes(braess):
    with pytest.raises(InputError, match="has no classes"):
        plot_classes(braess, None)


def test_a_map_says_that_its_tolls_are_money(fork):
    assert "Tolls are money" in plot_scheme(fork, {1: 2}, Figure().subplots()).get_xlabel()
