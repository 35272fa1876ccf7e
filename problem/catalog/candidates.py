"""Finds the candidates that an option or a suite names: those of a file, or the links that the network's file tolls."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from ..formats.toll_files import candidates_and_notes
from ..instance import Instance
from ..network import Network
from ..options import FROM_NETWORK, IN_MEMORY, is_from_network
from .names import load_instance


def _ends(network: Network) -> list[object]:
    return [network.ends(index) for index in range(network.link_count)]


def _tolled_in_file(instance: Instance) -> list[int]:
    """A Network keeps no toll column, so the file is read again with the toll as each link's whole fixed cost."""
    recipe = instance.recipe
    options = dict(recipe.options if recipe else {})
    options |= {"distance_factor": 0, "toll_factor": 1, "existing_tolls": None}
    if instance.demand.class_shares is None:  # otherwise the classes name the trips
        options["classes"] = None
    if recipe is None or IN_MEMORY in (recipe.source, *options.values()):
        raise InputError("it was not read from files alone")
    again = load_instance(recipe.source, **options)
    network = again.network
    if _ends(network) != _ends(instance.network):
        raise InputError("its links are no longer those of its file")
    # The folder's instance.toml may make existing tolls of that column.
    are_existing = again.recipe and is_from_network(again.recipe.options.get("existing_tolls"))
    tolls = network.existing_toll if are_existing else network.fixed_cost
    if tolls is None or not tolls.any():
        raise InputError("no link has a toll there")
    return (np.flatnonzero(tolls) + 1).tolist()


def named_candidates(given: str, instance: Instance, folder: Path = Path()) -> tuple[list[int], list[str]]:
    """Link numbers, and notes. `given` is a path from `folder`, or the word "network" if no file has that name."""
    if given != FROM_NETWORK or (folder / given).is_file():
        return candidates_and_notes(folder / given, instance.network)
    try:
        return _tolled_in_file(instance), []
    except InputError as error:
        raise InputError(f"cannot take the candidates of {instance.name} from its network's tolls: {error}") from None
