"""Finds the candidates that an option or a suite names: those of a file, or the links that the network's file tolls."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from ..formats.toll_files import candidates_and_notes
from ..instance import Instance
from ..network import Network
from ..options import IN_MEMORY
from .names import load_instance

FROM_NETWORK = "network"


def _ends(network: Network) -> list[object]:
    return [network.ends(index) for index in range(network.link_count)]


def _tolled_in_file(instance: Instance) -> list[int]:
    """A Network keeps no toll column, so the file is read again with the toll as each link's whole fixed cost."""
    recipe = instance.recipe
    if recipe is None or IN_MEMORY in (recipe.source, *recipe.options.values()):
        raise InputError("it was not read from files alone")
    network = load_instance(recipe.source, **{**recipe.options, "distance_factor": 0, "toll_factor": 1}).network
    if _ends(network) != _ends(instance.network):
        raise InputError("its links are no longer those of its file")
    if not network.fixed_cost.any():
        raise InputError("no link has a toll there")
    return (np.flatnonzero(network.fixed_cost) + 1).tolist()


def named_candidates(given: str, instance: Instance, folder: Path = Path()) -> tuple[list[int], list[str]]:
    """Link numbers, and notes. `given` is a path from `folder`, or the word "network" if no file has that name."""
    if given != FROM_NETWORK or (folder / given).is_file():
        return candidates_and_notes(folder / given, instance.network)
    try:
        return _tolled_in_file(instance), []
    except InputError as error:
        raise InputError(f"cannot take the candidates of {instance.name} from its network's tolls: {error}") from None
