"""The pieces of work that `enumerate` hands out, and what comes back."""

from typing import NamedTuple

from ....problem.support.arrays import Floats
from .cells.judge import TollCell
from .covering.faces import Links


class Batch(NamedTuple):
    """A set for each of `last_links`, which it makes with the stem."""

    stem: Links
    last_links: Links  # those that are dearest to close come first

    @property
    def sets(self) -> list[Links]:
        return [(*self.stem, link) for link in self.last_links]

    def halves(self) -> list["Work"]:
        return [self._replace(last_links=half) for half in (self.last_links[::2], self.last_links[1::2]) if half]


class Remainder(NamedTuple):
    """Cells of one set's tolls, which the first-order bound did not cover."""

    links: Links
    cells: list[TollCell]

    @property
    def sets(self) -> list[Links]:
        return [self.links]

    def halves(self) -> list["Work"]:
        return [self._replace(cells=half) for half in (self.cells[::2], self.cells[1::2]) if half]


Work = Batch | Remainder


class WorkItem(NamedTuple):
    work: Work
    share: float  # of the cutoff: the bound that is sought
    closing_costs: Floats  # by link. They guide the choice of groups, and no bound rests on them


class Report(NamedTuple):
    left: list[Work]  # what is still to do of the work that was given
    bound: float  # a toll gap that nothing else in it gets below
    failure: str = ""
