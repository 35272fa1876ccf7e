"""Classes in the data model: what is refused, what is merged, and what tells instances apart."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from ktoll.problem import Demand, DriverClass, InputError
from ktoll.problem.instance import connected, fingerprint, frozen, with_notes

TWO = (DriverClass("a", 1), DriverClass("b", 2))
OWN = [[1, 0], [0.5, 0.5], [0.25, 0.75], [0, 1]]


def shared(*rows):
    """From rows of value of time, pays and share."""
    return tuple(DriverClass(f"c{at}", *row) for at, row in enumerate(rows))


@pytest.fixture
def make(nine_node):
    """Nine-node, whose four OD pairs have 10, 20, 30 and 40 trips."""

    def with_classes(classes, shares=None):
        demand = replace(nine_node.demand, trips=nine_node.demand.trips.copy(), class_shares=shares)
        return replace(nine_node, demand=demand, classes=classes)

    return with_classes


def merged(instance):
    return connected(frozen(instance)).classes


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((" ", 1), "needs a name"),
        ((1, 1), "must be of type str"),
        *((("a", value), "above 0") for value in (0, -1, math.nan, "1", True)),
        (("a", math.inf), "set pays to 0"),
        (("a", 1, -1), "pays must be"),
        (("a", 1e-40), "another currency"),
        (("a", 1, 1, -0.1), "the share must be"),
    ],
)
def test_a_wrong_class_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        DriverClass(*arguments)


@pytest.mark.parametrize(
    ("classes", "shares", "cause"),
    [
        ("classes.csv", None, "load_instance"),
        (shared(*[(1, 1, 1 / 51)] * 51), None, "51 classes are more than 50"),
        (shared((1, 1, 0.5)) * 2, None, "more than one class is called c0"),
        (shared((1, 1, 1), (2, 1, None)), None, "class c1 has no share"),
        (shared((1, 1, 0.5), (2, 1, 0.49)), None, "add up to 0.99"),
        (shared((1, 1, 0.5), (1e5, 1, 0.5)), None, "one unit"),
        (shared((1, 0, 1), (2, 1, 0)), None, "every driver is exempt"),
        (TWO, None, "needs class_shares"),
        ((), OWN, "shares for 2 classes, not 0"),
        (shared((1, 1, 0.5), (2, 1, 0.5)), OWN, "one or the other"),
        (TWO, [[1, 0]] * 4, "class b has no trips"),
        (TWO, OWN[:3], "a row for each of the 4"),
        (TWO, [0.5] * 4, "a row for each of the 4"),
        (TWO, [*OWN[:3], [0.5, 0.4]], "do not on row 4"),
        (TWO, [*OWN[:3], [1.5, -0.5]], "are not on row 4"),
        (TWO, [*OWN[:3], [math.nan, 1]], "are not on row 4"),
    ],
)
def test_classes_that_do_not_fit_are_refused(make, classes, shares, cause):
    with pytest.raises(InputError, match=cause):
        make(classes, shares)


def test_elastic_demand_is_refused(make):
    instance = make(TWO, OWN)
    with pytest.raises(InputError, match="elastic"):
        replace(instance, elasticity=0.3)
    with pytest.raises(InputError, match="elastic"):
        replace(instance, demand=replace(instance.demand, slope=np.ones(4)))


def test_rounded_shares_lose_no_trips(make):
    classes = shared(*((value, 1, 0.3333333) for value in (1, 2, 3)))
    assert merged(make(classes)).shares.sum() == pytest.approx(1, abs=1e-15)


def test_classes_of_one_aversion_merge_and_pay_their_mean(make):
    classes = merged(make(shared((1, 1, 0.25), (5, 0, 0.5), (3, 3, 0.25), (9, 1, 0))))
    assert classes.aversion.tolist() == [0, 1]
    assert classes.pays.tolist() == [0, 2]
    assert classes.shares.tolist() == [[0.5], [0.5]]


def test_classes_whose_mix_pays_differently_by_pair_stay_apart(make):
    assert merged(make((DriverClass("a", 1, 1), DriverClass("b", 3, 3)), OWN)).pays.tolist() == [1, 3]


def test_repeated_pairs_weigh_their_shares_by_their_trips(braess):
    shares = [[1, 0], [0.5, 0.5], [0, 1], [0, 0]]
    demand = Demand([0, 0, 1, 0], [3, 3, 1, 2], [2, 4, 9, 0], class_shares=shares)
    tidy = frozen(replace(braess, demand=demand, classes=TWO)).demand
    assert tidy.trips.tolist() == [6]
    assert tidy.class_shares[0] == pytest.approx([4 / 6, 2 / 6])


def test_an_edit_in_place_takes_effect(make):
    instance = make(TWO, OWN)
    instance.demand.class_shares[0] = 0.5, 0.5
    assert merged(instance).shares[:, 0].tolist() == [0.5, 0.5]


def test_a_wrong_edit_in_place_is_refused(make):
    instance = make(TWO, OWN)
    instance.demand.class_shares[0, 1] = 0.5
    with pytest.raises(InputError, match="row 1"):
        frozen(instance)


@pytest.mark.parametrize(
    "rebuild",
    [lambda each: each.scaled(3), lambda each: with_notes(each, ["x"]), lambda each: pickle.loads(pickle.dumps(each))],
)
def test_a_rebuilt_instance_keeps_its_classes(make, rebuild):
    again = rebuild(make(TWO, OWN))
    assert again.classes == TWO
    assert again.demand.class_shares.tolist() == OWN


@pytest.mark.parametrize("rows", [[(1, 1, 1)], [(1, 1, 0.3), (1, 1, 0.7)], [(1, 1, 1), (5, 1, 0)]])
def test_one_value_of_time_of_1_has_the_plain_fingerprint(make, nine_node, rows):
    assert fingerprint(make(shared(*rows))) == fingerprint(nine_node)


@pytest.mark.parametrize(
    ("classes", "shares"),
    [
        (shared((0.5, 1, 0.1), (3, 1, 0.7), (0.5, 1, 0.2)), None),
        (shared((3, 1, 0.7), (0.5, 1, 0.3)), None),
        (shared((0.5, 1, None), (3, 1, None)), [[0.3, 0.7]] * 4),
    ],
)
def test_a_split_an_order_or_even_trips_change_no_fingerprint(make, classes, shares):
    assert fingerprint(make(classes, shares)) == fingerprint(make(shared((0.5, 1, 0.3), (3, 1, 0.7))))


def test_whatever_moves_drivers_changes_the_fingerprint(make):
    instances = [
        make(()),
        make(shared((2, 1, 1))),
        make(shared((1, 1, 0.5), (2, 1, 0.5))),
        make(shared((1, 1, 0.4), (2, 1, 0.6))),
        make(shared((1, 1, 0.5), (2, 0, 0.5))),
        make(TWO, OWN),
        make(TWO, OWN[::-1]),
    ]
    assert len(set(map(fingerprint, instances))) == len(instances)
