"""An instance that is written as TNTP is the same problem to ktoll, and to a reader that knows only the basics."""

import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ktoll.assignment import assign
from ktoll.problem import Demand, InputError, Instance, Network, load_instance, write_tntp

SEEDS = range(20)
NAMES = ["nine-node", "../a b/ü:*", "東京", ".old trips (1)", "net", "x" * 300]


def tangled(seed):
    """Odd labels, fixed costs, and parallel, constant and looping links. Any node off the ring may be impassable."""
    rng = np.random.default_rng(seed)
    ring, count = 4, 9  # the last node has no link
    ends = [(node, (node + 1) % ring) for node in range(ring)]
    for node in range(ring, count - 1):
        ends += [(node, rng.integers(ring)), (rng.integers(ring), node)]
    tail, head = np.array([*ends, *rng.integers(count - 1, size=(8, 2))]).T
    size = len(tail)
    b, power = rng.choice([0, 0.15, 1 / 3], size), rng.choice([0, 1, 2.5, 4], size)
    labels = [rng.permutation(count) + 1, rng.permutation(count) * 7, [f"n, {node}" for node in range(count)]]
    network = Network(
        node_ids=labels[seed % 3],
        passable=(np.arange(count) < ring) | (rng.random(count) < 0.5),
        tail=tail,
        head=head,
        capacity=rng.uniform(1, 5, size) * (b * power > 0),
        length=rng.random(size),
        free_flow_time=rng.uniform(1, 5, size) * (rng.random(size) > 0.1),
        b=b,
        power=power,
        fixed_cost=rng.random(size) * (seed % 2),
        coordinates=rng.normal(size=(count, 2)) if seed % 4 == 0 else None,
    )
    zones = rng.permutation(count - 1)[:4]
    return Instance(NAMES[seed % len(NAMES)], network, Demand(zones, np.roll(zones, 1), rng.uniform(1, 6, 4)))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def notes_but_on_loops(instance):
    return [note for note in instance.notes if "ends where it starts" not in note]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_equilibria_survive(seed, tmp_path):
    source = tangled(seed)
    write_tntp(source, tmp_path)
    copy = load_instance(tmp_path)
    assert notes_but_on_loops(copy) == []
    for objective in ("ue", "so"):
        expected = assign(source, objective=objective).tstt
        assert assign(copy, objective=objective).tstt == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plain_reader_finds_each_link_in_its_row(seed, tmp_path):
    network = (source := tangled(seed)).network
    files = write_tntp(source, tmp_path)
    links = pd.read_csv(files.net, skiprows=8, sep="\t")
    with files.labels.open(encoding="utf-8") as file:
        label = {int(row["tntp_node"]): row["source_node"] for row in csv.DictReader(file)}
    assert list(label) == list(range(1, 9))
    ends = [(label[tail], label[head]) for tail, head in zip(links.init_node, links.term_node, strict=True)]
    assert ends == [tuple(map(str, network.ends(index))) for index in range(network.link_count)]
    for flow in (0, 3):
        times = links.free_flow_time * (1 + links.b * (flow / links.capacity) ** links.power)
        assert times.to_numpy() == pytest.approx(network.travel_times(np.full(len(links), flow)), rel=1e-13)


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_nodes_keep_their_places_and_rules_and_zones_come_first(seed, tmp_path):
    network = (source := tangled(seed)).network
    zone_count = int(write_tntp(source, tmp_path).net.read_text().split()[3])
    copy = load_instance(tmp_path)
    assert (copy.network.coordinates[copy.network.tail] == network.coordinates[network.tail]).all()
    assert (copy.network.passable[copy.network.tail] == network.passable[network.tail]).all()
    assert sorted(copy.demand.trips) == sorted(source.demand.trips)
    assert copy.demand.origin.max() < zone_count


def test_labels_that_fit_are_kept(nine_node, tmp_path):
    assert write_tntp(nine_node, tmp_path).labels is None
    assert load_instance(tmp_path).network.tail.tolist() == nine_node.network.tail.tolist()


def test_a_far_zone_is_renumbered_to_keep_the_matrix_small(build, tmp_path):
    chain = build([(node, node + 1, 1, 1, 1, 1) for node in range(1, 200)], [(1, 200, 1)])
    assert write_tntp(chain, tmp_path).net.read_text().startswith("<NUMBER OF ZONES> 2\n")


def test_the_notes_say_what_changed(tmp_path):
    notes = " ".join(write_tntp(tangled(1), tmp_path).notes)
    assert "renumbered" in notes
    assert "apply no factor" in notes


def test_factors_that_were_applied_are_not_advised_again(tmp_path):
    write_tntp(replace(tangled(1), name="ChicagoSketch"), tmp_path)
    assert notes_but_on_loops(load_instance(tmp_path)) == []


def test_elastic_demand_is_refused(tmp_path):
    with pytest.raises(InputError, match="elastic"):
        write_tntp(load_instance("braess", elasticity=0.3), tmp_path)


def test_a_zone_of_several_nodes_is_refused_only_if_it_has_trips(braess, tmp_path):
    def with_zones(*zones):
        return replace(braess, network=replace(braess.network, zone_ids=zones))

    with pytest.raises(InputError, match="zone west has several"):
        write_tntp(with_zones("west", "west", None, "east"), tmp_path)
    files = write_tntp(with_zones("west", "middle", "middle", "east"), tmp_path)
    assert files.labels.read_text().splitlines()[:2] == ["tntp_node,source_node,source_zone", "1,1,west"]


def test_the_same_export_may_be_repeated(braess, tmp_path):
    assert write_tntp(braess, tmp_path) == write_tntp(braess, tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("braess_net.tntp", "mine", "differs"),
        ("braess_label_log.csv", "of an earlier export", "differs"),
        ("links.csv", "from,to,capacity,free_flow_time,b,power\n1,2,1,1,1,1\n", "holds the network links.csv"),
    ],
)
def test_a_folder_that_would_be_spoilt_is_left_alone(braess, tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        write_tntp(braess, tmp_path)
    assert contents(tmp_path) == {name: text.encode()}


def test_the_command_scales_the_demand(cli, braess, tmp_path):
    reply = cli("export", "braess", "--demand-scale", 1 / 3, "--out", tmp_path / "new")[1]
    assert load_instance(reply["net_file"]).demand.trips.tolist() == braess.scaled(1 / 3).demand.trips.tolist()


def test_the_command_checks_the_folder_before_it_reads(cli, tmp_path):
    (tmp_path / "file").touch()
    assert "not a folder" in cli("export", "no-such-instance", "--out", tmp_path / "file")[2]
