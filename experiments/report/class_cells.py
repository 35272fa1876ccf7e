"""How each class fares under a scheme, as reports and commands write it."""

from collections.abc import Sequence

from ...problem.classes import ClassFigures, value_of_time_text
from .layout.cells import BLANK, DASH, change_cell, decimals_for, number_cell
from .layout.table import Cell, Table

COST_HEADER = ("Cost before", "Cost after", "Change", "Change in %")
CLASS_HEADER = ("Class", "Value of time", "Pays", "Trips", *COST_HEADER)
COST_DIGITS, TRIP_DIGITS = 5, 4  # significant


def percent_cell(figures: ClassFigures) -> Cell:
    """Of the cost before. Trips that cost nothing have none."""
    before, after = figures.cost_before, figures.cost_after
    return change_cell(100 * (after - before) / before, ".2f") if before else DASH


def _value_of_time_cell(value: float) -> Cell:
    return Cell(value_of_time_text(value), value, is_remark=not value)


def _trip_form(classes: Sequence[ClassFigures]) -> str:
    return f".{decimals_for((each.trips for each in classes), TRIP_DIGITS)}f"


def class_cells(classes: Sequence[ClassFigures]) -> list[list[Cell]]:
    """A row for each, under `CLASS_HEADER`."""
    costs = [cost for each in classes for cost in (each.cost_before, each.cost_after)]
    cost_form = f".{decimals_for(costs, COST_DIGITS)}f"
    trip_form = _trip_form(classes)
    return [
        [
            Cell(each.name),
            _value_of_time_cell(each.value_of_time),
            number_cell(each.pays, "g"),
            number_cell(each.trips, trip_form),
            number_cell(each.cost_before, cost_form),
            number_cell(each.cost_after, cost_form),
            change_cell(each.cost_after - each.cost_before, cost_form),
            percent_cell(each),
        ]
        for each in classes
    ]


def total_cells(classes: Sequence[ClassFigures]) -> list[Cell]:
    """The row of all classes together."""
    trips = number_cell(sum(each.trips for each in classes), _trip_form(classes))
    return [Cell("(all)"), BLANK, BLANK, trips, *[BLANK] * len(COST_HEADER)]


def class_listing(classes: Sequence[ClassFigures], when: str = "") -> Table:
    """For a terminal."""
    title = f"Mean cost of a trip{when}, in time, tolls included"
    return Table.of("", title, "", [heading.lower() for heading in CLASS_HEADER], class_cells(classes), ["class"])
