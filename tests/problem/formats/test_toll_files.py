"""A toll is read in the network's own unit, or refused."""

import csv

import pandas as pd
import pytest

from ktoll.problem import InputError, load_instance, read_candidates, read_tolls, write_links


@pytest.mark.parametrize("heading", ["toll (s)", "toll ($)", "Toll [h]", "toll €", "toll_s"])
def test_a_unit_in_the_heading_is_refused(folder, braess, heading):
    with pytest.raises(InputError, match="has a unit"):
        read_tolls(folder(tolls=f"link,{heading}\n1,30\n") / "tolls.csv", braess.network)


@pytest.mark.parametrize("heading", ["Tolls", "toll (min)", "toll (time units)"])
def test_the_networks_own_unit_is_read(folder, braess, heading):
    assert read_tolls(folder(tolls=f"link,{heading}\n1,30\n") / "tolls.csv", braess.network)[0] == 30


def two_roads(start, middle, end):
    links = pd.DataFrame({"from": [start, middle], "to": [middle, end], "capacity": 1, "free_flow_time": 1})
    trips = pd.DataFrame({"origin": [start], "destination": [end], "trips": [1]})
    return load_instance(links.assign(b=1, power=1), trips).network


@pytest.mark.parametrize("suffix", ["csv", "tntp"])
@pytest.mark.parametrize("labels", [("=a", "-b", "@c"), ("+a", "'b", -3)])
def test_written_labels_are_read_back(tmp_path, labels, suffix):
    network, path = two_roads(*labels), tmp_path / f"out.{suffix}"
    write_links(path, network, [1, 1], [2, 3])
    assert read_tolls(path, network).tolist() == [2, 3]


@pytest.mark.parametrize(("suffix", "delimiter"), [("csv", ","), ("tntp", "\t")])
def test_a_carriage_return_in_a_label_splits_no_row(tmp_path, suffix, delimiter):
    path = tmp_path / f"out.{suffix}"
    write_links(path, two_roads("a", "b\r=1+1", "c"), [1, 1])
    with path.open(newline="") as file:
        assert ["b\r=1+1" in row for row in csv.reader(file, delimiter=delimiter)] == [False, True, True]


@pytest.mark.parametrize("read", [read_tolls, read_candidates])
def test_a_header_alone_gives_a_warning(folder, braess, read):
    with pytest.warns(UserWarning, match="tolls.csv lists no links"):
        read(folder(tolls="link,toll\n") / "tolls.csv", braess.network)


@pytest.mark.parametrize("toll", ["9" * 5000, "NaN", "null", "true", "[1]"], ids=lambda toll: toll[:4])
def test_a_json_toll_that_is_no_number_names_the_file(tmp_path, braess, toll):
    (path := tmp_path / "tolls.json").write_text(f'[{{"link": 1, "toll": {toll}}}]')
    with pytest.raises(InputError, match="tolls.json"):
        read_tolls(path, braess.network)


def test_without_classes_a_column_of_them_gives_a_warning(folder, braess):
    with pytest.warns(UserWarning, match="'class' is not used"):
        read_tolls(folder(tolls="link,class,toll\n1,lorry,2\n") / "tolls.csv", braess.network)
