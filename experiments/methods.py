"""The methods that can be run: ktoll's own by name, and users' own from their files."""

import ast
import atexit
import importlib
import importlib.util
import inspect
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..problem import InputError
from ..problem.errors import unknown
from ..problem.formats.text import Malformed, parse_toml, read_text
from ..problem.support.digests import digest
from .deciding_code import deciding_digest
from .notebook.functions import Packed, packed

if TYPE_CHECKING:
    from ..assignment.prepared import PreparedProblem

DEFAULT_METHOD = "swap-search"
FIXED_ARGUMENTS = 2  # every method takes a problem and a budget, before its own parameters


class BuiltIn(NamedTuple):
    """Its key is in lower case, with hyphens. Its parameters are keywords, whose defaults give their types.

    If its module has a function `too_large(problem)` that returns a reason, the run is skipped. If it has a
    function `warm_up()`, that is called before the clock starts.
    """

    function: str  # its module below `ktoll`, a colon, and its name
    summary: str
    proves: bool = False  # whether its lower bounds are believed
    seeded: bool = True  # if not, a suite runs it once, whatever its seeds


BUILT_IN = {
    "exact": BuiltIn("models.proofs.exact.search:exact", "the KKT model, proved with HiGHS", proves=True, seeded=False),
    "enumerate": BuiltIn(
        "models.proofs.enumeration.search:enumeration",
        "a proof that bounds each set of links",
        proves=True,
        seeded=False,
    ),
    "kkt-milp": BuiltIn("models.kkt_milp:kkt_milp", "the whole KKT model, in one MILP solver", seeded=False),
    "mpec": BuiltIn("models.mpec:mpec", "the relaxed KKT model, solved locally with Ipopt"),
    "local-search": BuiltIn("heuristics.local_search:local_search", "the paper's Algorithms 1 and 2"),
    "swap-search": BuiltIn("heuristics.swap_search:swap_search", "the best search, and the default"),
    "penalty": BuiltIn("heuristics.rivals.penalty:penalty", "penalty decomposition, after Guo, Li, Nie and Xie"),
    "ant-colony": BuiltIn("heuristics.rivals.ant_colony:ant_colony", "ants choose the links, levels optimised"),
    "anneal": BuiltIn("heuristics.baselines.anneal:anneal", "simulated annealing"),
    "genetic": BuiltIn("heuristics.baselines.genetic:genetic", "a genetic algorithm"),
    "greedy": BuiltIn("heuristics.baselines.greedy:greedy", "add the best link, re-optimise, repeat"),
    "top-marginal": BuiltIn(
        "heuristics.baselines.top_marginal:top_marginal", "the k largest external costs, levels optimised", seeded=False
    ),
}


def parameter_value(text: str) -> Any:
    """A value from the command line: as a suite file would read it, or else as text."""
    if text in ("True", "False"):  # as text, "False" would count as true
        return text == "True"
    try:
        return parse_toml(f"value = {text}", "the value of --set")["value"]
    except Malformed:
        return text


@dataclass(frozen=True)
class Method:
    """A user's method carries its source, and that of the modules beside it that it imports, to run on any worker."""

    name: str
    path: Path | None = None
    sources: Mapping[str, str] = field(default_factory=dict)  # by path relative to the method's folder
    function: Packed | None = None  # in place of a path, for a function that was given as an object

    @property
    def built_in(self) -> BuiltIn | None:
        return None if self.path or self.function else BUILT_IN[self.name]

    @property
    def code(self) -> Mapping[str, str] | str:
        """What tells a user's method from another of its name."""
        return self.function.digest if self.function else self.sources

    @property
    def ktoll_code(self) -> str:
        """A digest of as much of ktoll as can change its results. For a user's, that is the engine and evaluator."""
        if self.built_in is None:
            return deciding_digest("assignment")
        function, proves = self.built_in.function, self.built_in.proves
        return digest([function, proves, deciding_digest(function.partition(":")[0])])

    def too_large(self, problem: "PreparedProblem") -> str | None:
        check = getattr(sys.modules[self.load().__module__], "too_large", None) if self.built_in else None
        return check(problem) if check else None

    def warm_up(self) -> None:
        if self.built_in and (warm_up := getattr(sys.modules[self.load().__module__], "warm_up", None)):
            warm_up()

    def load(self) -> Callable[..., Any]:
        if self.function:
            # Only a worker may do this: where the function was packed, it would overwrite the user's own classes.
            return pickle.loads(self.function.pickled)
        if self.path is None:
            module, function = BUILT_IN[self.name].function.split(":")
            return getattr(importlib.import_module(f"..{module}", __package__), function)
        return getattr(_import_user_file(self.path, tuple(self.sources.items())), self.name)

    def _defaults(self) -> dict[str, Any] | None:
        """By parameter, or None if it may take any. A user's file is only parsed, since importing it could hang."""
        if self.function:
            return None
        if self.path is None:
            own = list(inspect.signature(self.load()).parameters.values())[FIXED_ARGUMENTS:]
            return {parameter.name: parameter.default for parameter in own}
        function = _functions(ast.parse(self.sources[self.path.name])).get(self.name)
        if function is None or function.args.kwarg:
            return None
        arguments = [*function.args.args[FIXED_ARGUMENTS:], *function.args.kwonlyargs]
        return dict.fromkeys(argument.arg for argument in arguments)

    def check_parameters(self, parameters: Mapping[str, Any]) -> None:
        defaults = self._defaults() if parameters else None
        if defaults is None:
            return
        for name, value in parameters.items():
            if name not in defaults:
                raise InputError(unknown(f"parameter of {self.name}", name, defaults))
            expected = type(defaults[name])
            fits = type(value) is expected or (type(value) is int and expected is float)
            if defaults[name] is not None and not fits:
                raise InputError(f"{self.name}'s {name} must be of type {expected.__name__}, not {value!r}")


def check_call(function: Callable[..., Any], parameters: Mapping[str, Any]) -> None:
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # a compiled function may not tell its arguments
        return
    try:
        signature.bind("problem", "budget", **parameters)
    except TypeError as error:
        raise InputError(
            f"the method cannot be called with a problem, a budget and these parameters: {error}"
        ) from None


def takes_start(method: Method | Callable[..., Any]) -> bool:
    """Whether it has a parameter `start`, for a scheme to begin with."""
    if isinstance(method, Method):
        return "start" in (method._defaults() or ())
    try:
        return "start" in inspect.signature(method).parameters
    except (TypeError, ValueError):  # a compiled function may not tell its arguments
        return False


@cache
def _import_user_file(path: Path, sources: tuple[tuple[str, str], ...]) -> Any:
    folder = path.parent
    if not all((folder / name).is_file() and read_text(folder / name) == text for name, text in sources):
        folder = Path(tempfile.mkdtemp(prefix="ktoll-method-"))  # another machine, or edited since the suite started
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        for name, text in sources:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
    for name, _ in sources:  # another method may have had a helper of the same name
        if name != path.name:
            sys.modules.pop(name.removesuffix(".py").removesuffix("/__init__").replace("/", "."), None)
    sys.path.insert(0, str(folder))
    # Under its own name if that is free, since a process that the method spawns must be able to import it.
    is_free = path.stem.isidentifier() and path.stem not in sys.modules and path.stem not in sys.stdlib_module_names
    module_name = path.stem if is_free else f"ktoll_user_{digest(sources)}"
    spec = importlib.util.spec_from_file_location(module_name, folder / path.name)
    assert spec is not None
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    exec(compile(dict(sources)[path.name], folder / path.name, "exec"), vars(module))
    return module


def _functions(tree: ast.Module) -> dict[str, ast.FunctionDef]:
    return {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}


def _parse(path: Path) -> ast.Module:
    try:
        return ast.parse(read_text(path))
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from error


def _local_sources(path: Path) -> dict[str, str]:
    sources, waiting = {}, [path]
    while waiting:
        file = waiting.pop()
        if (name := file.relative_to(path.parent).as_posix()) in sources:
            continue
        sources[name] = read_text(file)
        for node in ast.walk(_parse(file)):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and node.module and not node.level:
                modules = [node.module]
            for top in {module.partition(".")[0] for module in modules} - {"ktoll"}:
                waiting += [*path.parent.glob(f"{top}.py"), *path.parent.glob(f"{top}/**/*.py")]
    return sources


def name_of(function: Callable[..., Any]) -> str:
    function = getattr(function, "func", function)  # of a `functools.partial`
    return getattr(function, "__name__", type(function).__name__)


def find_method(spec: str | Callable[..., Any], folder: Path = Path()) -> Method:
    """A function, a built-in's name, `file.py:function`, or `file.py` if it defines one public function."""
    if callable(spec):
        return Method(name_of(spec), function=packed(spec, name_of(spec)))
    file, _, name = spec.rpartition(":") if ".py:" in spec else (spec, "", "")
    if not file.endswith(".py"):
        name = spec.lower().replace("_", "-")
        if name not in BUILT_IN:
            raise InputError(f"{unknown('method', spec, BUILT_IN)} For your own, give FILE.py:FUNCTION.")
        return Method(name)
    path = (folder / file).absolute()
    functions = _functions(_parse(path))
    public = [function for function in functions if not function.startswith("_")]
    if not name and len(public) != 1:
        raise InputError(f"{path}: has {len(public)} public functions; name one, as in {file}:FUNCTION")
    if name and name not in functions:
        raise InputError(f"{path}: {unknown('function', name, functions)}")
    return Method(name or public[0], path, _local_sources(path))
