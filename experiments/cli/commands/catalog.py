"""The commands that list and fetch."""

import sys
import tomllib
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

from ....problem import InputError, load_instance
from ....problem.catalog.collection import fetch, manifest, terms_of
from ....problem.catalog.names import BUNDLED, instance_folders
from ....problem.formats.text import simplified
from ...methods import BUILT_IN
from ...suite import SHIPPED
from ..terminal import Reply, listing


class Listed(NamedTuple):
    """An instance's row. The fields are its JSON keys."""

    name: str
    nodes: int | None = None
    links: int | None = None
    od_pairs: int | None = None
    source: str = ""


BUILT = (
    Listed("generated-N", nodes=8, od_pairs=4, source="generated from the seed N"),
    Listed("towns-COUNT-SEED", source="built, with a known optimum for every k"),
    Listed("planted-NETWORK-K-SEED", source="refitted, so that K tolls reach the system optimum"),
)


def _listed(folder: Path) -> Listed:
    try:
        instance = load_instance(folder)
    except InputError:
        return Listed(folder.name, source=f"unreadable; `ktoll assign {folder.name}` says why")
    network = instance.network
    source = "bundled" if folder.parent == BUNDLED else str(folder.parent)
    return Listed(folder.name, len(network.node_ids), network.link_count, len(instance.demand.trips), source)


def _instances() -> list[Listed]:
    found = [*map(_listed, instance_folders()), *BUILT]
    here = {simplified(instance.name) for instance in found}
    absent = [name for name in manifest()["networks"] if simplified(name) not in here]
    return found + [Listed(name, source="public; needs `ktoll fetch`") for name in absent]


def list_command(options: Namespace) -> Reply:
    from ....models.solvers.highs import highs_name
    from ....models.solvers.ipopt import SOURCES, is_available
    from ....models.solvers.named import found_solvers

    instances = _instances()
    methods = {name: method.summary for name, method in BUILT_IN.items()}
    suites = {
        path.stem: tomllib.loads(path.read_text(encoding="utf-8"))["description"]
        for path in sorted(SHIPPED.glob("*.toml"))
    }
    solvers = {highs_name(): True} | {f"Ipopt ({source})": is_available(source) for source in SOURCES}
    solvers |= dict.fromkeys(found_solvers(), True)
    rows = [["" if value is None else value for value in instance] for instance in instances]
    blocks = [
        listing("", ["instance", "nodes", "links", "OD pairs", "source"], rows, ["instance", "source"]),
        listing("", ["method", "summary"], list(methods.items()), ["method", "summary"]),
        listing("", ["suite", "summary"], list(suites.items()), ["suite", "summary"]),
        listing(
            "",
            ["solver", "found"],
            [[name, "yes" if found else "no"] for name, found in solvers.items()],
            ["solver", "found"],
        ),
    ]
    listed = [instance._asdict() for instance in instances]
    return Reply({"instances": listed, "methods": methods, "suites": suites, "solvers": solvers}, blocks)


def fetch_command(options: Namespace) -> Reply:
    terms = terms_of(options.names)
    print(terms, file=sys.stderr)
    columns = (TextColumn("{task.description}"), BarColumn(), DownloadColumn())
    with Progress(*columns, console=Console(stderr=True)) as progress:
        bars = {}

        def show(file: str, received: int, expected: int) -> None:
            if file not in bars:
                bars[file] = progress.add_task(file, total=expected)
            progress.update(bars[file], completed=received)

        folders = [fetch(name, show) for name in options.names]
    lines = [f"{folder.name} is in {folder}" for folder in folders]
    return Reply({"folders": {folder.name: str(folder) for folder in folders}, "terms": terms}, lines)
