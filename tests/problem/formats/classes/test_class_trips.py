"""Classes with trips of their own. Cars go from 1 to 2 and 3, and lorries from 1 and 2 to 3."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktoll.problem import DriverClass, InputError, load_instance
from ktoll.problem.instance import fingerprint

LINKS = "from,to,capacity,free_flow_time,b,power\n1,2,9,1,1,1\n2,3,9,1,1,1\n1,3,9,3,1,1\n"
HEADER = "origin,destination,trips\n"
CAR, LORRY = HEADER + "1,2,10\n1,3,30\n", HEADER + "1,3,10\n2,3,5\n"
WIDE = "origin,destination,car,lorry\n1,2,10,0\n1,3,30,10\n2,3,0,5\n"
LONG = "origin,destination,class,trips\n1,2,car,10\n1,2,lorry,0\n1,3,Car,30\n1,3,lorry,10\n2,3,lorry,5\n"
TRIPS = {(1, 2): [10, 0], (1, 3): [30, 10], (2, 3): [0, 5]}
MATRICES = {"car": [[0, 10, 30], [0, 0, 0], [0, 0, 0]], "lorry": [[0, 0, 10], [0, 0, 5], [0, 0, 0]]}
EMME = "t matrices\na matrix=mf1 car 0\n 1 2:10 3:30\na matrix=mf2 lorry 0\n 1 3:10\n 2 3:5\n"
SHARES = [DriverClass("car", 1, share=0.5), DriverClass("lorry", 2, share=0.5)]


def table(car, lorry):
    return f"class,value_of_time,trips\ncar,1,{car}\nlorry,2,{lorry}\n"


def frame(text):
    return pd.read_csv(io.StringIO(text))


def by_class(instance):
    demand, labels = instance.demand, instance.network.zone_ids or instance.network.node_ids
    rows = zip(demand.origin, demand.destination, demand.class_shares * demand.trips[:, None], strict=True)
    return {(labels[origin], labels[destination]): own.round(9).tolist() for origin, destination, own in rows}


def notes(instance):
    """But for the one that all classes get."""
    return "\n".join(note for note in instance.notes if "tolls are money" not in note)


@pytest.fixture
def load(folder):
    def read(car, lorry, files, **options):
        place = folder(**{"links": LINKS, "classes": table(car, lorry), **files})
        return load_instance(place, classes=place / "classes.csv", **options)

    return read


def write_workbook(path, **sheets):
    with pd.ExcelWriter(path) as book:
        for title, text in sheets.items():
            frame(text).to_excel(book, sheet_name=title, index=False)


@pytest.mark.parametrize(
    ("car", "lorry", "files"),
    [
        ("car_trips.csv", "lorry_trips.csv", {"car_trips": CAR, "lorry_trips": LORRY}),
        ("a.tntp", "b.csv", {"a.tntp": "Origin 1\n2 : 10; 3 : 30;\n", "b": "zone,2,3\n1,,10\n2,,5\n"}),
        ("a.fma", "b.csv", {"a.fma": "$ON\n1 2 10\n1 3 30\n", "b": LORRY.replace("origin", "o_zone_id")}),
        ("car", "Lorry", {"trips": WIDE}),
        ("trips", "b.csv", {"trips": CAR, "b": LORRY}),
        ("car", "lorry", {"trips": LONG}),
        ("trips.csv", "trips.csv", {"trips": LONG}),
        ("7", "8", {"trips": LONG.lower().replace("class", "agent_type").replace("car", "7").replace("lorry", "8.0")}),
        ("a.csv", "b.csv", {"a": "origin,destination,mode,trips\n1,2,p,10\n1,3,p,30\n", "b": LORRY}),
        ("car", "mf2", {"demand.txt": EMME}),
    ],
)
def test_each_layout_gives_the_same_trips_and_no_note(load, car, lorry, files):
    instance = load(car, lorry, files)
    assert by_class(instance) == TRIPS
    assert notes(instance) == ""


def test_the_matrices_of_an_omx_file(load, tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "am.omx", "w") as file:
        file["lookup/zone"] = [1, 2, 3]
        for name, cells in (MATRICES | {"bus": MATRICES["car"]}).items():
            file[f"data/{name}"] = cells
    instance = load("car", "lorry", {})
    assert by_class(instance) == TRIPS
    assert "not used: bus in am.omx" in notes(instance)
    assert notes(load("car", "lorry", {}, ignore=["bus"])) == ""
    with pytest.raises(InputError, match="holds 3 matrices.*--classes"):
        load_instance(tmp_path)


@pytest.mark.parametrize("is_named", [False, True])
def test_the_sheets_of_a_workbook(load, tmp_path, is_named):
    write_workbook(tmp_path / "demand.xlsx", car=CAR, lorry=LORRY, bus=CAR)
    instance = load("car", "lorry", {}, trips=tmp_path / "demand.xlsx" if is_named else None)
    assert by_class(instance) == TRIPS
    assert notes(instance).startswith("not used: bus (")


def test_one_workbook_can_hold_everything(tmp_path, monkeypatch):
    write_workbook(tmp_path / "town.xlsx", links=LINKS, classes=table("car", "lorry"), am=WIDE, pm=CAR)
    monkeypatch.chdir(tmp_path)
    instance = load_instance(tmp_path / "town.xlsx", classes="town.xlsx", matrix="am")
    assert by_class(instance) == TRIPS
    assert notes(instance).startswith("not used: pm (")


@pytest.mark.parametrize("trips", [WIDE, LONG])
def test_frames_need_no_file(trips):
    assert by_class(load_instance(frame(LINKS), frame(trips), classes=frame(table("car", "lorry")))) == TRIPS


def test_files_lie_where_the_table_says(folder, tmp_path, monkeypatch):
    (tmp_path / "more" / "am").mkdir(parents=True)
    texts = {"more/classes.csv": table("am\\car.csv", "../b.csv"), "more/am/car.csv": CAR}
    folder(links=LINKS, b=LORRY, **texts)
    monkeypatch.chdir(tmp_path)
    instance = load_instance(tmp_path, classes=Path("more/classes.csv"))
    assert by_class(instance) == TRIPS
    assert notes(instance) == ""


def test_the_matrix_option_chooses_within_each_file(load):
    files = {"a": "origin,destination,am,pm\n1,2,10,1\n1,3,30,1\n", "b": LORRY.replace("trips", "am")}
    assert by_class(load("a.csv", "b.csv", files, matrix="am")) == TRIPS


def test_a_column_of_classes_can_be_named(load):
    assert by_class(load("car", "lorry", {"trips": LONG.replace("class", "Art")}, columns={"class": "Art"})) == TRIPS


def test_a_zone_that_one_class_uses_is_closed_to_all(load):
    files = {"a": HEADER + "1,3,30\n", "b": HEADER + "2,3,5\n"}
    assert not load("a.csv", "b.csv", files, zones="block").network.passable[1]


def test_trips_between_zones_are_placed_by_the_node_table(load):
    files = {"nodes": "node_id,zone_id\n1,11\n2,12\n3,13\n", "a": HEADER + "11,12,10\n", "b": HEADER + "11,13,5\n"}
    assert by_class(load("a.csv", "b.csv", files)) == {(11, 12): [10, 0], (11, 13): [0, 5]}


@pytest.mark.parametrize(
    ("car", "lorry", "files", "options", "note"),
    [
        ("a.csv", "b.csv", {"a": CAR, "b": LORRY, "trips": CAR}, {}, "not used: trips.csv"),
        ("a.csv", "b.csv", {"a": CAR, "b": LORRY}, {"trips": frame(CAR)}, "--trips is not used"),
        ("car", "lorry", {"trips": WIDE}, {"matrix": "car"}, "--matrix is not used"),
        ("car", "lorry", {"trips": WIDE}, {"columns": {"trips": "car"}}, "--column trips=car is not used"),
        ("car", "lorry", {"trips": WIDE.replace("\n", ",7\n").replace("y,7", "y,total")}, {}, "not used: total in"),
        ("car", "lorry", {"trips": WIDE.replace(",0", ",")}, {}, "'lorry' has no value in 1 row"),
        ("car", "lorry", {"trips": LONG + "1,9,bus,4\n"}, {}, "left out 4 trips in trips.csv whose class is bus"),
        ("car", "lorry", {"demand.txt": EMME + "a matrix=mf3 bus 0\n 1 2:1\n"}, {}, "not used: bus in demand.txt"),
        ("a.csv", "b.csv", {"a": CAR.replace("30", "20\n1,3,10"), "b": LORRY}, {}, "class car: summed 1 entries"),
        ("a.csv", "b.csv", {"a": CAR, "b": LORRY + "2,2,8\n"}, {}, "class lorry: ignored 8 trips"),
        ("a.csv", "b.csv", {"a": CAR.replace("trips", "Pkw"), "b": LORRY.replace("trips", "Lkw")}, {}, "took 'Lkw'"),
    ],
)
def test_what_is_left_or_changed_is_noted(load, car, lorry, files, options, note):
    instance = load(car, lorry, files, **options)
    assert by_class(instance) == TRIPS
    assert note in notes(instance)


@pytest.mark.parametrize(
    ("car", "lorry", "files", "cause"),
    [
        ("a.csv", "./a.csv", {"a": CAR}, "line 3.*class car has the same trips"),
        ("car", "CAR", {"trips": WIDE}, "line 3.*class car has the same trips"),
        ("car", "car", {"trips": LONG}, "line 3.*class car has the same trips"),
        ("trips", "trips.csv", {"trips": CAR}, "line 3.*class car has the same trips"),
        ("car", "mf1", {"demand.txt": EMME}, "line 3.*class car has the same trips"),
        ("trips.csv", "trips.csv", {"trips": LONG.replace("class", "Art")}, "--column class=HEADING"),
        ("a.csv", "b.csv", {"a": CAR}, "line 3.*there is no file .*b.csv"),
        ("a.csv", "", {"a": CAR}, "line 3: 'trips' is empty"),
        ("car", "hgv", {"trips": WIDE}, "line 3.*no such column"),
        ("car", "hgv", {"trips": LONG}, "line 3.*no row has 'hgv' under 'class', which holds car, lorry"),
        ("a.csv", "b.csv", {"a": "origin,destination,class,trips\n1,2,lorry,1\n", "b": LORRY}, "no row has 'car'"),
        ("car", "lorry", {"trips": LONG + "1,2,,4\n"}, "line 7: 'class' is empty"),
        ("4000", "1000", {"trips": CAR}, "give a 'share'"),
        ("a.csv", "b.csv", {"a": CAR, "b": HEADER + "1,3,x\n"}, "b.csv, line 2"),
        ("a.csv", "b.csv", {"a": CAR, "b": HEADER + "1,9,4\n"}, "/b.csv, line 2: 4 trips .* unknown node"),
        ("a.csv", "b.csv", {"a": CAR, "b": HEADER + "3,1,4\n"}, "4 trips in 1 OD pairs have no route"),
        ("a.csv", "b.csv", {"a": CAR, "b": HEADER + "1,3,0\n"}, "b.csv: class lorry: there are no trips"),
        ("a.csv", "b.csv", {"a": CAR, "b": "origin,destination,max_trips,slope\n1,3,9,1\n"}, "b.csv: .*elastic"),
        ("a.csv", "b.csv", {"a": CAR, "b": LORRY.replace("trips", "trips (per day)")}, "cannot be added up"),
    ],
)
def test_doubtful_trips_are_refused(load, car, lorry, files, cause):
    with pytest.raises(InputError, match=cause):
        load(car, lorry, files)


def test_shares_do_not_overrule_a_list_by_class_unless_asked(folder):
    place = folder(links=LINKS, trips=LONG, classes="class,vot,share\ncar,1,0.5\nlorry,2,0.5\n")
    with pytest.raises(InputError, match="'class' splits the trips already"):
        load_instance(place, classes=SHARES)
    assert load_instance(place, classes=place / "classes.csv", ignore=["class"]).demand.trips.tolist() == [10, 40, 5]


def test_without_classes_a_list_by_class_points_to_them(folder):
    assert "--classes" in notes(load_instance(folder(links=LINKS, trips=LONG)))


@pytest.mark.parametrize("files", [{"trips": WIDE}, {"car_trips": CAR, "lorry_trips": LORRY}])
def test_without_classes_a_refusal_points_to_them(folder, files):
    with pytest.raises(InputError, match="--classes"):
        load_instance(folder(links=LINKS, **files))


def test_edited_trips_of_the_same_total_are_another_instance(load):
    other = WIDE.replace("30,10", "29,11")
    assert fingerprint(load("car", "lorry", {"trips": WIDE})) != fingerprint(load("car", "lorry", {"trips": other}))


def test_one_plain_class_with_a_file_is_the_plain_instance(folder):
    place = folder(links=LINKS, trips=HEADER + f"1,3,{0.1 + 0.2}\n", classes="class,vot,trips\nall,1,trips.csv\n")
    assert fingerprint(load_instance(place, classes=place / "classes.csv")) == fingerprint(load_instance(place))


@settings(max_examples=25)
@given(
    st.lists(st.integers(1, 10**6), min_size=3, max_size=3),
    st.lists(st.integers(1, 99), min_size=1, max_size=5, unique=True),
)
def test_shares_columns_and_rows_of_one_split_are_one_instance(hundredths, cuts):
    percents = np.diff([0, *sorted(cuts), 100])
    classes = pd.DataFrame({"class": [f"c{at}" for at in range(len(percents))], "vot": np.arange(len(percents)) + 0.5})
    pairs = pd.DataFrame(list(TRIPS), columns=["origin", "destination"])
    wide = pairs.join(pd.DataFrame(np.outer(hundredths, percents) / 10_000, columns=list(classes["class"])))
    long = wide.melt(["origin", "destination"], var_name="class", value_name="trips")
    own = classes.assign(trips=classes["class"])

    def read(trips, table):
        return fingerprint(load_instance(frame(LINKS), trips, classes=table))

    expected = read(pairs.assign(trips=np.divide(hundredths, 100)), classes.assign(share=percents / 100))
    assert read(wide, own) == expected
    assert read(long, own[::-1]) == expected


def test_a_column_that_is_read_in_each_classes_file_gets_no_note(load):
    files = {"a": CAR.replace("trips", "am"), "b": LORRY.replace("trips", "am")}
    assert "--column trips" not in " ".join(load("a.csv", "b.csv", files, columns={"trips": "am"}).notes)
