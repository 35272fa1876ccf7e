"""Describes all that the installed ktoll promises. To record a release, install it and run this in an empty folder:

ktoll fetch SiouxFalls
python surface.py > surface.json
"""

import argparse
import ast
import dataclasses
import inspect
import io
import json
import shlex
import textwrap
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

from ktoll.experiments.cli import build_parser, main

PACKAGES = ("problem", "assignment", "models", "experiments")
INPUTS = {
    "tolls.csv": "link,toll\n3,12\n",
    "wrong.py": "def wrong(problem, budget):\n    raise ValueError\n",
    # Its TSTT is wrong, so that the reply lists an exception.
    "known.json": """{"format": 1, "entries": [{"instance": "braess", "k": 1, "fingerprint": "7855c7ed9cb10e59",
        "case": "3e74a1e60f3bd4aa567b", "given_max_toll": null, "candidates": null, "lower_bound": null, "tstt": 510.0,
        "toll_gap": 0.12, "method": "exact", "status": "converged", "tolls": [[3, 12.0]]}]}""",
}
FOR_EACH_DEMAND = (
    "check braess",
    "assign braess --out links.csv",
    "assign braess --objective so",
    "assign braess --tolls tolls.csv",
    "assign braess --solver ipopt",
    "solve braess --k 1 --method exact --out links.csv",
    "solve braess --k 1 --iteration-limit 5",
    "evaluate braess --tolls tolls.csv --out links.csv",
    "evaluate braess --tolls tolls.csv --od od.csv",
    "first-best braess --objective marginal",
    "first-best braess --objective mintb --out links.csv",
    "write-model braess --model ue --out model.nl",
)
COMMAND_LINES = (
    *FOR_EACH_DEMAND,
    *(f"{line} --elasticity 0.3" for line in FOR_EACH_DEMAND),
    "solve braess --k 1 --method enumerate",
    "solve braess --k 1 --method wrong.py:wrong",
    "frontier braess --max-k 1 --method exact --point-cost 1 --out frontier",
    "frontier braess --max-k 1 --method exact --point-cost 1 --out elastic --elasticity 0.3",
    "compare --instance braess --k 1 --method exact --out runs --dry-run",
    "compare --instance braess --k 1 --method exact --out runs",
    "report runs",
    "best-known --file known.json",
    "list",
    "fetch SiouxFalls",
)
OF_THE_MACHINE = ("solvers",)  # its keys are whatever is installed


def arguments(function):
    """In order. `name=` has a default, and `*` stands before those that are given only by name."""
    parameters = inspect.signature(function).parameters.values()
    words = []
    for parameter in parameters:
        if parameter.kind == parameter.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        words.append(stars + parameter.name + ("" if parameter.default is parameter.empty else "="))
    return [word for word in words if word != "self"]


def _assigned(kind):
    """The attributes that its methods set."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(kind)))
    stores = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)]
    return {node.attr for node in stores if ast.unparse(node.value) == "self"}


def _members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("ktoll.")]
    names = {name for base in own for name in (*vars(base), *_assigned(base))}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for name in sorted(names):
        if not name.startswith("_"):
            member = getattr(kind, name, None)
            yield name, arguments(member) if inspect.isfunction(member) or inspect.ismethod(member) else None


def python_names():
    """The arguments of each function, class and method, and None for any other name."""
    names = {}
    for package in PACKAGES:
        module = import_module(f"ktoll.{package}")
        for name in module.__all__:
            value = getattr(module, name)
            is_class = inspect.isclass(value)
            has_arguments = not (is_class and issubclass(value, Exception | str))
            names[f"{package}.{name}"] = arguments(value) if has_arguments else None
            if is_class:
                names |= {f"{package}.{name}.{member}": words for member, words in _members(value)}
    return names


def _parsers():
    top = build_parser()
    (commands,) = (action for action in top._actions if isinstance(action, argparse._SubParsersAction))
    return {"ktoll": top} | commands.choices


def flags():
    """What each command accepts: `--flag`, `--flag=choice`, and `--flag...` if it takes several values."""
    accepted = {}
    for command, parser in _parsers().items():
        accepted[command] = words = []
        for action in parser._actions:
            for flag in action.option_strings or ["ARGUMENT"]:
                words += [flag, *(f"{flag}={choice}" for choice in action.choices or ())]
                words += [f"{flag}..."] if action.nargs in ("+", "*") else []
    return accepted


def required_flags():
    return {
        command: [(action.option_strings or ["ARGUMENT"])[0] for action in parser._actions if action.required]
        for command, parser in _parsers().items()
    }


def _keys(value, prefix=""):
    """Such as `tolls[].link`."""
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{prefix}[]")
    elif isinstance(value, dict) and prefix not in OF_THE_MACHINE:
        for key, item in value.items():
            path = f"{prefix}.{key}" if prefix else key
            yield path
            yield from _keys(item, path)


def json_keys(lines):
    """Runs them in the current folder. A line that is refused is left out."""
    for name, text in INPUTS.items():
        Path(name).write_text(text, encoding="utf-8")
    keys = {}
    for line in lines:
        with redirect_stdout(io.StringIO()) as out:
            try:
                main([*shlex.split(line), "--json"])
            except SystemExit:
                continue
        if out.getvalue():
            keys[line] = list(dict.fromkeys(_keys(json.loads(out.getvalue()))))
    return keys


def columns():
    """Of the runs.csv that the command lines wrote."""
    return Path("runs/runs.csv").read_text(encoding="utf-8").splitlines()[0].split(",")


def _section(name, entries):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value, separators=',:')}" for key, value in entries.items())
    return f'"{name}": {{\n{lines}\n}}'


if __name__ == "__main__":
    surface = {"python": python_names(), "flags": flags(), "required": required_flags()}
    surface["json"] = json_keys(COMMAND_LINES)
    surface["columns"] = {"runs.csv": columns()}
    print("{" + ",\n".join(_section(name, entries) for name, entries in surface.items()) + "}")
