"""One of the further processes of `swap-search`. It searches until the first process ends it."""

import numpy as np

from ...assignment.kernels.compiling.notices import divert
from ...assignment.search.trials import Trials
from ...problem import Budget
from ...problem.processes.channel import channel_to_parent
from .search import SwapSearch
from .team import HelperSetup, Team


def main() -> None:
    parent = channel_to_parent()
    divert()
    setup: HelperSetup = parent.received.get()
    trials = Trials(setup.problem, Budget())
    SwapSearch(trials, np.random.default_rng(setup.seed), Team([parent])).run(trials.at(setup.first_tolls))
    parent.is_broken.wait()


if __name__ == "__main__":
    main()
