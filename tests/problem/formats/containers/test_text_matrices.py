import pytest

from ktoll.assignment import assign
from ktoll.problem import InputError, load_instance

TRIPS = {(1, 3): 1800, (3, 1): 300}
TSTT = 31814.883895
VISUM = "$O;D2\n* hours\n7.00 8.00\n* factor\n2.00\n 1 3 900.00\n 3 1 150.00\n"
EMME = "c morning cars\nt matrices\na matrix=mf10 cars 0 peak\n 1 3:1800\n 3 1:300\n"
SQUARE = "$V\n7.00 8.00\n1\n3\n1 2 3\n0 0 1800\n0 0 0\n300 0 0\n"
SAME_TRIPS = {
    "square": SQUARE,
    "mode, wrapped": '$VMR\n4\n7.00 8.00\n0.5\n3\n3 2\n1\n* 3\n0 0\n600\n0 0 0\n3600.000 0\n0\n$NAMES\n1 "a"\n',
    "no interval or factor": "$ON;D0\n1 3 1800\n3 1 300\n",
    "by origin": "$E;D3\n7.00 8.00\n1.00\n-1 2 0\n 3 1800.000\n-3 1 300.000\n",
    "decimal commas": "$OR\n7,00 8,00\n0,5\n1 3 3600,00\n3 1 600,00\n",
    "keywords": 't matrices\nd matrix=mf1\na matrix=mf1 name="am cars" default=0 descr=x\n 1 2: 0 3: 1800\n3 1 :300.\n',
    "after a vector": "t matrices\na mo1 homes 0\n 1 all:5\na mf1 cars 0\n 1 3 1800\n 3 1 300\n",
    "increments": "t matrices\na matrix=mf1 name=cars default=incr\n 1 3:1000 3:800\n 3 1:300\n",
}
REFUSED = {
    "line 3: expected the factor": "$O\n7.00 8.00\n1 3 1800\n",
    "line 2: expected the interval": "$O\n1 3 1800\n3 1 300\n",
    "line 5: expected the factor": VISUM.replace("2.00", "1,200"),
    "line 6 .*decimals or thousands": VISUM.replace("900.00", "1,800"),
    "line 7 .*must not be negative": VISUM.replace("150", "-150"),
    "line 6 .*expected 3 values": VISUM.replace("900.00", "1 800"),
    "line 8: a second matrix": VISUM + VISUM,
    "ends within the row of zone 3": SQUARE.removesuffix("300 0 0\n"),
    "line 7: the row of zone 1 must have 3": SQUARE.replace("0 0 1800", "0 1800"),
    "line 9: more rows": SQUARE + "1 1 1\n",
    "names a zone twice": SQUARE.replace("1 2 3", "1 3 3"),
    "more than 20,000 zones": "$VN\n20001\n",
    r"format \$T": "$T\n",
    "not listed hold '0.5'": EMME.replace("cars 0", "cars 0.5"),
    "line 5: .*'all'": EMME.replace("3 1:", "3 all:"),
    "line 6: the cell from 1 to 3 is set twice": EMME + " 1 3:0\n",
    "line 4: expected an origin": EMME.replace("3:1800", "3:1 800 2:1 200"),
    "only Emme has": EMME.replace("a matrix", "m matrix"),
    "named like a skim": EMME.replace("mf10 cars", "mf10 autotime"),
    "holds 2 matrices": EMME + "a matrix=mf11 vans 0\n 1 3:5\n",
}


@pytest.mark.parametrize(("name", "text"), [("trips.mtx", VISUM), ("trips.311", EMME)])
def test_a_tools_matrix_gives_the_equilibrium(roads, name, text):
    assert assign(load_instance(roads(**{name: text}))).tstt == pytest.approx(TSTT)


@pytest.mark.parametrize("text", SAME_TRIPS.values(), ids=SAME_TRIPS)
def test_each_layout_gives_the_same_trips(roads, trips_in, text):
    assert trips_in(roads(**{"morning.fma": text})) == TRIPS


@pytest.mark.parametrize("cause", REFUSED)
def test_a_doubtful_matrix_is_refused(roads, cause):
    with pytest.raises(InputError, match=cause):
        load_instance(roads(**{"trips.mtx": REFUSED[cause]}))


@pytest.mark.parametrize(
    ("interval", "note"), [("7.00 8.00", "its factor, 2"), ("0.00 24.00", "per day"), ("7.00 8.30", "per 90min")]
)
def test_the_factor_and_the_interval_are_noted(roads, interval, note):
    assert note in " ".join(load_instance(roads(**{"trips.mtx": VISUM.replace("7.00 8.00", interval)})).notes)


@pytest.mark.parametrize("matrix", ["cars", "mf10"])
def test_one_of_emmes_matrices_is_chosen(roads, trips_in, matrix):
    assert trips_in(roads(**{"trips.311": EMME + "a matrix=mf11 vans 0\n 1 3:5\n"}), matrix=matrix) == TRIPS


def test_a_table_of_trips_comes_before_a_tools_matrix(roads, trips_in):
    assert trips_in(roads(trips="origin,destination,trips\n1,2,5\n", **{"trips.mtx": VISUM})) == {(1, 2): 5}
