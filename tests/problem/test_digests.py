import pytest

from ktoll.problem.support import digests
from ktoll.problem.support.digests import digest, package_digest, sources_digest


def test_a_value_keeps_the_digest_that_stored_runs_hold():
    assert digest(["braess", 2, None, {"b": 1.5, "a": [3]}]) == "f16cd42186bcf33503c3"


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.setattr(digests, "PACKAGE", tmp_path)
    monkeypatch.setattr(digests, "sources_digest", sources_digest.__wrapped__)

    def digest_with(folder, source):
        (tmp_path / folder / "deep").mkdir(parents=True, exist_ok=True)
        (tmp_path / folder / "deep" / "module.py").write_bytes(source)
        return package_digest()

    return digest_with


@pytest.mark.parametrize("folder", ["problem", "assignment", "models", "heuristics", "experiments"])
def test_an_edit_at_any_depth_makes_another_package(package, folder):
    assert package(folder, b"x = 1\n") != package(folder, b"x = 2\n")


def test_windows_line_ends_make_the_same_package(package):
    assert package("models", b"x = 1\n") == package("models", b"x = 1\r\n")
