"""A unit in a heading is obeyed or refused, and a plural is no unit."""

import pytest

from ktoll.problem import InputError, TollProblem, load_instance

GMNS = "link_id,from_node_id,to_node_id,directed,capacity,{}\n1,1,2,true,1000,{}\n"
TRIPS = "origin,destination,trips\n1,2,10\n"


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("free_flow_times", "6"),
        ("FFTTs", "6"),
        ("fftt_s", "360"),
        ("FreeTimeSec", "360"),
        ("fftimesec", "360"),
        ("DistM,SpdKph", "3000,30"),
        ("distm,spdkph", "3000,30"),
    ],
)
def test_a_link_takes_six_minutes(folder, headings, cells):
    network = load_instance(folder(link=GMNS.format(headings, cells), demand=TRIPS)).network
    assert network.free_flow_time[0] == pytest.approx(6)


@pytest.mark.parametrize("heading", ["TT_SEC_AM", "時間_s"])
def test_a_named_column_is_converted_and_the_note_says_from_what(folder, heading):
    instance = load_instance(folder(link=GMNS.format(heading, 360), demand=TRIPS), columns={"free_flow_time": heading})
    assert instance.network.free_flow_time[0] == pytest.approx(6)
    assert f"{heading!r} is turned into minutes from seconds" in instance.notes


def test_a_delay_in_percent_is_refused(folder):
    with pytest.raises(InputError, match="says percent"):
        load_instance(folder(link=GMNS.format("fftt,alpha (%)", "6,15"), demand=TRIPS))


def test_trips_in_percent_are_refused(folder):
    with pytest.raises(InputError, match="scales its numbers"):
        load_instance(folder(link=GMNS.format("fftt", 6), demand=TRIPS.replace("trips", "trips %")))


def test_a_weight_in_percent_is_refused(folder, braess):
    with pytest.raises(InputError, match="says percent"):
        TollProblem(braess, 1, sites=folder(sites="link,weight (%)\n1,50\n") / "sites.csv")
