"""`ktoll check`, and the options and ids that a planner's folder needs."""

import json
import tomllib

import pytest

from ktoll.experiments.cli import main

FILES = {
    "link": "link_id,from_node_id,to_node_id,length,free_speed,capacity,vdf_alpha,vdf_beta\n"
    "a,1,2,1000,60,100,1,1\nb,1,3,2000,60,100,0,1\n",
    "node": "node_id,zone_id,x_coord,y_coord\n1,1,0,0\n2,2,1,0\n3,2,1,1\n",
    "demand": "o_zone_id,d_zone_id,volume\n1,2,100\n",
}
UNITS = ("--length-unit", "m", "--speed-unit", "kph")


@pytest.fixture
def city(tmp_path):
    (place := tmp_path / "city").mkdir()
    for name, text in FILES.items():
        (place / f"{name}.csv").write_text(text)
    return place


def test_check_says_what_was_understood(cli, city, capsys):
    status, _, err = cli("check", city)
    assert status == 2 and "--length-unit" in err
    status, reply, _ = cli("check", city, *UNITS)
    assert status == 0 and [reply[key] for key in ("links", "nodes", "zones", "trips")] == [2, 3, 2, 100]
    assert reply["units"] == {"length": "m", "speed": "kph", "time": "min"} and reply["zone_rule"] == "pass"
    assert "free_speed" in reply["columns"]["network"] and reply["warnings"] == []
    assert main(["check", str(city), *UNITS, "--zones", "block"]) == 0
    assert "routes may not pass through zones" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("file", "old", "new", "warning"),
    [
        ("link", "2000,60", "2000,600", "up to 600 km/h"),
        ("link", "100,1,1", "1,1e-9,1", "far above capacity"),
        ("demand", "100\n", "100\n2,1,7\n", "7 trips in 1 OD pairs have no route"),
    ],
)
def test_check_warns(cli, city, file, old, new, warning):
    (city / f"{file}.csv").write_text(FILES[file].replace(old, new))
    status, reply, _ = cli("check", city, *UNITS)
    assert status == 0 and warning in "".join(reply["warnings"])


def test_a_scheme_goes_out_and_back_by_link_id(cli, city, tmp_path):
    (tolls := tmp_path / "tolls.csv").write_text("link_id,toll\na,0.5\n")
    reply = cli("evaluate", city, *UNITS, "--tolls", tolls)[1]
    assert reply["tolls"] == [{"link": 1, "from": 1, "to": 2, "toll": 0.5, "link_id": "a"}]
    (tmp_path / "tolls.json").write_text(json.dumps(reply))
    assert cli("assign", city, *UNITS, "--tolls", tmp_path / "tolls.json")[1]["tstt"] == pytest.approx(175)


def test_a_suite_takes_the_options_and_stores_the_ids(cli, city, tmp_path):
    (suite := tmp_path / "suite.toml").write_text(
        f'instances = ["{city}"]\nzones = "pass"\nlength_unit = "m"\nspeed_unit = "kph"\nmethods = ["top-marginal"]\n'
    )
    status, _, err = cli("compare", "--suite", suite, "--out", tmp_path / "runs", "--jobs", 1)
    assert status == 0, err
    assert "id a): 0.5" in (tmp_path / "runs" / "report.md").read_text("utf-8")


@pytest.mark.parametrize(("heading", "is_doubted"), [("capacity", True), ("total_capacity", False)])
def test_check_warns_of_absurd_capacity_for_a_lane(cli, city, heading, is_doubted):
    (city / "link.csv").write_text(f"from_node_id,to_node_id,vdf_fftt,lanes,{heading}\n1,2,10,2,4000\n")
    assert ("up to 4000 for one lane" in "".join(cli("check", city)[1]["warnings"])) == is_doubted


def test_check_shows_stated_units_that_no_column_needs(cli, city):
    (city / "link.csv").write_text("from_node_id,to_node_id,vdf_fftt,capacity\n1,2,10,500\n")
    (city / "config.csv").write_text("long_length,speed\nkm,mph\n")
    assert cli("check", city)[1]["units"] == {"length": "km", "speed": "mph", "time": "min"}


@pytest.mark.parametrize("command", [("assign",), ("export", "--out", "exported")])
@pytest.mark.parametrize(
    ("old", "new", "doubt"), [("2000,60", "2000,600", "up to 600 km/h"), ("100,1,1", "1,1e-9,1", "far above capacity")]
)
def test_other_commands_share_the_doubts(cli, city, monkeypatch, command, old, new, doubt):
    monkeypatch.chdir(city.parent)
    (city / "node.csv").write_text(FILES["node"].replace("3,2,", "3,,"))
    (city / "link.csv").write_text(FILES["link"].replace(old, new))
    assert doubt in "".join(cli(*command, city, *UNITS)[1]["notes"])


def test_a_report_keeps_the_doubt_of_an_overload(cli, city, tmp_path):
    (city / "link.csv").write_text(FILES["link"].replace("100,1,1", "1,1e-9,1"))
    cli("compare", "--instance", city, *UNITS, "--k", 1, "--method", "top-marginal", "--out", tmp_path / "out")
    assert "far above capacity" in (tmp_path / "out" / "report.md").read_text("utf-8")


def test_check_writes_what_was_given_and_assumed(cli, city):
    (city / "link.csv").write_text(FILES["link"].replace("capacity", "Q").replace("vdf_beta", "exponent"))
    cli("check", city, *UNITS, "--column", "capacity=Q", "--trips", city / "demand.csv", "--write")
    written = tomllib.loads((city / "instance.toml").read_text("utf-8"))
    given = {"trips": "demand.csv", "length_unit": "m", "speed_unit": "kph"}
    assert written == given | {"zones": "pass", "columns": {"capacity": "Q", "power": "exponent"}}
    assert cli("assign", city)[1]["tstt"] == pytest.approx(200)


def test_check_never_replaces_a_description(cli, city):
    (city / "instance.toml").write_text("# mine\n")
    assert "exists" in cli("check", city, *UNITS, "--write")[2]
    assert (city / "instance.toml").read_text() == "# mine\n"


def test_a_suites_columns_are_named_and_rebuilt(cli, city, tmp_path):
    (city / "link.csv").write_text(FILES["link"].replace("capacity", "Q"))
    (city / "instance.toml").write_text('length_unit = "m"\nspeed_unit = "kph"\n')
    (suite := tmp_path / "suite.toml").write_text(
        'instances = ["city"]\nmethods = ["top-marginal"]\ncolumns = { capacity = "Q" }\n'
    )
    cli("compare", "--suite", suite, "--out", tmp_path / "runs")
    assert "length unit m, speed unit kph, columns capacity=Q" in (tmp_path / "runs" / "report.md").read_text("utf-8")
    best = ("best-known", "--file", tmp_path / "best.json")
    cli(*best, "--add", tmp_path / "runs")
    assert cli(*best)[0] == 0
