from dataclasses import replace
from pathlib import Path

import pytest

from ktoll.experiments.suite import plan
from ktoll.problem import InputError, load_instance
from ktoll.problem.catalog.candidates import named_candidates

TNTP = """<NUMBER OF LINKS> 3
~ init_node term_node capacity length free_flow_time b power speed toll link_type ;
1 2 1 5 1 1 1 0 0 1 ;
1 3 1 5 1 1 1 0 1.000000 1 ;
3 2 1 5 1 1 1 0 0.25 1 ;
"""
CSV = "from,to,capacity,length,free_flow_time,b,power,toll\n1,2,1,5,1,1,1,0\n1,3,1,5,1,1,1,1\n3,2,1,5,1,1,1,0.25\n"


@pytest.fixture(params=[("net.tntp", TNTP), ("links.csv", CSV)], ids=["tntp", "csv"])
def town(request, tmp_path, monkeypatch):
    """Links 2 and 3 have a toll in the file."""
    monkeypatch.chdir(tmp_path)
    (folder := Path("town")).mkdir()
    name, links = request.param
    (folder / name).write_text(links)
    (folder / "trips.csv").write_text("origin,destination,trips\n1,2,4\n")
    return folder


@pytest.mark.parametrize("options", [{}, {"distance_factor": 2}, {"toll_factor": 0}, {"elasticity": 0.3}])
def test_the_links_with_a_toll_are_the_candidates(town, options):
    assert named_candidates("network", load_instance(town, **options).scaled(2)) == ([2, 3], [])


def test_the_command_line_keeps_to_them(town, cli):
    """Unrestricted, the best toll is on link 1."""
    _, reply, _ = cli("solve", town, "--k", 1, "--candidates", "network", "--method", "top-marginal")
    assert reply["toll_gap"] == pytest.approx(1)


def test_a_suite_takes_the_word_unless_a_file_beside_it_has_that_name(town):
    (suite := Path("suites/own.toml")).parent.mkdir()
    suite.write_text('instances = "../town"\ncandidates = "network"\n')
    Path("network").write_text("1\n")
    assert plan(str(suite))[0].case.problem.candidate_links == [2, 3]
    Path("suites/network").write_text("3\n")
    assert plan(str(suite))[0].case.problem.candidate_links == [3]


def test_a_network_without_tolls_is_refused(nine_node):
    with pytest.raises(InputError, match="no link has a toll"):
        named_candidates("network", nine_node)


def test_an_instance_without_a_file_is_refused(roads):
    with pytest.raises(InputError, match="not read from files"):
        named_candidates("network", roads(1))


def test_an_instance_whose_links_were_changed_is_refused(town):
    loaded = load_instance(town)
    network = replace(loaded.network, tail=loaded.network.tail[::-1], head=loaded.network.head[::-1])
    with pytest.raises(InputError, match="no longer those of its file"):
        named_candidates("network", replace(loaded, network=network))
