import functools
import hashlib
import re
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from ktoll.assignment import evaluate
from ktoll.problem import InputError, TollProblem, load_instance
from ktoll.problem.catalog import collection
from ktoll.problem.catalog.names import BUNDLED
from ktoll.problem.instance import fingerprint


def test_names_ignore_case_and_punctuation():
    assert load_instance("New_Braess 2OD").name == "new-braess-2od"
    with pytest.raises(InputError, match="Did you mean 'braess'"):
        load_instance("breass")


def test_an_absent_public_network_gives_the_command(monkeypatch):
    monkeypatch.delenv("KTOLL_DATA", raising=False)
    with pytest.raises(InputError, match="ktoll fetch SiouxFalls"):
        load_instance("sioux falls")


def test_generated_networks_are_small_varied_and_worth_tolling():
    instances = [load_instance(f"generated-{seed}") for seed in range(12)]
    assert len({fingerprint(instance) for instance in instances}) == 12
    for instance in instances:
        assert len(instance.network.node_ids) == 8 and 16 <= instance.network.link_count <= 18
        assert len(np.unique(instance.demand.origin)) == 2
        score = evaluate(instance, None)
        assert score.tstt_so < 0.99 * score.tstt_ue


@pytest.mark.parametrize(
    "wrong", [{"k": -1}, {"k": 1.5}, {"k": 1, "max_toll": float("nan")}, {"k": 1, "candidates": [6]}]
)
def test_a_wrong_problem_is_refused(braess, wrong):
    with pytest.raises(InputError):
        TollProblem(braess, **wrong)


@pytest.fixture
def served(tmp_path, monkeypatch):
    """Two networks from two sources, on a loopback server. Gives the folder that is served."""
    folder = tmp_path / "served" / "Town"
    folder.mkdir(parents=True)
    files = {}
    for path in (BUNDLED / "braess").iterdir():
        (folder / path.name).write_bytes(content := path.read_bytes())
        checksum = hashlib.sha256(content).hexdigest()
        files[path.name] = {"path": f"Town/{path.name}", "bytes": len(content), "sha256": checksum}
    server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=folder.parent))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}"
    sources = {
        "first": {"url": url, "terms": "For academic research.", "credit": "The first lab"},
        "second": {"url": f"{url}/Town", "terms": "For anything.", "credit": "The second lab"},
    }
    renamed = {f"own_{name}": entry | {"path": name} for name, entry in files.items()}
    networks = {"Town": {"source": "first", "files": files}, "Village": {"source": "second", "files": renamed}}
    monkeypatch.setattr(collection, "manifest", lambda: {"sources": sources, "networks": networks})
    monkeypatch.delenv("KTOLL_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield folder
    server.shutdown()
    server.server_close()


def test_a_fetched_network_loads_by_name_and_is_mended_if_damaged(served, cli, braess):
    status, reply, err = cli("fetch", "town")
    assert status == 0 and "academic research" in err
    assert fingerprint(load_instance("town")) == fingerprint(braess)
    (collection.cache_folder() / "Town" / "braess_net.tntp").write_text("damaged")
    cli("fetch", "town")
    assert fingerprint(load_instance("town")) == fingerprint(braess)


@pytest.mark.parametrize(
    ("spoil", "message"), [(lambda path: path.write_text("cut"), "checksum"), (lambda path: path.unlink(), "404")]
)
def test_a_failed_download_leaves_nothing(served, cli, spoil, message):
    spoil(served / "braess_trips.tntp")
    status, _, err = cli("fetch", "Town")
    assert status == 2 and message in err
    assert list(collection.cache_folder().iterdir()) == []


def test_each_network_has_its_own_source_and_terms(served, cli, braess):
    status, reply, _ = cli("fetch", "village")
    assert status == 0 and "second lab" in reply["terms"] and "academic" not in reply["terms"]
    assert fingerprint(load_instance("village")) == fingerprint(braess)


def test_a_source_may_have_spaces_in_its_paths(served, cli):
    (served / "braess_net.tntp").rename(served / "the net.txt")
    collection.manifest()["networks"]["Town"]["files"]["braess_net.tntp"]["path"] = "Town/the net.txt"
    assert cli("fetch", "town")[0] == 0


def test_a_mirror_is_laid_out_like_the_cache(served, cli, monkeypatch):
    (mirrored := served.parent / "mirror" / "Village").mkdir(parents=True)
    for path in list(served.iterdir()):
        path.rename(mirrored / f"own_{path.name}")
    monkeypatch.setenv("KTOLL_MIRROR", f"{collection.public_network('Town').source.url}/mirror/")
    assert cli("fetch", "village")[0] == 0


def test_every_public_network_has_a_pinned_source_and_checksums():
    for network in map(collection.public_network, collection.manifest()["networks"]):
        assert re.fullmatch(r"https://.*/[0-9a-f]{40}", network.source.url)
        assert len(network.files) >= 2 and all(len(file.sha256) == 64 for file in network.files)
