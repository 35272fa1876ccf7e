"""A peer solves the engine's problem or none, and cannot hang the benchmark."""

import sys

import pytest

from ktoll.experiments import benchmark
from ktoll.experiments.timing import elastic


@pytest.fixture
def endless_peer(tmp_path, monkeypatch):
    if sys.platform == "win32":
        pytest.skip("the peer is a shell script")
    monkeypatch.setattr(benchmark, "has_aequilibrae", lambda: False)
    (script := tmp_path / "tap").write_text("#!/bin/sh\nexec sleep 60\n")
    script.chmod(0o755)
    return str(script)


def test_a_peer_that_does_not_finish_is_recorded_with_no_ratio_or_mean(endless_peer, capsys):
    benchmark.main(["braess", "--tap-b", endless_peer, "--tap-b-time-limit", "0.1", "--repeats", "1"])
    row, means = capsys.readouterr().out.splitlines()[-2:]
    assert row.endswith("| > 0.1 s | – | – |") and means.endswith("| – | – | – |")


def test_peers_are_refused_zones_of_several_nodes(endless_peer, tmp_path, capsys):
    (tmp_path / "link.csv").write_text("from_node_id,to_node_id,vdf_fftt,capacity\n1,2,1,1\n1,3,1,1\n")
    (tmp_path / "node.csv").write_text("node_id,zone_id\n1,1\n2,2\n3,2\n")
    (tmp_path / "demand.csv").write_text("o_zone_id,d_zone_id,volume\n1,2,1\n")
    with pytest.raises(SystemExit, match="2"):
        benchmark.main([str(tmp_path), "--tap-b", endless_peer])
    assert "zones of several nodes" in capsys.readouterr().err


def test_three_classes_are_timed_beside_one(capsys):
    benchmark.main(["nine-node", "--classes", "--repeats", "1"])
    header = capsys.readouterr().out.splitlines()[-4]
    assert header == "| Network | cold (s) | cold / one class | re-solve / one class | memory / one class |"


def test_elastic_demand_is_timed_beside_fixed(capsys, monkeypatch):
    monkeypatch.setattr(elastic, "TRIALS", 5)
    benchmark.main(["nine-node", "--elastic", "--repeats", "1"])
    fixed, with_elasticity, ratio = map(float, capsys.readouterr().out.splitlines()[-2].split("|")[2:5])
    assert ratio == pytest.approx(with_elasticity / fixed, rel=0.2)  # each has two digits


def test_elastic_demand_is_not_timed_beside_itself(capsys):
    with pytest.raises(SystemExit, match="2"):
        benchmark.main(["nine-node-elastic", "--elastic"])
    assert "has elastic demand already" in capsys.readouterr().err
