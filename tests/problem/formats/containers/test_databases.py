import sqlite3
import struct
from contextlib import closing

import pytest

from ktoll.assignment import assign
from ktoll.problem import InputError, load_instance
from ktoll.problem.formats import reading

TSTT = 31814.883895
TRIPS = "origin,destination,trips\n1,3,1800\n3,1,300\n"
LINKS = """
CREATE TABLE links(link_id, a_node, b_node, direction, distance, modes, capacity_ab, capacity_ba,
    free_flow_time, b, power);
INSERT INTO links VALUES (1, 1, 2, 1, 6000, 'c', 1200, NULL, 6, 0.15, 4),
    (2, 2, 3, 1, 6000, 'c', 1200, NULL, 6, 0.15, 4),
    (3, 1, 3, 0, 15000, 'c', 800, 800, 15, 0.15, 4);
"""
NODES = "CREATE TABLE nodes(node_id, is_centroid); INSERT INTO nodes VALUES (1, 1), (2, 0), (3, 1);"
ENDLESS = "AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) AS a_node FROM n;"


@pytest.fixture
def project(folder):
    def write(script, name="project_database.sqlite", trips=TRIPS):
        place = folder(trips=trips)
        with closing(sqlite3.connect(place / name)) as connection:
            connection.executescript("PRAGMA synchronous = OFF;" + script)
        return place

    return write


def tstt(place):
    return assign(load_instance(place)).tstt


def geopackage_point(x, y):
    return b"GP\0\1" + struct.pack("<i", 4326) + struct.pack(">BIdd", 0, 1, x, y)


def spatialite_point(x, y):
    return b"\0\1" + struct.pack("<i4dcIdd", 4326, x, y, x, y, b"|", 1, x, y) + b"\xfe"


def test_an_aequilibrae_project_is_an_instance(project):
    assert tstt(project(LINKS + NODES)) == pytest.approx(TSTT)


def test_a_projects_trips_are_found_among_its_matrices(project):
    place = project(LINKS + NODES, trips=None)
    (place / "matrices").mkdir()
    (place / "matrices" / "demand.csv").write_text(TRIPS)
    assert tstt(place) == pytest.approx(TSTT)


def test_one_file_can_hold_the_trips_too(project):
    trips = "CREATE TABLE od(origin, destination, trips); INSERT INTO od VALUES (1, 3, 1800), (3, 1, 300.0);"
    assert tstt(project(LINKS + trips, "a #1?.gpkg", trips=None) / "a #1?.gpkg") == pytest.approx(TSTT)


@pytest.mark.parametrize("point", [geopackage_point, spatialite_point])
def test_points_give_coordinates(project, point):
    rows = ", ".join(f"({node}, x'{point(node, -40.5).hex()}')" for node in (1, 2, 3))
    place = project(LINKS + f"CREATE TABLE nodes(node_id, geom POINT); INSERT INTO nodes VALUES {rows};")
    network = load_instance(place).network
    assert network.coordinates.tolist() == [[1, -40.5], [2, -40.5], [3, -40.5]]
    assert network.geographic


def test_names_are_never_run(project):
    name = '"links""; DROP TABLE nodes; --"'
    script = LINKS + f'ALTER TABLE links ADD """ FROM nodes --"; ALTER TABLE links RENAME TO {name};'
    assert tstt(project(script + NODES)) == pytest.approx(TSTT)


def test_an_endless_view_beside_the_links_is_not_run(project):
    assert tstt(project(LINKS + "CREATE VIEW busy " + ENDLESS)) == pytest.approx(TSTT)


def test_reading_writes_nothing(project):
    place = project("PRAGMA journal_mode = WAL;" + LINKS + NODES)
    before = {path: path.read_bytes() for path in place.iterdir()}
    load_instance(place)
    assert {path: path.read_bytes() for path in place.iterdir()} == before


def test_changes_that_are_only_in_the_journal_are_not_missed(project):
    place = project("PRAGMA journal_mode = WAL;" + LINKS)
    with closing(sqlite3.connect(place / "project_database.sqlite")) as editor:
        editor.executescript("UPDATE links SET capacity_ab = 1")
        with pytest.raises(InputError, match="changes are still in project_database.sqlite-wal"):
            load_instance(place)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("CREATE VIEW links " + ENDLESS, "table 'links': it is a view"),
        (LINKS + "ALTER TABLE links ADD lanes AS (1 + 1);", "'lanes' is computed by SQL"),
        (LINKS + "UPDATE links SET power = x'04' WHERE link_id = 2;", "table 'links', row 2 .*binary data"),
        (
            LINKS
            + "INSERT INTO links SELECT * FROM links;" * 8
            + f"ALTER TABLE links ADD name DEFAULT '{'a' * 10**4}';",
            "unpacks to over",
        ),
    ],
    ids=["view", "computed", "bytes", "growth"],
)
def test_a_table_that_cannot_be_taken_as_it_is_stored_is_refused(project, script, cause):
    with pytest.raises(InputError, match=cause):
        load_instance(project(script))


def test_a_damaged_database_is_named(project):
    path = project(LINKS) / "project_database.sqlite"
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="not a readable SQLite database"):
        load_instance(path.parent)


def test_the_limit_on_links_holds(project, monkeypatch):
    monkeypatch.setattr(reading, "MAX_LINKS", 2)
    with pytest.raises(InputError, match="links, which is the limit"):
        load_instance(project(LINKS))


def test_a_table_of_links_beside_a_database_is_read_as_if_alone(project, roads):
    project(LINKS + NODES + "UPDATE links SET power = 1; UPDATE nodes SET is_centroid = 1;")
    assert tstt(roads()) == pytest.approx(TSTT)
