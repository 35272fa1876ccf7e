"""JSON and TOML are parsed in one place, which names the source of whatever it refuses."""

import math

import pytest

from ktoll.problem import InputError
from ktoll.problem.formats.text import parse_json, parse_toml

REFUSED = [
    ("[" * 5000 + "]" * 5000, "nested"),  # too deep to parse
    ("[" * 100 + "]" * 100, "nested"),  # too deep to use
    ("9" * 5000, "digits"),  # too long to parse
    ("9" * 400, "digits"),  # too long for a float
    ("[1, ", "not valid"),  # cut off
]


@pytest.mark.parametrize(("value", "cause"), [*REFUSED, ("NaN", "nan"), ("1e999", "inf")], ids=lambda x: x[:9])
def test_bad_json_is_refused_by_name(value, cause):
    with pytest.raises(InputError, match=f"^some.json: .*{cause}"):
        parse_json(f'{{"a": [{value}]}}', "some.json")


@pytest.mark.parametrize(
    ("value", "cause"), [*REFUSED, ("nan", "nan"), ("0x" + "f" * 5000, "digits")], ids=lambda x: x[:9]
)
def test_bad_toml_is_refused_by_name(value, cause):
    with pytest.raises(InputError, match=f"^some.toml: .*{cause}"):
        parse_toml(f"a = [{value}]", "some.toml")


def test_infinity_is_read_where_it_can_be_meant():
    assert parse_toml("a = inf", "") == parse_json('{"a": Infinity}', "", finite=False) == {"a": math.inf}
