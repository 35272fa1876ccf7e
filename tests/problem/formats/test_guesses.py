"""A heading that no list knows is guessed and tested, named in a note, or refused with the option to type."""

from pathlib import Path

import pytest

from ktoll.problem import InputError, load_instance

CASES = Path(__file__).with_name("cases")
TRIPS = "origin,destination,trips\n1,2,100\n"
PLAIN = "from,to,capacity,fftt,b,power"


@pytest.fixture
def load(folder):
    def read(header, *rows, files=None, **options):
        return load_instance(folder(**{"links": "\n".join((header, *rows)), "trips": TRIPS} | (files or {})), **options)

    return read


def notes(instance):
    return "\n".join(instance.notes)


def ends(instance):
    return [instance.network.ends(at) for at in range(instance.network.link_count)]


@pytest.mark.parametrize(
    "header",
    [
        "A,B,CAP,T0,b,power",
        "i,j,capa,t_free,alpha_bpr,beta_bpr",
        "node_from,node_to,hourly_capacity,FF_Travel_Time,bpr_a,bpr_b",
        "start,end,capacity,time,Alpha1,Beta1",
        "node1,node2,capacity,travel_time,b,exponent",
        "source,destination,capacity,base_time,b,power",
    ],
)
def test_other_headings_for_links(load, header):
    network = load(header, "1,2,500,10,0.5,2").network
    values = [network.capacity[0], network.free_flow_time[0], network.b[0], network.power[0]]
    assert (network.ends(0), values) == ((1, 2), [500, 10, 0.5, 2])


@pytest.mark.parametrize("header", ["O,D,Ton", "i,j,value", "from_taz,to_taz,cars", "zone_o,zone_d,q", "row,col,am"])
def test_other_headings_for_trips(load, header):
    instance = load(PLAIN, "1,2,500,10,1,1", files={"trips": f"{header}\n1,2,70\n"})
    assert instance.demand.trips.tolist() == [70]


def test_a_matrix_of_zones_called_a_and_b_is_no_list(load):
    instance = load(PLAIN, "A,B,500,10,1,1", files={"trips": "zone,A,B\nA,0,70\nB,0,0\n"})
    assert instance.demand.trips.tolist() == [70]


@pytest.mark.parametrize(
    ("heading", "two_way", "one_way"), [("DIR", 0, 1), ("oneway", "no", "yes"), ("is_two_way", 1, 0)]
)
def test_a_column_makes_a_row_two_way(load, heading, two_way, one_way):
    instance = load(f"{PLAIN},{heading}", f"1,2,500,10,1,1,{two_way}", f"2,3,500,10,1,1,{one_way}")
    assert ends(instance) == [(1, 2), (2, 3), (2, 1)]


@pytest.mark.parametrize(("heading", "cells"), [("oneway", (0, 0)), ("direction", (0, 1)), ("dir", ("NB", "SB"))])
def test_rows_that_list_both_directions_are_not_doubled(load, heading, cells):
    instance = load(f"{PLAIN},{heading}", f"1,2,500,10,1,1,{cells[0]}", f"2,1,500,10,1,1,{cells[1]}")
    assert ends(instance) == [(1, 2), (2, 1)]


@pytest.mark.parametrize(
    ("heading", "closed", "opened"),
    [("allow_car", 0, 1), ("AutoAccess", "N", "Y"), ("is_closed", 1, 0), ("active", 0, 1), ("modes", "walk", "car")],
)
def test_a_column_closes_a_link(load, heading, closed, opened):
    instance = load(f"{PLAIN},{heading}", f"1,2,500,10,1,1,{closed}", f"1,2,500,20,1,1,{opened}")
    assert instance.network.free_flow_time.tolist() == [20]


@pytest.mark.parametrize(("heading", "yes", "no"), [("centroid_flag", 1, 0), ("kind", "Centroid", "junction")])
def test_other_headings_for_centroids(load, heading, yes, no):
    instance = load(PLAIN, "1,2,500,10,1,1", files={"nodes": f"node,{heading}\n1,{yes}\n2,{no}\n"})
    assert instance.network.passable.tolist() == [False, True]


@pytest.mark.parametrize(("time", "minutes"), [(12, 12), (720, 12), (0.2, 12)])
def test_a_stated_time_beats_length_over_speed_which_shows_its_unit(load, time, minutes):
    instance = load("from,to,capacity,length,speed,travel_time", f"1,2,500,10,60,{time}")
    assert instance.network.free_flow_time == pytest.approx([minutes])


def test_a_time_beside_flows_is_a_result(load):
    instance = load("from,to,capacity,length,speed,travel_time,volume", "1,2,500,10,60,12,300")
    assert instance.network.free_flow_time.tolist() == [10]


def test_columns_for_each_direction_do_not_make_lengths_metres(load):
    instance = load("from,to,dir,length,AB_Cap,BA_Cap,AB_Speed,BA_Speed", "1,2,0,4,500,500,40,20")
    assert instance.network.free_flow_time.tolist() == [6, 12]


@pytest.mark.parametrize(("cells", "capacities"), [((900, 1800), [900, 1800]), ((900, 900), [900, 1800])])
def test_roads_of_one_type_show_whether_osm2gmns_gives_totals(load, cells, capacities):
    rows = [f"1,2,7,primary,10,{lanes},{cell}" for lanes, cell in enumerate(cells, start=1)]
    instance = load("from_node_id,to_node_id,osm_way_id,link_type_name,vdf_fftt,lanes,capacity", *rows)
    assert instance.network.capacity.tolist() == capacities


def test_a_polynomial_of_one_power_on_each_link_is_bpr(load):
    network = load("from,to,c0,c1,c2", "1,2,10,3,0", "1,2,5,0,2", "1,2,7,0,0").network
    assert network.travel_times([4, 4, 4]) == pytest.approx([22, 37, 7])


def test_each_direction_has_its_toll(load):
    instance = load("from,to,dir,capacity,fftt,toll_ab,toll_ba", "1,2,0,500,10,2,3", toll_factor=1)
    assert instance.network.fixed_cost.tolist() == [2, 3]


REFUSED = {
    "unknown ends": ("von,nach,capacity,fftt", "1,2,500,10", "'von', 'nach'.*--column from=HEADING --column to="),
    "two capacities": ("from,to,cap_am,cap_pm,fftt", "1,2,500,400,10", "'cap_pm'.*--column capacity=HEADING"),
    "b that may be the power": ("from,to,capacity,fftt,a,b", "1,2,500,10,0.15,4", "--column power=HEADING"),
    "a named function": (f"{PLAIN},VDF_type", "1,2,500,10,1,1,Davidson", "Davidson"),
    "a function under any heading": (f"{PLAIN},curve", "1,2,500,10,1,1,akcelik", "akcelik"),
    "another function's constants": ("from,to,capacity,fftt,conical_a", "1,2,500,10,4", "conical_a"),
    "a gap among directions": (f"{PLAIN},oneway", "1,2,500,10,1,1,no\n2,3,500,10,1,1,", "line 3: 'oneway' is empty"),
    "no rows": ("A,B,capacity,fftt", "", "no links"),
    "a factor of another power": ("from,to,a0,a1", "1,2,6,3e-19", "--column a4=HEADING"),
    "several powers": ("from,to,a0,a1,a2", "1,2,10,1,1", "line 2: .*several powers"),
    "a polynomial of either": ("from,to,capacity,a0,a1", "1,2,500,10,1", "--ignore capacity"),
    "kilometres for metres": ("a_node,b_node,direction,distance,speed_ab,capacity_ab", "1,2,1,6,60,500", "6 m long"),
}


@pytest.mark.parametrize(("header", "row", "message"), REFUSED.values(), ids=REFUSED)
def test_what_is_unknown_or_not_bpr_is_refused(load, header, row, message):
    with pytest.raises(InputError, match=message):
        load(header, row)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"trips": "von,nach,fahrten\n1,2,70\n"}, "'fahrten'.*--column origin=HEADING"),
        ({"trips": "origin,destination,minutes\n1,2,70\n"}, "--column trips=HEADING"),
        ({"links": None, "strassen": "von,nach,kap\n1,2,5\n"}, "--column from=HEADING.*strassen.csv has 'von'"),
    ],
)
def test_a_refusal_lists_the_headings_and_the_option(load, files, message):
    with pytest.raises(InputError, match=message):
        load(PLAIN, "1,2,500,10,1,1", files=files)


@pytest.mark.parametrize(("case", "word"), [("special-event", "special_event"), ("conical-function", "conical")])
def test_what_cannot_be_modelled_is_refused_by_name(case, word):
    with pytest.raises(InputError, match=word):
        load_instance(CASES / case)


def test_conical_constants_are_doubted_without_their_name():
    assert "conical" in notes(load_instance(CASES / "conical-function", ignore=["vdf"]))


def test_a_table_of_turns_is_noted():
    assert "not used: turn_bans.csv" in notes(load_instance(CASES / "turn-table"))


def test_one_note_names_all_that_was_not_read(load):
    files = {"trips": "origin,destination,trips,lorries\n1,2,100,5\n", "signals": "node,cycle\n1,90\n"}
    instance = load("from,to,capacity,fftt,grade", "1,2,500,10,3", files=files)
    assert instance.notes[-1].startswith(
        "not used: grade in links.csv; lorries in trips.csv; signals.csv, while no column gave b, power"
    )


def test_what_cannot_matter_needs_no_note(load):
    files = {"link_performance": "link_id,volume\n1,5\n", "README.txt": "Our town, in 2020\n", "map.png": "x"}
    header = f"{PLAIN},street_name,geometry,spare,toll,vdf"
    assert load(header, "1,2,500,10,1,1,High St,LINESTRING (0 0),,0,BPR", files=files).notes == ()


def test_settings_that_are_not_read_are_noted(load):
    settings = "assignment:\n  capacity_factor: 2\ndemand_periods:\n- special_event:\n    enable: false\n"
    instance = load("from_node_id,to_node_id,capacity,fftt,b,power", "1,2,500,10,1,1", files={"settings.yml": settings})
    assert "not used: assignment in settings.yml" in notes(instance)


@pytest.mark.parametrize(("zones", "is_noted"), [(None, True), ("pass", False)])
def test_routes_through_nodes_with_trips_are_noted(load, zones, is_noted):
    rows = [f"{tail},{tail + 1},500,10,1,1" for tail in (1, 2, 3)]
    instance = load(PLAIN, *rows, files={"trips": TRIPS + "1,4,5\n"}, zones=zones)
    assert ("--zones block" in notes(instance)) == is_noted


@pytest.mark.parametrize("text", ["trips_thousands", "trips_1000s", "TripsX1000"])
def test_a_multiplier_is_refused_outside_brackets_too(load, text):
    with pytest.raises(InputError, match="scales its numbers"):
        load(PLAIN, "1,2,500,10,1,1", files={"trips": f"origin,destination,{text}\n1,2,3\n"})


@pytest.mark.parametrize(("capacity", "trips"), [("cap (veh/h)", "daily_trips"), ("DailyCap", "peak_hour_trips")])
def test_periods_in_the_words_of_headings_must_agree(load, capacity, trips):
    files = {"trips": f"origin,destination,{trips}\n1,2,3\n"}
    with pytest.raises(InputError, match="use one unit"):
        load(f"from,to,{capacity},fftt", "1,2,500,10", files=files, columns={"capacity": capacity})


def test_a_daily_capacity_beside_plain_trips_gets_a_note(load):
    instance = load("from,to,daily_cap,fftt", "1,2,500,10", columns={"capacity": "daily_cap"})
    assert "capacity is per day" in notes(instance)


def test_the_note_on_a_polynomial_shows_what_was_read(load):
    assert "a0 + a1 * flow^4," in notes(load("from,to,a0,a1", "1,2,6,3e-9", columns={"a4": "a1"}))


@pytest.mark.parametrize(("name", "column"), [("existing_tolls", "toll"), ("preload", "volume")])
def test_tolls_and_flows_that_drivers_would_meet_are_named(load, name, column):
    assert f"{name}.csv" in notes(load(PLAIN, "1,2,500,10,1,1", files={name: f"from,to,{column}\n1,2,6\n"}))


def test_a_link_of_type_closed_is_left_out(load):
    assert load(f"{PLAIN},link_type", "1,2,500,10,1,1,road", "1,2,500,5,1,1,closed").network.link_count == 1


def test_a_refusal_offers_no_numbers_as_headings(load):
    with pytest.raises(InputError, match=r"roads\.csv has no header row"):
        load(PLAIN, files={"links": None, "roads": "1,2,500.5,10\n2,1,500.5,10\n"})


def test_json_is_refused_by_name(tmp_path):
    (tmp_path / "roads.json").write_text('{"links": [{"from": 1, "to": 2}]}')
    with pytest.raises(InputError, match="this is JSON"):
        load_instance(tmp_path / "roads.json")
