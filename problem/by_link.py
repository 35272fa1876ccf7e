"""Reads values that callers give for each link, in any accepted form, into arrays in file order."""

from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .checking.values import check_amounts, is_pandas, real_array
from .errors import InputError, first_few
from .support.arrays import Floats

if TYPE_CHECKING:
    from .network import Network

Tolls = Floats | Sequence[float] | Mapping[Any, float]
"""One toll for each link in file order, or a mapping from link number, link_id (as text) or (from, to) pair to toll."""
FLOW_ROUNDING = 1e-6  # of the largest flow: a solver's flows may be this far below 0


def _from_entries(network: "Network", name: str, links: list[Any], values: Any) -> Floats:
    indices = [network.index_of(link) for link in links]
    if len(set(indices)) < len(indices):
        raise InputError(f"a link is given two {name}")
    numbers = real_array(name, values)
    if numbers.shape != (len(indices),):
        raise InputError(f"{name} must be numbers, one for each link that is named")
    vector = np.zeros(network.link_count)
    vector[indices] = numbers
    return vector


def _from_series(network: "Network", name: str, series: Any) -> Floats:
    """An index of 3 and 5 may be link numbers, or the positions that a filter left, so it must say which."""
    labels, count = series.index.tolist(), network.link_count
    if series.index.name == "link_id" and network.link_ids is not None:
        return _from_entries(network, name, [str(label) for label in labels], series)
    if labels == list(range(count)) and series.index.name != "link":
        return real_array(name, series)
    has_pairs = all(isinstance(label, tuple) for label in labels)
    if has_pairs and [str(level).lower()[:2] for level in series.index.names] in (["to", "fr"], ["he", "ta"]):
        labels = [label[::-1] for label in labels]  # the levels are named to and from, or head and tail
    has_every_number = set(labels) == set(range(1, count + 1))
    if has_pairs or has_every_number or series.index.name == "link":
        return _from_entries(network, name, labels, series)
    raise InputError(
        f"cannot tell which links the index of this Series of {name} means ({first_few(labels)}): for link numbers, "
        "from 1, name the index 'link'; for one value a link in file order, give .to_numpy()"
    )


def link_array(network: "Network", name: str, values: Any) -> Floats:
    """An array as it is, or a mapping or an indexed Series spread over the links. Its shape is not checked."""
    if type(values) is np.ndarray:
        return real_array(name, values)
    if isinstance(values, Mapping):
        return _from_entries(network, name, list(values), list(values.values()))
    if is_pandas(values, "Series"):
        return _from_series(network, name, values)
    if is_pandas(values, "DataFrame"):
        if any(isinstance(label, str) for label in values.columns):
            raise InputError(f"{name} cannot be a table; give one column, such as table.set_index('link')['toll']")
        rows = [_from_series(network, name, row) for _, row in values.iterrows()]
        return np.array(rows)
    return real_array(name, values)


def flow_array(network: "Network", flows: Any) -> Floats:
    """A flow for each link, rows of such flows, or one flow for all links."""
    array = link_array(network, "flows", flows)
    if array.ndim and array.shape[-1] != network.link_count:
        raise InputError(f"expected one flow for each of the {network.link_count} links, got shape {array.shape}")
    if array.size and -FLOW_ROUNDING * array.max() <= array.min() < 0:
        array = np.maximum(array, 0.0)
    check_amounts("flows", np.atleast_1d(array), "link")
    return array


def toll_vector(network: "Network", tolls: Tolls | None) -> Floats:
    """Check tolls in any accepted form, and return a new array with one for each link."""
    if tolls is None:
        return np.zeros(network.link_count)
    if is_dataclass(tolls):
        raise InputError(f"expected tolls, not a {type(tolls).__name__}; give score.tolls, or result.score.tolls")
    vector = link_array(network, "tolls", tolls)
    if vector.shape != (network.link_count,):
        raise InputError(f"expected one toll for each of the {network.link_count} links, got shape {vector.shape}")
    check_amounts("tolls", vector, "link")
    return vector.copy()


def by_number(tolls: Floats) -> dict[int, float]:
    """The tolled links alone."""
    tolled = np.flatnonzero(tolls)
    return dict(zip((tolled + 1).tolist(), tolls[tolled].tolist(), strict=True))
