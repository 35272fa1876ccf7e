"""Downloads the public networks. Nothing else in ktoll touches the network."""

import hashlib
import os
import shutil
import tempfile
import tomllib
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import platformdirs

from ..errors import InputError, unknown
from ..formats.text import simplified

TIMEOUT_SECONDS = 60
Progress = Callable[[str, int, int], None]
"""Told a file's name, the bytes received and the bytes expected."""


class Source(NamedTuple):
    """A repository at one commit."""

    url: str
    terms: str
    credit: str


class PublicFile(NamedTuple):
    name: str  # in the cache, and on a mirror
    path: str  # under its source's URL
    bytes: int
    sha256: str


class PublicNetwork(NamedTuple):
    name: str
    source: Source
    files: list[PublicFile]

    def url_of(self, file: PublicFile) -> str:
        """A mirror is laid out like the cache, whatever the source."""
        if mirror := os.environ.get("KTOLL_MIRROR"):
            return f"{mirror.rstrip('/')}/{self.name}/{file.name}"
        return f"{self.source.url}/{quote(file.path)}"


@cache
def manifest() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("collection.toml").read_text(encoding="utf-8"))


def cache_folder() -> Path:
    return Path(os.environ.get("KTOLL_CACHE") or platformdirs.user_cache_dir("ktoll")) / "networks"


def public_name(name: str) -> str | None:
    return next((known for known in manifest()["networks"] if simplified(known) == simplified(name)), None)


def public_network(name: str) -> PublicNetwork:
    known = public_name(name)
    if known is None:
        raise InputError(unknown("public network", name, manifest()["networks"]))
    entry = manifest()["networks"][known]
    files = [PublicFile(file, **fields) for file, fields in entry["files"].items()]
    return PublicNetwork(known, Source(**manifest()["sources"][entry["source"]]), files)


def terms_of(names: Iterable[str]) -> str:
    """The terms and credit of each source of these networks, after the networks that they cover."""
    covered: dict[Source, list[str]] = {}
    for network in map(public_network, names):
        covered.setdefault(network.source, []).append(network.name)
    return "\n".join(f"{', '.join(own)}: {source.terms}\n{source.credit}" for source, own in covered.items())


def _intact(path: Path, sha256: str) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == sha256


def _download(url: str, target: Path, size: int, sha256: str, progress: Progress) -> None:
    from http.client import HTTPException
    from urllib.request import urlopen

    try:
        with urlopen(url, timeout=TIMEOUT_SECONDS) as response, target.open("wb") as file:
            while file.tell() <= size and (chunk := response.read(1 << 16)):
                file.write(chunk)
                progress(target.name, file.tell(), size)
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(f"could not download {url}: {error}; check the connection and try again") from error
    if not _intact(target, sha256):
        raise InputError(f"{url} does not match its checksum, so nothing was kept; try again")


def fetch(name: str, progress: Progress = lambda *_: None) -> Path:
    """Put a public network in the cache, whole or not at all, and return its folder."""
    network = public_network(name)
    folder = cache_folder() / network.name
    if all(_intact(folder / file.name, file.sha256) for file in network.files):
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder.parent) as scratch:
        staged = Path(scratch, network.name)
        staged.mkdir()
        for file in network.files:
            _download(network.url_of(file), staged / file.name, file.bytes, file.sha256, progress)
        if folder.exists():  # mend the damaged files, and leave whatever else the user keeps there
            for path in staged.iterdir():
                os.replace(path, folder / path.name)
        else:
            shutil.move(staged, folder)
    return folder
