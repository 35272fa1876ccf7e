"""What results and commands say of classes."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from ktoll.experiments import frontier, solve
from ktoll.experiments.cli import main
from ktoll.problem import InputError, TollProblem, load_instance

FORK = ("fork", "--classes", "two.csv")
TOLLED = [("evaluate",), ("evaluate", "--k", 1), ("assign",)]


def toll_of_two(problem, budget):
    return {1: 2}


@pytest.fixture
def text(capsys):
    def run(*arguments):
        main(list(map(str, arguments)))
        return capsys.readouterr().out

    return run


def test_a_result_has_each_classes_figures(fork, figures):
    result = solve(TollProblem(fork, 1), toll_of_two)
    assert [each._asdict() for each in result.classes] == figures
    assert result.to_frame()["classes"][0] == figures
    assert "tolls are money" in repr(result)


def test_a_result_at_its_cap_says_that_it_is_money(fork):
    assert "max_toll (2 in money)" in solve(TollProblem(fork, 1, max_toll=2), toll_of_two).notes[0]


@pytest.mark.parametrize("command", TOLLED)
def test_a_command_gives_the_figures(cli, command, figures):
    reply = cli(*command, *FORK, "--tolls", "toll.csv")[1]
    assert reply["tstt"] == pytest.approx(48)
    assert reply["classes"] == figures


@pytest.mark.parametrize("command", TOLLED)
def test_revenue_is_what_is_paid_and_not_toll_times_flow(cli, command):
    assert cli(*command, "fork", "--classes", "lorries.csv", "--tolls", "toll.csv")[1]["revenue"] == pytest.approx(24)


@pytest.mark.parametrize("command", TOLLED)
def test_an_open_revenue_is_the_least_and_has_a_note(cli, command, tied):
    reply = cli(*command, "fork", "--classes", tied, "--tolls", "toll.csv")[1]
    assert reply["revenue"] == pytest.approx(8, rel=1e-5)
    assert "the least is given" in " ".join(reply["notes"])


@pytest.mark.parametrize("command", TOLLED)
def test_without_classes_nothing_speaks_of_them(cli, text, command):
    assert "classes" not in cli(*command, "fork", "--tolls", "toll.csv")[1]
    assert "money" not in text(*command, "fork", "--tolls", "toll.csv")


@pytest.mark.parametrize("command", TOLLED)
def test_a_heading_in_minutes_is_refused(cli, command):
    Path("toll.csv").write_text("link,toll (min)\n1,2\n")
    assert "in the money of" in cli(*command, *FORK, "--tolls", "toll.csv")[2]


@pytest.mark.parametrize(
    "command", [("solve", "--start"), ("solve", "--sites"), ("compare", "--dry-run", "--sites")], ids=" ".join
)
def test_a_start_or_a_cap_in_minutes_is_refused(cli, command):
    Path("minutes.csv").write_text("link,toll (min),max_toll (min)\n1,2,2\n")
    instance = ("--instance", *FORK) if "compare" in command else FORK
    assert "in the money of" in cli(*command, "minutes.csv", *instance, "--k", 1)[2]


@pytest.mark.parametrize(
    "line",
    [
        r"revenue +8 in money",
        r"max toll +5 in money",
        r"max toll 5 in money, two-way, levels 2 in money\)",
        r"level *\nsite +in money",
        r"toll\nlink +from +to +in money",
        r"cost of a trip, in time",
        r"poor +0.5 +1 +4.000 +7.0000 +7.0000 +0.0000 +0.00",
        r"rich +2 +1 +4.000 +7.0000 +6.0000 +-1.0000 +-14.29",
    ],
)
def test_the_text_tells_money_from_time(text, line):
    Path("fork/links.csv").write_text(
        Path("fork/links.csv").read_text().replace("1,2,1,7", "1,3,1,7") + "3,2,1,0,0,1\n"
    )
    rules = ("--k", 1, "--max-toll", 5, "--levels", 2, "--two-way")
    assert re.search(line, text("evaluate", *FORK, "--tolls", "toll.csv", *rules))


def test_the_system_optimum_has_no_figures_by_class(cli):
    reply = cli("assign", *FORK, "--objective", "so")[1]
    assert reply["classes"] == []
    assert reply["revenue"] is None


def test_od_pairs_are_by_class(cli):
    cli("evaluate", *FORK, "--tolls", "toll.csv", "--od", "od.csv")
    assert pd.read_csv("od.csv").set_index("class")["cost_after"].to_dict() == pytest.approx({"poor": 7, "rich": 6})


def test_od_pairs_do_not_replace_the_classes(cli):
    assert "both --od and --classes" in cli("evaluate", *FORK, "--tolls", "toll.csv", "--od", "two.csv")[2]


def test_a_model_gives_its_unit_of_toll(cli):
    """With one class, a unit of time is worth its value of time."""
    Path("one.csv").write_text("class,value_of_time\nall,3\n")
    reply = cli("write-model", "fork", "--classes", "one.csv", "--model", "kkt", "--k", 1, "--out", "kkt.nl")[1]
    assert reply["toll_unit"] == pytest.approx(3 * reply["time_unit"])


def test_first_best_refuses_classes(cli):
    assert "takes no classes" in cli("first-best", *FORK, "--objective", "minsys")[2]


@pytest.mark.parametrize("command", ["evaluate", "assign"])
@pytest.mark.parametrize(
    ("found_for", "given", "note"),
    [
        ((), ("--demand-scale", 0.5), "whose TSTT at UE is 56; here it is 20"),
        ((), ("--classes", "two.csv"), "taken as money"),
        (("--classes", "two.csv"), (), "taken as time"),
        (("--classes", "two.csv"), ("--classes", "lorries.csv"), "whose classes are not those given here"),
        (("--classes", "two.csv"), ("--classes", "own.csv"), None),
        ((), (), None),
    ],
)
def test_tolls_that_were_found_for_another_instance_get_a_note(cli, command, found_for, given, note):
    Path("found.json").write_text(json.dumps(cli("evaluate", "fork", *found_for, "--tolls", "toll.csv")[1]))
    notes = cli(command, "fork", *given, "--tolls", "found.json")[1]["notes"]
    assert [note in each for each in notes if "were found for" in each] == [True] * bool(note)


@pytest.mark.parametrize(
    "command",
    [
        "evaluate --tolls toll.csv --existing-tolls found.json",
        "solve --k 1 --iteration-limit 1 --start found.json",
        "best-known --file best.json --add found.json --k 1 --instance",
    ],
)
@pytest.mark.parametrize(("found_for", "given", "note"), [(("fork",), FORK, "as money"), (FORK, ("fork",), "as time")])
def test_every_door_for_tolls_tells_money_from_time(cli, command, found_for, given, note):
    Path("found.json").write_text(json.dumps(cli("evaluate", *found_for, "--tolls", "toll.csv")[1]))
    assert f"taken {note}" in " ".join(cli(*command.split(), *given)[1]["notes"])


def test_a_frontier_marks_an_open_revenue(text, tied):
    text("frontier", "fork", "--classes", tied, "--max-k", 1, "--levels", 2, "--iteration-limit", 20, "--out", "out")
    assert "| ≥ 8.00 | 24.00 |" in Path("out/frontier.md").read_text("utf-8")
    assert "≥ marks a revenue" in Path("out/frontier.md").read_text("utf-8")


def test_the_manuals_method_works_unchanged(cli):
    page = (Path(__file__).parents[3] / "docs/adding-a-method.md").read_text("utf-8")
    Path("my_method.py").write_text(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0])
    status, reply, _ = cli("solve", *FORK, "--k", 1, "--method", "my_method.py", "--iteration-limit", 100)
    assert status == 0
    assert reply["toll_gap"] < 0.05
    assert [each["name"] for each in reply["classes"]] == ["poor", "rich"]


def test_a_frontier_goes_on_where_no_tolls_reach_the_system_optimum():
    """The optimum has 3 trips on the road and TSTT 47, but 4 are exempt, and TSTT falls only from 56 to 48."""
    Path("free.csv").write_text("class,share,value_of_time,pays\nfree,0.5,1,0\nrest,0.5,1,1\n")
    curve = frontier(load_instance("fork", classes="free.csv"), 2, "exact", point_cost=1)
    assert [score.toll_gap for score in curve.scores] == pytest.approx([1, 1 / 9, 1 / 9], abs=1e-4)
    assert curve.proved == [True] * 3
    assert curve.best_k == 1


def test_the_frontier_command_gives_classes_and_revenue(text, figures):
    printed = text("frontier", *FORK, "--max-k", 1, "--levels", 2, "--iteration-limit", 20, "--out", "out")
    assert json.loads(Path("out/frontier.json").read_text())["points"][1]["classes"] == figures
    assert pd.read_csv("out/frontier.csv")["Revenue"].tolist() == pytest.approx([0, 8])
    assert "revenue are money" in Path("out/frontier.md").read_text("utf-8")
    assert "cost of a trip at k = 1" in printed


def test_a_checkpoint_is_for_its_own_classes(nine_node, shipped):
    problem = TollProblem(load_instance("nine-node", classes=shipped("three")), 1, max_toll=50)
    solve(problem, "enumerate", checkpoint="proof", iteration_limit=5)
    with pytest.raises(InputError, match="another network, demand or classes"):
        solve(TollProblem(nine_node, 1, max_toll=50), "enumerate", checkpoint="proof")
