"""Runs one search on several processes, which tell each other of the good schemes that they find.

The first process starts the others and passes on what each sends, so they need only their standard input and output.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from ...assignment.prepared import PreparedProblem
from ...problem.processes.channel import Channel
from ...problem.processes.child import Child
from ...problem.support.arrays import Floats
from .pool import Member


class HelperSetup(NamedTuple):
    """What a helper is told first."""

    problem: PreparedProblem
    first_tolls: Floats
    seed: tuple[int, int]


class Team:
    """The other processes, as one search sees them. With no channels, it is alone."""

    def __init__(self, channels: list[Channel]) -> None:
        self._channels = channels

    @property
    def lost(self) -> int:
        return sum(channel.is_broken.is_set() for channel in self._channels)

    def tell(self, member: Member, but: Channel | None = None) -> None:
        for channel in self._channels:
            if channel is not but:
                channel.send(member)

    def news(self) -> list[Member]:
        members = []
        for channel in self._channels:
            for member in channel.messages():
                members.append(member)
                self.tell(member, but=channel)
        return members


@contextmanager
def helped_by(setups: list[HelperSetup]) -> Iterator[Team]:
    """A process for each setup. They end with this block, or with this process."""
    with ExitStack() as endings:
        channels: list[Channel] = []
        for setup in setups:
            helper = Child(f"{__package__}.helper")
            endings.callback(helper.end)
            helper.send(setup)
            channels.append(helper)
        yield Team(channels)
