"""The manual's examples run, and print what it says that they print."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from ktoll.experiments import solve
from ktoll.problem import DriverClass, TollProblem, load_instance

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "results/baseline/README.md"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("page", "network"), [("docs/python.md", "braess"), ("docs/frontier.md", "braess"), ("docs/sites.md", "SiouxFalls")]
)
def test_the_python_examples(page, network, instance):
    instance(network)  # skips the test if it is not there
    example = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page, None, 0)
    results = doctest.DocTestRunner().run(example)
    assert results.failed == 0 and results.attempted >= 5


def test_the_page_on_adding_a_method(cli, rows):
    page = "docs/adding-a-method.md"
    Path("my_method.py").write_text(blocks(page, "python")[0])
    Path("my_suite.toml").write_text(blocks(page, "toml")[0])
    for line in "".join(blocks(page, "sh")).splitlines():
        status, reply, err = cli(*shlex.split(line)[1:])
        assert status == 0, err
        if "report" in reply:
            own = [row for row in rows(Path(reply["report"]).parent) if "search" in row["method"]]
            assert own and all(float(row["toll_gap"]) < 1 and not row["false_claims"] for row in own)


def test_a_method_can_be_called_as_the_manual_shows():
    method, call, _ = blocks("docs/adding-a-method.md", "python")
    names = {}
    exec(method + call.replace("from my_method import random_search", ""), names)
    assert names["score"].toll_gap < 1


def test_a_time_becomes_a_toll_as_the_manual_shows():
    classes = [DriverClass("bus", 0, 0, 0.5), DriverClass("lorry", 3, 2, 0.5)]
    names = {"problem": TollProblem(load_instance("braess", classes=classes), 1), "delay": 4}
    exec(blocks("docs/adding-a-method.md", "python")[2], names)
    assert names["toll"] == 6


def test_the_page_on_other_languages(cli):
    page = "docs/other-languages.md"
    Path("outside.py").write_text(blocks(page, "python")[0])
    Path("search.sh").write_text(blocks(page, "bash")[0])
    exported, solved = (cli(*shlex.split(line)[1:])[1] for line in blocks(page, "sh")[:2])
    assert Path(exported["net_file"]).name == "nine-node-x1.5_net.tntp"
    assert solved["status"] == "converged"
    assert solved["toll_gap"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("ending", "iteration_limit", "status"),
    [("sleep 600", 1, "time_limit"), ("printf '3 1'; exit 3", 9, "error"), ("echo 1 1 2 1; sleep 600", 9, "error")],
)
def test_an_outside_program_that_hangs_or_fails_keeps_its_scheme(braess, ending, iteration_limit, status):
    names = {}
    exec(blocks("docs/other-languages.md", "python")[0], names)
    Path("search.sh").write_text(f"echo 3 20; {ending}")
    result = solve(TollProblem(braess, k=1), names["outside"], iteration_limit=iteration_limit)
    assert result.status == status
    assert result.score.tolls.tolist() == [0, 0, 20, 0, 0]


def test_checking_a_scheme_from_outside(cli):
    for line in blocks("docs/other-languages.md", "sh")[-1].splitlines():
        status, reply, err = cli(*shlex.split(line, comments=True)[1:])
        assert status == 0, err
        assert reply.get("optimality_gap", 0) <= 1e-5


def test_the_suite_in_the_manual_plans(cli):
    Path("suite.toml").write_text(blocks("docs/experiments.md", "toml")[0])
    assert cli("compare", "--suite", "suite.toml", "--dry-run")[1]["runs"] > 0


@pytest.mark.parametrize(
    "page", ["README.md", "docs/proofs.md", "docs/elastic-demand.md", "docs/frontier.md", "docs/sites.md"]
)
def test_the_commands_on_bundled_instances(cli, page):
    commands = "".join(blocks(page, "sh")).splitlines()
    lines = [line for line in commands if re.match(r"ktoll \w+ (braess|nine-node)", line)]
    assert lines
    for line in lines:
        assert cli(*shlex.split(line, comments=True)[1:])[0] == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
