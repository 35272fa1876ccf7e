"""Classes of drivers, who congest alike but mind a toll differently. See docs/classes.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .checking.limits import AVERSION_SPREAD, MAX_CLASSES, MAX_MAGNITUDE
from .checking.values import amount, of_type
from .demand import SHARES_SLACK, Demand
from .errors import InputError, first_few
from .support.arrays import Floats

SAME_DIGITS = 12  # aversions or shares that agree to this many differ by rounding alone
ALL_EXEMPT = "every driver is exempt, so no toll would move anyone; give some class pays above 0"
NOT_ELASTIC = (
    "classes cannot be combined with elastic demand, since welfare would need a rule for adding up the time of "
    "drivers who value it differently; leave out one of the two"
)


@dataclass(frozen=True)
class DriverClass:
    """Drivers who perceive `time + toll * pays / value_of_time` on a link.

    Attributes:
        name: What tables call it.
        value_of_time: Money for one unit of the network's time. An exempt class needs none, and may have 0.
        pays: Its multiple of each toll. 0 makes it exempt.
        share: Its share of every OD pair's trips, or None if the demand has `class_shares`.
    """

    name: str
    value_of_time: float
    pays: float = 1.0
    share: float | None = None

    def __post_init__(self) -> None:
        if not of_type("the name of a class", self.name, str).strip():
            raise InputError("a class needs a name")
        values = vars(self)
        values["pays"] = amount(f"class {self.name}: pays", self.pays)
        if self.pays:
            values["value_of_time"] = _value_of_time(self.name, self.value_of_time)
        else:
            values["value_of_time"] = amount(f"class {self.name}: the value of time", self.value_of_time)
        if self.pays and not 1 / MAX_MAGNITUDE < self.aversion < MAX_MAGNITUDE:
            raise InputError(f"class {self.name}: pays / value_of_time is {self.aversion:g}; choose another currency")
        if self.share is not None:
            values["share"] = amount(f"class {self.name}: the share", self.share)

    @property
    def aversion(self) -> float:
        """The time that a toll of one unit of money is worth to it."""
        return self.pays / self.value_of_time if self.pays else 0.0


def _value_of_time(name: str, value: float) -> float:
    try:
        number = amount("", value)
    except InputError:
        number = 0.0
    if number == 0:
        advice = "; for a class that minds no toll, set pays to 0" if value == math.inf else ""
        raise InputError(f"class {name}: the value of time must be a finite number above 0, not {value!r}{advice}")
    return number


def value_of_time_text(value: float, form: str = "g") -> str:
    """Only an exempt class has 0, which stands for none."""
    return format(value, form) if value else "any"


def checked_classes(classes: Sequence[DriverClass]) -> tuple[DriverClass, ...]:
    """What can be checked without the demand."""
    if isinstance(classes, str) or not isinstance(classes, Sequence):
        raise InputError("classes must be a list of DriverClass; load_instance(..., classes=) reads a table of them")
    if len(classes) > MAX_CLASSES:
        raise InputError(f"{len(classes)} classes are more than {MAX_CLASSES}, which is the limit; merge some")
    names = [of_type("a class", each, DriverClass).name for each in classes]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"more than one class is called {first_few(repeated)}")
    shares = [each.share for each in classes if each.share is not None]
    if shares and len(shares) < len(classes):
        lacking = first_few([each.name for each in classes if each.share is None])
        raise InputError(f"class {lacking} has no share; give every class a share, or every class trips of its own")
    if shares and abs(sum(shares) - 1) > SHARES_SLACK:
        raise InputError(f"the shares of the classes add up to {sum(shares):.9g}, and must add up to 1")
    aversions = [each.aversion for each in classes if each.pays]
    if aversions and max(aversions) > AVERSION_SPREAD * min(aversions):
        raise InputError(
            f"one class minds a toll {max(aversions) / min(aversions):.3g} times as much as another, and the limit is "
            f"{AVERSION_SPREAD:g}; check that all values of time have one unit, and give an exempt class pays = 0"
        )
    return tuple(classes)


def class_shares(classes: Sequence[DriverClass], demand: Demand) -> Floats:
    """By class and OD pair: its share of the trips. One column stands for all pairs if they have the same shares."""
    if demand.class_shares is not None:
        return demand.class_shares.T
    shares = np.array([[each.share] for each in classes], dtype=float)
    return shares / shares.sum()


def class_trips(classes: Sequence[DriverClass], demand: Demand) -> Floats:
    """By class: all its trips."""
    return (class_shares(classes, demand) * demand.trips).sum(axis=1)


def check_classes_fit(classes: Sequence[DriverClass], demand: Demand) -> None:
    """On tidied demand."""
    if demand.class_shares is None:
        if classes and classes[0].share is None:
            raise InputError("the classes have no shares, so the demand needs class_shares")
    elif demand.class_shares.shape[1] != len(classes):
        raise InputError(f"the demand has shares for {demand.class_shares.shape[1]} classes, not {len(classes)}")
    elif classes[0].share is not None:
        raise InputError("both the classes and the demand have shares; give one or the other")
    elif idle := [each.name for each, own in zip(classes, demand.class_shares.T, strict=True) if not own.any()]:
        raise InputError(f"class {first_few(idle)} has no trips between different zones")
    if classes and not class_shares(classes, demand)[[each.pays > 0 for each in classes]].any():
        raise InputError(ALL_EXEMPT)


class ClassFigures(NamedTuple):
    """How a class fares. Its costs are the mean of its trips, in time, with tolls at what they are worth to it."""

    name: str
    value_of_time: float
    pays: float
    trips: float
    cost_before: float  # without the scheme
    cost_after: float


class MergedClasses(NamedTuple):
    """The classes that solvers must tell apart, the least averse first. The arrays are by class."""

    aversion: Floats
    pays: Floats
    shares: Floats  # as `class_shares` gives them

    @property
    def are_one_plain_class(self) -> bool:
        return len(self.aversion) == 1 and self.aversion[0] == 1

    def for_digest(self) -> list[Floats]:
        """Free of rounding, so that a class that is split in two gives the same."""
        if self.are_one_plain_class:
            return []
        return [np.array([_rounded(each) for each in self.aversion]), self.shares.round(SAME_DIGITS)]


ONE_CLASS = MergedClasses(aversion=np.ones(1), pays=np.ones(1), shares=np.ones((1, 1)))


def _rounded(value: float) -> float:
    return float(f"{value:.{SAME_DIGITS}g}")


def _is_even(values: Floats) -> bool:
    return bool(np.ptp(values) <= 10.0**-SAME_DIGITS * values.max())


def _mergeable(pays: Floats, shares: Floats) -> list[tuple[float, Floats]]:
    """Classes of one aversion share each route in proportion. They are one if their mix pays alike in all OD pairs."""
    total = shares.sum(axis=0)
    mean_pays = (pays @ shares)[total > 0] / total[total > 0]
    if len(set(pays)) > 1 and _is_even(mean_pays):
        return [(float(mean_pays[0]), total)]
    return [(float(each), shares[pays == each].sum(axis=0)) for each in np.unique(pays)]


def merged(classes: Sequence[DriverClass], demand: Demand) -> MergedClasses:
    """Of classes that fit this tidied demand."""
    if not classes:
        return ONE_CLASS
    shares, pays = class_shares(classes, demand), np.array([each.pays for each in classes])
    aversions = np.array([each.aversion for each in classes])
    keys = np.array([_rounded(each) for each in aversions])
    rows = []
    for key in np.unique(keys[shares.any(axis=1)]):
        alike = np.flatnonzero((keys == key) & shares.any(axis=1))
        rows += [(aversions[alike].min(), *part) for part in _mergeable(pays[alike], shares[alike])]
    all_aversions, all_pays, all_shares = map(np.array, zip(*rows, strict=True))
    if len(rows) == 1:
        all_shares = ONE_CLASS.shares
    elif all(map(_is_even, all_shares)):
        all_shares = all_shares[:, :1]
    return MergedClasses(all_aversions, all_pays, all_shares)
