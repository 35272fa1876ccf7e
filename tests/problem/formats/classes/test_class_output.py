"""What `check` shows of classes, and what `export` keeps of them."""

import shutil
from dataclasses import replace

import pytest

from ktoll.experiments.cli import main
from ktoll.problem import Demand, DriverClass, InputError, link_table, load_instance, write_tntp
from ktoll.problem.instance import fingerprint

LINKS = "from,to,capacity,free_flow_time,b,power\n1,2,9,1,1,1\n2,3,9,1,1,1\n1,3,9,3,1,1\n"
TRIPS = "origin,destination,car,lorry\n1,2,10.1,0\n1,3,30.7,10.2\n2,3,0,5\n"
TABLE = "class,vot,pays,trips\ncar,0.5,1,car\nlorry,2,2.5,lorry\n"
THIRDS = tuple(DriverClass(name, at + 1 / 3, at, 1 / 3) for at, name in enumerate(["=bus", 'a, "b"', "total"]))


@pytest.fixture
def town(folder):
    return folder(links=LINKS, trips=TRIPS, classes=TABLE)


def test_shares_survive_an_export_and_a_move(nine_node, tmp_path):
    write_tntp(replace(nine_node, classes=THIRDS), tmp_path / "first")
    assert load_instance(shutil.move(tmp_path / "first", tmp_path / "second")).classes == THIRDS


def test_own_trips_survive_an_export(town):
    source = load_instance(town, classes=town / "classes.csv")
    copy = load_instance(write_tntp(source, town / "out").net)
    assert copy.classes == source.classes
    assert fingerprint(copy) == fingerprint(source)


def test_own_trips_follow_their_renumbered_zones(build, tmp_path):
    plain = build([("c", "b", 1, 1, 1, 1), ("a", "b", 1, 1, 1, 1), ("a", "d", 1, 1, 1, 1)], [("c", "b", 1)])
    demand = Demand([2, 0], [1, 3], [4, 6], class_shares=[[1, 0], [0.5, 0.5]])
    network = replace(plain.network, passable=[True, True, False, True])
    classes = (DriverClass("x", 1), DriverClass("y", 2))
    write_tntp(replace(plain, network=network, demand=demand, classes=classes), tmp_path)
    copy = load_instance(tmp_path)
    assert copy.demand.origin.tolist() == copy.network.tail[[0, 2]].tolist()
    assert (copy.demand.class_shares * copy.demand.trips[:, None]).tolist() == [[4, 0], [3, 3]]


def test_an_export_without_classes_does_not_inherit_them(nine_node, tmp_path):
    write_tntp(replace(nine_node, classes=THIRDS), tmp_path)
    with pytest.raises(InputError, match="nine-node_classes.csv is already there"):
        write_tntp(nine_node, tmp_path)


def test_the_command_names_the_table_and_scales_each_class(cli, town):
    reply = cli("export", town, "--classes", town / "classes.csv", "--demand-scale", 2, "--out", town / "out")[1]
    assert reply["classes_file"].endswith("_classes.csv")
    assert "must also obey" in " ".join(reply["notes"])
    demand = load_instance(town / "out").demand
    assert demand.trips @ demand.class_shares == pytest.approx([81.6, 30.4])


def test_check_gives_each_class_and_its_source(cli, town):
    reply = cli("check", town, "--classes", town / "classes.csv", "--demand-scale", 2)[1]
    assert reply["classes"][1] == {"name": "lorry", "value_of_time": 2, "pays": 2.5, "trips": pytest.approx(30.4)}
    assert reply["columns"]["lorry trips"] == ["origin", "destination", "lorry"]


def test_check_prints_the_trips_of_a_share(folder, capsys):
    main(["check", "braess", "--classes", str(folder(two="class,vot,share\na,1,25%\nb,2,75%\n") / "two.csv")])
    assert "b: value of time 2, pays 1, 4.5 trips" in capsys.readouterr().out


def test_check_goes_on_without_trips_that_have_no_route(cli, town, folder):
    folder(trips=TRIPS + "3,1,7,7\n")
    reply = cli("check", town, "--classes", town / "classes.csv")[1]
    assert [each["trips"] for each in reply["classes"]] == pytest.approx([40.8, 15.2])
    assert "14 trips in 1 OD pairs have no route" in reply["warnings"][0]


def test_check_writes_the_option(cli, town):
    cli("check", town, "--classes", town / "classes.csv", "--write")
    assert 'classes = "classes.csv"' in (town / "instance.toml").read_text()
    assert len(load_instance(town).classes) == 2


def test_the_time_of_a_link_holds_no_money(town):
    network = load_instance(town, classes=town / "classes.csv", existing_tolls={1: 7}).network
    assert link_table(network, [9, 0, 9], {3: 5})["time"].tolist() == [2, 1, 6]
