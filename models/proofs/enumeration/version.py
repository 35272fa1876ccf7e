"""Tells whether a checkpoint, or a worker on another machine, has the code that this proof has."""

import hashlib
from functools import cache
from pathlib import Path

from ....assignment.kernels.compiling.jit import sources_digest

PACKAGE = Path(__file__).parents[3]
PROVING_FOLDERS = ("problem", "assignment", "models")


@cache
def code_digest() -> str:
    digests = "".join(sources_digest(PACKAGE / folder) for folder in PROVING_FOLDERS)
    return hashlib.sha256(digests.encode()).hexdigest()[:20]
