"""Gives an instance the tolls that its drivers pay already."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ..by_link import toll_vector
from ..errors import InputError
from ..formats.toll_files import tolls_and_notes
from ..instance import Instance, with_notes
from ..options import is_from_network
from ..support.showing import counted

MEANING = (
    "UE is the equilibrium under the existing tolls, TSTT does not count them, and revenue is that of the new tolls"
)


def with_existing_tolls(instance: Instance, given: Any) -> Instance:
    """From a file, or from tolls in any form. Those of the network's own file were read with it."""
    if given is None:
        return instance
    network, notes = instance.network, list[str]()
    if is_from_network(given):
        if (tolls := network.existing_toll) is None or not tolls.any():
            raise InputError(
                f"cannot take the existing tolls of {instance.name} from its network: "
                "no link has a toll there, or the toll factor is 0"
            )
    elif isinstance(given, str | os.PathLike):
        tolls, notes = tolls_and_notes(given, instance)
    else:
        try:
            tolls = toll_vector(network, given)
        except InputError as error:
            raise InputError(f"existing_tolls: {error}") from None
    notes.append(f"drivers already pay tolls on {counted(int(np.count_nonzero(tolls)), 'link')}; {MEANING}")
    return with_notes(replace(instance, network=replace(network, existing_toll=tolls)), notes)
