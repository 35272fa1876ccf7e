"""Reads a suite file, and expands it into runs."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..problem import DriverClass, InputError, Instance, TollProblem, load_instance
from ..problem.catalog.candidates import named_candidates
from ..problem.checking.values import is_pandas
from ..problem.contract.budget import DEFAULT_TOLERANCE
from ..problem.errors import unknown
from ..problem.formats.keys import TYPE_WORDS, checked_keys, located
from ..problem.formats.text import parse_toml, read_text
from ..problem.formats.toll_files import sites_and_notes
from ..problem.instance import fingerprint, frozen, with_notes
from ..problem.options import KINDS, NUMBER, with_paths
from ..problem.scope import SiteRules
from ..problem.support.digests import digest, package_digest
from .methods import Method, check_call, find_method, parameter_value
from .notebook.settings import check_storable, plain
from .optima.constructed import Constructions, constructions_of
from .task import Case, Task

SHIPPED = Path(__file__).with_name("suites")
DEFAULT_SUITE = "paper"
MOST_RUNS = 1_000_000
LARGEST_LIMIT = 1e9  # seconds or gigabytes: more can only mean no limit
INSTANCE, METHOD = (str, Instance), (str, Callable)  # the objects can be given only from Python
Settings = dict[str, Any]
# Each key's type. A list around a type means one value or several.
LIMIT_KEYS: Settings = {"seeds": int, "time_limit": NUMBER, "iteration_limit": int, "tolerance": NUMBER}
LIMIT_KEYS["memory_limit_gb"] = NUMBER
READER_KEYS: Settings = KINDS | {"name": str, "classes": object}
CLASS_KEYS: Settings = {"name": str, "value_of_time": NUMBER, "pays": NUMBER, "share": NUMBER}
CASE_KEYS = LIMIT_KEYS | READER_KEYS | {"instances": [INSTANCE], "k": [int], "demand_scales": [NUMBER]}
CASE_KEYS |= {"max_toll": NUMBER, "candidates": str, "sites": object, "two_way": bool, "levels": [NUMBER]}
METHOD_KEYS = LIMIT_KEYS | {"name": METHOD, "label": str, "parameters": dict}
SUITE_KEYS = CASE_KEYS | {"description": str, "cases": [dict], "methods": [(*METHOD, dict)]}
DEFAULTS: Settings = {
    "seeds": 3,
    "time_limit": 60.0,
    "tolerance": DEFAULT_TOLERANCE,
    "k": [1],
    "demand_scales": [1],
    "methods": ["exact", "local-search", "swap-search"],
}
_TYPE_WORDS = TYPE_WORDS | {INSTANCE: "text (or an Instance)", METHOD: "text (or a function)"}
_TYPE_WORDS |= {bool: "true or false", object: "a file or a table"}
_TYPE_WORDS[*METHOD, dict] = "a name or table (or a function)"
_RANGE = re.compile(r"((?:generated|town|towns-[0-9]+|planted-.+)-)([0-9]{1,6})\.\.([0-9]{1,6})")
_PARAMETER = re.compile(r"(?P<method>.+?)\.(?P<name>[^\W\d]\w*)=(?P<value>.*)", re.DOTALL)  # a label may hold dots


def _driver_class(given: object, place: str) -> DriverClass:
    if isinstance(given, DriverClass):
        return given
    if not isinstance(given, dict) or not {"name", "value_of_time"} <= checked_keys(given, CLASS_KEYS, place).keys():
        raise InputError(f"{place}each must be a table with a name and a value_of_time, not {given!r}")
    return DriverClass(**given)


def _checked(table: Settings, keys: Settings, place: str) -> Settings:
    checked = checked_keys(table, keys, place, _TYPE_WORDS)
    classes = checked.get("classes", "")
    if isinstance(classes, list):
        checked["classes"] = [_driver_class(each, f"{place}in 'classes', ") for each in classes]
    elif not isinstance(classes, str) and not is_pandas(classes, "DataFrame"):
        raise InputError(f"{place}'classes' must be a file or a list of tables, not {classes!r}")
    return checked


def locate_suite(name: str) -> Path:
    if Path(name).is_file() or name.endswith(".toml"):
        return Path(name)
    shipped = {path.stem: path for path in SHIPPED.glob("*.toml")}
    if name not in shipped:
        raise InputError(f"{unknown('suite', name, shipped)} For your own, give a .toml file.")
    return shipped[name]


def _suite_of(document: Settings) -> Settings:
    suite = DEFAULTS | _checked(document, SUITE_KEYS, "")
    suite["cases"] = [_checked(case, CASE_KEYS, "in [[cases]], ") for case in suite.get("cases", [{}])]
    methods = [method if isinstance(method, dict) else {"name": method} for method in suite["methods"]]
    suite["methods"] = [_checked(method, METHOD_KEYS, "in [[methods]], ") for method in methods]
    if not all("name" in method for method in suite["methods"]):
        raise InputError("each of the [[methods]] needs a name")
    if not all("instances" in suite | case for case in suite["cases"]):
        raise InputError("the suite, or each of its [[cases]], needs instances")
    return suite


def _plain_settings(table: Any) -> Any:
    """A mapping of sites stays as it is, since a tuple in it does not mean what a list does."""
    if isinstance(table, Mapping) and isinstance(table.get("sites"), Mapping):
        return plain({**table, "sites": None}) | {"sites": table["sites"]}
    return plain(table)


def _from_python(document: Mapping[str, Any]) -> Settings:
    settings, cases = _plain_settings(document), document.get("cases")
    if cases is not None:
        settings["cases"] = (
            list(map(_plain_settings, cases)) if isinstance(cases, list | tuple) else _plain_settings(cases)
        )
    suite = _suite_of(settings)
    for method in suite["methods"]:
        for name, value in method.get("parameters", {}).items():
            check_storable(name, value)
        if callable(method["name"]):
            check_call(method["name"], method.get("parameters", {}))
    return suite


def _read(path: Path) -> Settings:
    document = parse_toml(read_text(path), path)
    try:
        return _suite_of(document)
    except InputError as error:
        raise located(error, path) from None


def _is_path(name: str | Instance, folder: Path) -> bool:
    if not isinstance(name, str):
        return False
    return (folder / name).exists() or (("/" in name or os.sep in name) and not name.startswith("planted-"))


def _anchored(settings: Settings, folder: Path) -> Settings:
    """A suite's paths are relative to its own folder."""
    moved: Settings = with_paths(settings, lambda path: str(folder / path))
    if isinstance(settings.get("sites"), str):
        moved["sites"] = str(folder / settings["sites"])
    if "instances" in settings:
        names = settings["instances"]
        moved["instances"] = [str(folder / name) if _is_path(name, folder) else name for name in names]
    return moved


def _loaded(source: str | Instance, reader: Settings) -> Instance:
    if isinstance(source, str):
        return load_instance(source, **reader)
    if reader:
        raise InputError(f"{source.name} is already loaded, so give {', '.join(reader)} to load_instance instead")
    return frozen(source)


class Loaded(NamedTuple):
    instance: Instance
    fingerprint: str
    constructions: Constructions


def _cases(settings: Settings, loaded: dict[str, Loaded], folder: Path) -> Iterator[Case]:
    reader = {key: settings[key] for key in READER_KEYS if key in settings}
    # A DataFrame's text leaves out rows and digits, so it would not tell one from another.
    reading = {key: id(value) if is_pandas(value, "DataFrame") else value for key, value in reader.items()}
    names = []
    for name in settings["instances"]:
        span = _RANGE.fullmatch(name) if isinstance(name, str) else None
        if span and int(span[2]) > int(span[3]):
            raise InputError(f"{name}: a range of seeds must not end before it starts")
        names += [f"{span[1]}{seed}" for seed in range(int(span[2]), int(span[3]) + 1)] if span else [name]
    for name, scale in ((name, scale) for name in names for scale in settings["demand_scales"]):
        if (key := digest([name if isinstance(name, str) else id(name), reading, scale])) not in loaded:
            instance = _loaded(name, reader).scaled(scale)
            loaded[key] = Loaded(instance, fingerprint(instance), constructions_of(instance))
        instance, mark, constructions = loaded[key]
        candidates = None
        if "candidates" in settings:
            candidates, notes = named_candidates(settings["candidates"], instance, folder)
            instance = with_notes(instance, notes)
        rules = {key: settings[key] for key in SiteRules._fields if key in settings}
        if "sites" in rules and not isinstance(rules["sites"], Mapping):
            rules["sites"], notes = sites_and_notes(rules["sites"], instance.network, in_money=bool(instance.classes))
            instance = with_notes(instance, notes)
        for k in settings["k"]:
            problem = TollProblem(instance, k, settings.get("max_toll"), candidates, **rules)
            yield Case(problem, mark, float(scale), constructions(k))


def _check_parameters(method: Method, parameters: Mapping[str, Any]) -> None:
    if method.built_in and parameters.get("jobs", 1) != 1:
        raise InputError(f"every method gets one core in a comparison, so {method.name} cannot have the parameter jobs")
    for name in ("scheduler", "checkpoint"):
        if method.built_in and name in parameters:
            raise InputError(f"a comparison times whole runs on one core, so {method.name} cannot have a {name}")
    method.check_parameters(parameters)


def _methods(
    suite: Settings, chosen: list[str] | None, folder: Path, ipopt: str | None
) -> list[tuple[Method, Settings]]:
    """Methods chosen on the command line keep what the suite says about them."""
    entries = [(entry, folder) for entry in suite["methods"]]
    if chosen:
        in_suite, entries = suite["methods"], []
        for name in dict.fromkeys(chosen):
            matching = [(entry, folder) for entry in in_suite if name == entry.get("label", entry["name"])]
            entries += matching or [({"name": name}, Path())]
    methods = []
    for entry, base in entries:
        method, parameters = find_method(entry["name"], base), entry.get("parameters", {})
        if ipopt and method == Method("mpec"):
            parameters = parameters | {"ipopt": ipopt}
        _check_parameters(method, parameters)
        limits = {key: entry[key] for key in LIMIT_KEYS if key in entry}
        names = {"name": entry["name"], "label": entry.get("label", method.name)}
        methods.append((method, limits | names | {"parameters": parameters}))
    return methods


def _set_parameter(methods: list[tuple[Method, Settings]], assignment: str) -> None:
    """Apply METHOD.NAME=VALUE to the method with that label or, if there is none, to every method of that name."""
    parts = _PARAMETER.fullmatch(assignment)
    if parts is None:
        raise InputError(f"--set takes METHOD.NAME=VALUE, as in local-search.epsilon=1e-4, not {assignment!r}")
    wanted, name = parts["method"], parts["name"]
    labelled = [(method, own) for method, own in methods if own["label"] == wanted]
    named = [(method, own) for method, own in methods if wanted in (method.name, own["name"])]
    try:
        if not labelled and not named:
            raise InputError(unknown("method in this comparison", wanted, {own["label"] for _, own in methods}))
        if name in LIMIT_KEYS:
            raise InputError(f"{name} is not a parameter of a method; use --{name.replace('_', '-')}, or a suite file")
        for method, own in labelled or named:
            own["parameters"] = own["parameters"] | {name: parameter_value(parts["value"])}
            _check_parameters(method, own["parameters"])
    except InputError as error:
        raise InputError(f"--set {assignment}: {error}") from None


def _tasks(case: Case, method: Method, settings: Settings) -> Iterator[Task]:
    memory = settings.get("memory_limit_gb")
    memory_is_valid = memory is None or 0 < memory < LARGEST_LIMIT
    if not 1 <= settings["seeds"] <= MOST_RUNS or not memory_is_valid:
        raise InputError(f"seeds must be from 1 to {MOST_RUNS:,}, and memory_limit_gb a positive number")
    if not settings["time_limit"] < LARGEST_LIMIT:
        raise InputError("a suite's time limit must be finite, so that a method that hangs can be stopped")
    is_seeded = method.built_in is None or method.built_in.seeded
    for seed in range(settings["seeds"] if is_seeded else 1):
        task = Task(
            case=case,
            method=method,
            label=settings["label"],
            parameters=settings["parameters"],
            seed=seed,
            time_limit=float(settings["time_limit"]),
            iteration_limit=settings.get("iteration_limit"),
            tolerance=float(settings["tolerance"]),
            memory_limit_gb=memory,
            code=package_digest(),
        )
        task.budget()  # checks the limits
        yield task


class _Runs:
    """Gathers a suite's tasks, and refuses any two that a report could not tell apart."""

    def __init__(self) -> None:
        self.tasks: dict[tuple[str, int, str, int], Task] = {}
        self._instance_ids: dict[str, str] = {}  # by name
        self._case_ids: dict[tuple[str, int], str] = {}  # by name and k

    def add_case(self, case: Case) -> None:
        name, k = case.problem.instance.name, case.problem.k
        first_instance = self._instance_ids.setdefault(name, case.instance_id)
        first_case = self._case_ids.setdefault((name, k), case.id)
        if first_instance != case.instance_id or first_case != case.id:
            raise InputError(f"two different problems are both called {name} (k = {k}); give one a `name`")

    def add_task(self, task: Task) -> None:
        name, k = task.case.problem.instance.name, task.case.problem.k
        first = self.tasks.setdefault((name, k, task.label, task.seed), task)
        if first.key != task.key:
            raise InputError(f"{task.label} is listed twice for {name} with different settings; give one a `label`")
        if len(self.tasks) > MOST_RUNS:
            raise InputError(f"the suite has more than {MOST_RUNS:,} runs, which is the limit")


def plan(
    source: str | Mapping[str, Any] | None,
    overrides: Settings | None = None,
    ipopt: str | None = None,
    parameters: Sequence[str] = (),
) -> list[Task]:
    """A suite's runs. An override beats a method's own setting, which beats its case's, which beats the suite's.

    Each of `parameters` is METHOD.NAME=VALUE.
    """
    overrides = {key: value for key, value in (overrides or {}).items() if value is not None}
    if isinstance(source, Mapping):
        suite, folder = _from_python(source), Path()
    elif source is None and "instances" in overrides:
        suite, folder = DEFAULTS | {"methods": [{"name": name} for name in DEFAULTS["methods"]]}, Path()
    else:
        path = locate_suite(source or DEFAULT_SUITE)
        suite, folder = _read(path), path.parent
    methods = _methods(suite, overrides.pop("methods", None), folder, ipopt)
    for assignment in parameters:
        _set_parameter(methods, assignment)
    if "candidates" in overrides and Path(overrides["candidates"]).is_file():  # else it may be beside the suite
        overrides["candidates"] = str(Path(overrides["candidates"]).absolute())
    groups = [{}] if "instances" in overrides else suite["cases"]
    loaded: dict[str, Loaded] = {}
    runs = _Runs()
    for group in groups:
        settings = _anchored(suite | group, folder)
        for case in _cases(settings | overrides, loaded, folder):
            runs.add_case(case)
            for method, own in methods:
                for task in _tasks(case, method, settings | own | overrides):
                    runs.add_task(task)
    return list(runs.tasks.values())
