import re

import pytest

from ktoll.experiments import deciding_code
from ktoll.experiments.deciding_code import deciding_digest, deciding_files, read_module
from ktoll.experiments.methods import BUILT_IN, Method, find_method
from ktoll.problem.support.digests import PACKAGE

SAMPLE = """
class Step(Base):
    def of(self, size: float = 0.5, *, name=None, last) -> str:
        rest = {**self.rest, "key": b"", "letter": "\\u2212\\U0001fae8", "none": None}
        return f"{size:.{DIGITS}g} of {name!r:>4}" f"{rest['key']}" " in all" if size > 0 else ""
"""
SAMPLE_RETYPED = """
'''A docstring.'''
class Step(Base):

    def of(self, size: float=.50, *, name=None, last,) -> str:  # a comment
        'Another.'
        rest = {**self.rest, 'key': b'',
                'letter': '\\u2212\\U0001fae8', 'none': None}
        return (f"{size:.{DIGITS}g} of {name!r:>4}{rest['key']} in all" if (size > 0) else '')
"""
METHODS = {name: Method(name) for name in ("exact", "enumerate", "greedy", "swap-search")} | {"own": find_method(max)}


@pytest.fixture
def digest_of(tmp_path):
    def of(source):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.py"
        path.write_text(source, encoding="utf-8")
        return read_module(path).digest

    return of


def test_comments_docstrings_and_layout_do_not_count(digest_of):
    assert digest_of(SAMPLE_RETYPED) == digest_of(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new"),
    [("0.5", "0.6"), ("> 0", ">= 0"), ("> 0", "> 0.0"), ("> 0", "> False"), ("!r", ""), ('else ""', "else None")],
)
def test_any_other_edit_counts(digest_of, old, new):
    assert digest_of(SAMPLE.replace(old, new)) != digest_of(SAMPLE)


def test_every_version_of_python_gives_the_same_digest(digest_of):
    assert digest_of(SAMPLE) == "e9941201e247c79f3588"


@pytest.mark.parametrize(
    ("file", "outdated"),
    [
        ("assignment/kernels/newton/cholesky.py", set(METHODS)),
        ("assignment/evaluator.py", set(METHODS)),
        ("problem/contract/budget.py", set(METHODS)),
        ("experiments/attempts/attempt.py", set(METHODS)),
        ("experiments/attempts/traces.py", set(METHODS)),
        ("assignment/search/trials.py", set(METHODS) - {"own"}),
        ("models/proofs/proof.py", {"exact", "enumerate"}),
        ("models/solvers/certified_lp.py", {"exact"}),
        ("heuristics/swap_search/moves.py", {"swap-search"}),
        ("heuristics/baselines/greedy.py", {"greedy"}),
        ("heuristics/baselines/anneal.py", set()),
        ("problem/formats/tntp.py", set()),
        ("problem/catalog/names.py", set()),
        ("experiments/report/comparison.py", set()),
    ],
)
def test_an_edit_outdates_the_runs_that_it_can_change(monkeypatch, file, outdated):
    before = {name: method.ktoll_code for name, method in METHODS.items()}
    monkeypatch.setattr("ktoll.experiments.methods.deciding_digest", deciding_digest.__wrapped__)
    edited = {PACKAGE / file: read_module(PACKAGE / file)._replace(digest="edited")}
    monkeypatch.setattr(deciding_code, "read_module", lambda path: edited.get(path) or read_module(path))
    assert {name for name, method in METHODS.items() if method.ktoll_code != before[name]} == outdated


def test_no_method_reaches_code_by_an_absolute_import_which_would_not_be_followed():
    files = set().union(*(deciding_files(method.function.partition(":")[0]) for method in BUILT_IN.values()))
    absolute = re.compile(r"^\s*(from|import) ktoll\b", re.MULTILINE)
    assert [file for file in files if absolute.search(file.read_text("utf-8"))] == []
