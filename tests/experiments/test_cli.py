import json
import subprocess
import sys

import pytest

SCORE_KEYS = {"tstt", "tstt_ue", "tstt_so", "toll_gap", "revenue", "tolls"}


@pytest.mark.parametrize("solver", ["native", "ipopt"])
@pytest.mark.parametrize(("objective", "tstt"), [("ue", 7200 / 13), ("so", 504)])
def test_assign(cli, solver, objective, tstt):
    status, reply, _ = cli("assign", "BRAESS", "--solver", solver, "--objective", objective)
    assert status == 0 and {"beckmann", "seconds"} <= reply.keys()
    assert reply["tstt"] == pytest.approx(tstt) and abs(reply["relative_gap"]) < 1e-7


def test_assign_says_when_it_stopped_short(cli):
    reply = cli("assign", "generated-0", "--iteration-limit", 1, "--gap", 1e-300)[1]
    assert not reply["converged"] and "NOT CONVERGED" in reply["notes"][0]


def test_what_solve_prints_can_be_evaluated(cli, tmp_path):
    status, solved, _ = cli("solve", "braess", "--k", 1, "--method", "exact", "--out", tmp_path / "links.csv")
    assert (
        status == 0
        and SCORE_KEYS | {"method", "k", "seed", "status", "lower_bound", "max_toll", "seconds"} <= solved.keys()
    )
    assert solved["tolls"] == [{"link": 3, "from": 2, "to": 3, "toll": pytest.approx(12)}]
    assert solved["max_toll"] == pytest.approx(4 * 1200 / 13)
    (tmp_path / "solved.json").write_text(json.dumps(solved))
    for file in ("solved.json", "links.csv"):
        scored = cli("evaluate", "braess", "--tolls", tmp_path / file)[1]
        assert all(scored[key] == solved[key] for key in SCORE_KEYS)


def test_solve_takes_fixed_links_and_parameters(cli, tmp_path):
    (tmp_path / "links.txt").write_text("1\n")
    reply = cli("solve", "braess", "--k", 2, "--links", tmp_path / "links.txt", "--iteration-limit", 50)[1]
    assert [toll["link"] for toll in reply["tolls"]] == [1]
    assert cli("solve", "braess", "--k", 1, "--method", "local-search", "--set", "epsilon=1")[1]["iterations"] == 0


def test_first_best_and_list(cli):
    reply = cli("first-best", "nine-node", "--objective", "mintb")[1]
    assert reply.keys() >= SCORE_KEYS and len(reply["tolls"]) == reply["lower_bound"] == 5
    listed = cli("list")[1]
    assert listed["instances"][0]["links"] == 5 and listed["solvers"]["Ipopt (casadi)"] and "exact" in listed["methods"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("assign nowhere/at/all", "no such file"),
        ("assign braess --threads 0", "threads"),
        ("assign braess --gap nan", "gap"),
        ("assign braess --out flows.xlsx", "must end in"),
        ("solve braess --k -1", "k must be"),
        ("solve braess --k 1 --time-limit 0", "time limit"),
        ("solve braess --k 1 --seed -1", "seed"),
        ("solve braess --k 1 --method anneal --set hat=1", "Did you mean 'hot'"),
        ("solve braess --k 1 --method absent.py", "no such file"),
        ("write-model braess --model kkt --out m.nl", "needs --k"),
        ("compare --suite papers", "Did you mean 'paper'"),
        ("report nowhere", "no stored runs"),
        ("fetch Atlantis", "unknown public network"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(cli, arguments, message):
    status, reply, err = cli(*arguments.split())
    assert (status, reply) == (2, None) and message in err


def test_help_loads_no_solver():
    code = "import sys, ktoll.experiments.cli as cli; cli.build_parser().format_help(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "argparse" in loaded and not {"numpy", "numba", "pyomo", "highspy", "casadi"} & set(loaded)
