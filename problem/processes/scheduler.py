"""Connects to a Dask scheduler."""

import math
from typing import Any

from ..errors import InputError
from ..support.digests import package_digest

CONNECT_SECONDS = 15


def check_same_code(code: str) -> None:
    """On a worker, before anything is unpacked, which other code may be unable to do. `code` is the sender's digest."""
    if code != package_digest():
        raise InputError("a Dask worker has another version of ktoll; install the same one everywhere")


def connect(address: str, seconds_left: float = math.inf) -> Any:
    """A `distributed.Client`, which the caller closes. A run learns of a failure before its own time is up."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs the dask extra; in the checkout, run: pip install '.[dask]'") from None
    try:
        return Client(address, timeout=min(CONNECT_SECONDS, seconds_left / 2), set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
