"""How much memory this process may use: the machine's, or less in a control group, as under SLURM or Docker."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

OWN_PROCESS = Path("/proc/self")
# By kind of file system, the files of a group that hold a limit. Version 1 also tells of groups that a container hides.
LIMIT_PATTERNS = {
    "cgroup2": {"memory.max": r"^(\d+)$"},
    "cgroup": {"memory.limit_in_bytes": r"^(\d+)$", "memory.stat": r"^hierarchical_memory_limit (\d+)$"},
}


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(encoding="utf-8", errors="surrogateescape")
    return ""


def _unescaped(path: str) -> str:
    """The list of mounts writes a space, for one, as its octal code."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _own_groups(process: Path) -> Iterator[tuple[str, PurePosixPath]]:
    """The kind and the path of each group that can limit the process's memory."""
    for controllers, path in re.findall(r"^\d+:([^:\n]*):(.+)$", _text(process / "cgroup"), re.MULTILINE):
        if not controllers:
            yield "cgroup2", PurePosixPath(path)
        elif "memory" in controllers.split(","):
            yield "cgroup", PurePosixPath(path)


def _folders(process: Path, kind: str, group: PurePosixPath) -> Iterator[Path]:
    """Those of the group and of all that hold it. A container mounts only its own part of the tree."""
    mounts = re.findall(rf"^\S+ \S+ \S+ (\S+) (\S+) .* - {kind} ", _text(process / "mountinfo"), re.MULTILINE)
    for top, mount_point in (map(_unescaped, mount) for mount in mounts):
        if group.is_relative_to(top) and ".." not in group.parts:
            inner = group.relative_to(top)
            yield from (Path(mount_point, part) for part in (inner, *inner.parents))


def usable_bytes() -> int:
    limits = [psutil.virtual_memory().total]
    for kind, group in _own_groups(OWN_PROCESS):
        for folder in _folders(OWN_PROCESS, kind, group):
            for name, pattern in LIMIT_PATTERNS[kind].items():
                limits += map(int, re.findall(pattern, _text(folder / name), re.MULTILINE))
    return min(limits)
