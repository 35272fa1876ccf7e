"""Short names for values and for source code, which are the same on every machine."""

import hashlib
import json
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[2]
SOURCE_FOLDERS = ("problem", "assignment", "models", "heuristics", "experiments")
DIGITS = 20  # hexadecimal: short enough for a file name, and too many for two runs to share by chance


def digest(value: object, digits: int = DIGITS) -> str:
    """Of bytes, or of a value's JSON. Stored runs and checkpoints hold these, so no value's digest may ever change."""
    content = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True, default=str).encode()
    return hashlib.sha256(content).hexdigest()[:digits]


@cache
def sources_digest(folder: Path) -> str:
    """Of the text of every source file in the folder and below it, whatever its line ends."""
    return digest(b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py"))).replace(b"\r\n", b"\n"))


def package_digest() -> str:
    """Tells this ktoll from any other, even of the same version."""
    return digest([sources_digest(PACKAGE / folder) for folder in SOURCE_FOLDERS])
