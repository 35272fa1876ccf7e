"""The commands and their arguments. This loads nothing heavy."""

import argparse
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

Parser = argparse.ArgumentParser


class _AddColumn(argparse.Action):
    """Gathers each ROLE=HEADING into one mapping."""

    def __call__(self, parser: Parser, namespace: argparse.Namespace, text: Any, flag: str | None = None) -> None:
        role, _, heading = (part.strip() for part in text.partition("="))
        columns = getattr(namespace, self.dest) or {}
        if not role or not heading:
            parser.error(f"--column takes ROLE=HEADING, as in capacity=CAP_AM, not {text!r}")
        if columns.get(role, heading) != heading:
            parser.error(f"--column gives both {columns[role]!r} and {heading!r} as {role}; keep one")
        setattr(namespace, self.dest, columns | {role: heading})


def _add_check(parser: Parser) -> None:
    parser.add_argument(
        "--write", action="store_true", help="keep the options and the assumptions in the folder's instance.toml"
    )
    _add_instance(parser)


def _add_instance(parser: Parser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a name (see `ktoll list`), a folder, or a network file")
    _add_reading_and_scale(parser)


def _add_reading_and_scale(parser: Parser) -> None:
    _add_reading(parser)
    parser.add_argument("--demand-scale", type=float, default=1.0, metavar="F", help="multiply all trips by F")


def _add_reading(parser: Parser) -> None:
    """A flag for each field of problem/options.py, which is not imported here because that would load NumPy."""
    group = parser.add_argument_group("reading the instance")
    group.add_argument(
        "--column", dest="columns", action=_AddColumn, metavar="ROLE=HEADING", help="what a column is; repeatable"
    )
    group.add_argument(
        "--ignore", action="append", metavar="NAME", help="a column, file or setting not to read or note; repeatable"
    )
    group.add_argument("--trips", metavar="FILE", help="the demand, if it is not beside the network")
    group.add_argument(
        "--nodes", metavar="FILE", help="the nodes' zones and coordinates, if they are not beside the network"
    )
    group.add_argument("--matrix", metavar="NAME", help="the OMX matrix, the sheet or the column that holds the trips")
    group.add_argument("--distance-factor", type=float, metavar="F", help="time added for each unit of length")
    group.add_argument("--toll-factor", type=float, metavar="F", help="time added for each unit of the file's toll")
    group.add_argument(
        "--existing-tolls",
        metavar="FILE",
        help="tolls that drivers pay already, and TSTT does not count; 'network' for those in the network's file",
    )
    group.add_argument(
        "--classes",
        metavar="FILE",
        help="classes of drivers: a table of class, value_of_time, pays, and share or trips; tolls are then money",
    )
    group.add_argument("--first-thru-node", type=int, metavar="N", help="routes do not pass through lower nodes")
    group.add_argument("--zones", choices=("block", "pass"), help="whether routes may pass through zones")
    group.add_argument("--length-unit", metavar="U", help="of the links' lengths: m, km, ft or mi")
    group.add_argument("--speed-unit", metavar="U", help="of the links' speeds: kph, mph or m/s")
    group.add_argument(
        "--elasticity",
        type=float,
        metavar="E",
        help="1%% more cost keeps E%% of trips at home; tolls then maximise welfare",
    )


def _add_problem(parser: Parser) -> None:
    parser.add_argument(
        "--max-toll",
        type=float,
        metavar="M",
        help="default: 4 times the largest untolled OD cost; with classes, in money at the top value_of_time / pays",
    )
    parser.add_argument(
        "--candidates",
        metavar="FILE",
        help="the links that may be tolled (default: all); 'network' for those with a toll in the network's file",
    )
    _add_site_rules(parser)


def _add_site_rules(parser: Parser, is_hidden: bool = False) -> None:
    def add(flag: str, text: str, **details: Any) -> None:
        parser.add_argument(flag, help=argparse.SUPPRESS if is_hidden else text, default=None, **details)

    add("--sites", "sets of links with one level each, in place of --candidates; k counts them", metavar="FILE")
    add("--two-way", "make one site of the candidates that join the same two nodes", action="store_true")
    add(
        "--levels",
        "allow only these levels, and 0; with classes they are money",
        type=float,
        nargs="+",
        action="extend",
        metavar="L",
    )


def _add_ipopt(parser: Parser) -> None:
    parser.add_argument("--ipopt", choices=("auto", "executable", "cyipopt", "casadi"), help="default: the first found")


def _add_limits(parser: Parser) -> None:
    parser.add_argument(
        "--time-limit", type=float, metavar="S", help="seconds for each run (default: 60, or the suite's)"
    )
    parser.add_argument("--iteration-limit", type=int, metavar="N", help="with a seed, reproduces a run exactly")
    parser.add_argument(
        "--tolerance", type=float, metavar="T", help="the toll gap within which a proof closes (default: 1e-4)"
    )
    _add_ipopt(parser)


def _add_links_and_instance(parser: Parser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write each link's flow, time and toll: .csv, .tntp or .geojson"
    )
    _add_instance(parser)


def _add_assign(parser: Parser) -> None:
    parser.add_argument("--objective", choices=("ue", "so"), default="ue")
    parser.add_argument("--solver", choices=("native", "ipopt"), default="native")
    parser.add_argument("--tolls", metavar="FILE", help="a CSV of tolls, or the JSON that `solve` prints")
    parser.add_argument(
        "--gap", dest="relative_gap", type=float, metavar="G", help="the relative gap to reach (default: 1e-12)"
    )
    parser.add_argument("--threads", type=int, default=1, metavar="N")
    parser.add_argument("--iteration-limit", type=int, default=1000, metavar="N")
    parser.add_argument("--time-limit", type=float, metavar="S")
    _add_ipopt(parser)
    _add_links_and_instance(parser)


def _add_method(parser: Parser) -> None:
    parser.add_argument(
        "--method", default="swap-search", metavar="NAME", help="see `ktoll list`, or give FILE.py:FUNCTION"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    _add_limits(parser)
    _add_problem(parser)
    parser.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="processes that share one swap-search or enumerate"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="spread enumerate over this Dask scheduler's workers")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of the method")


def _add_solve(parser: Parser) -> None:
    parser.add_argument("--k", type=int, required=True, help="the most links, or sites, to toll")
    _add_method(parser)
    parser.add_argument("--start", metavar="FILE", help="tolls for swap-search or a proof to start from")
    parser.add_argument("--links", metavar="FILE", help="have swap-search set levels alone, on these links")
    parser.add_argument("--checkpoint", metavar="DIR", help="where enumerate saves its progress, and goes on from")
    _add_links_and_instance(parser)


def _add_frontier(parser: Parser) -> None:
    parser.add_argument("--max-k", type=int, required=True, metavar="K", help="the limits below are for each k up to K")
    parser.add_argument(
        "--point-cost",
        type=float,
        metavar="C",
        help="of each tolled link or site, in the units of TSTT: names the best k",
    )
    _add_method(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: results/local/frontier-INSTANCE-METHOD-K")
    _add_instance(parser)


def _add_evaluate(parser: Parser) -> None:
    parser.add_argument(
        "--tolls", required=True, metavar="FILE", help="a CSV of tolls, or the JSON that `solve` prints"
    )
    parser.add_argument(
        "--od", type=Path, metavar="FILE", help="write each OD pair's cost before and after, for each class: .csv"
    )
    parser.add_argument("--k", type=int, help="check that the tolls are a scheme for this k, and give their gaps")
    _add_problem(parser)
    _add_links_and_instance(parser)


def _add_first_best(parser: Parser) -> None:
    parser.add_argument("--objective", choices=("marginal", "minsys", "minmax", "mintb"), required=True)
    parser.add_argument("--time-limit", type=float, default=120.0, metavar="S", help="default: 120")
    _add_site_rules(parser, is_hidden=True)  # so that they are refused with the cause
    _add_links_and_instance(parser)


def _add_write_model(parser: Parser) -> None:
    _add_instance(parser)
    parser.add_argument("--model", choices=("ue", "so", "kkt", "marginal", "minsys", "minmax", "mintb"), required=True)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help=".nl, or .lp or .mps for a linear model"
    )
    parser.add_argument("--k", type=int, help="for kkt: the most links, or sites, to toll")
    parser.add_argument(
        "--segments", type=int, metavar="N", help="for kkt: its linear relaxation, with N chords a link"
    )
    _add_problem(parser)


def _add_export(parser: Parser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a folder that holds no other network")
    _add_instance(parser)
    parser.add_argument("--k", type=int, help="also write best.csv, the best known scheme for this k")
    _add_problem(parser)


def _add_compare(parser: Parser) -> None:
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument(
        "--suite",
        metavar="NAME|FILE",
        help="a name (see `ktoll list`; default: paper), or a TOML file",
    )
    parser.add_argument("--instance", dest="instances", metavar="INSTANCE", **several)
    parser.add_argument("--k", type=int, **several)
    parser.add_argument("--method", dest="methods", metavar="NAME", help="a name, or FILE.py:FUNCTION", **several)
    parser.add_argument("--demand-scale", dest="demand_scales", type=float, metavar="F", **several)
    parser.add_argument(
        "--set", action="append", default=[], metavar="METHOD.NAME=VALUE", help="a parameter of a method; repeatable"
    )
    parser.add_argument("--seeds", type=int, metavar="N", help="run the seeds 0 to N - 1")
    _add_limits(parser)
    _add_problem(parser)
    parser.add_argument(
        "--memory-limit-gb", type=float, metavar="GB", help="for each run (default: 80%% of memory over the jobs)"
    )
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="local processes, of one thread each")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: results/local/SUITE")
    parser.add_argument("--dry-run", action="store_true", help="list the work and its longest duration")
    parser.add_argument(
        "--retry-failed", action="store_true", help="repeat the runs that failed, were late or gave no scheme"
    )
    _add_against(parser)
    _add_reading(parser)


def _add_against(parser: Parser) -> None:
    parser.add_argument(
        "--against", metavar="METHOD", help="test the other methods against this one (default: the first)"
    )


def _add_report(parser: Parser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR")
    _add_against(parser)


def _add_best_known(parser: Parser) -> None:
    parser.add_argument("--file", type=Path, help="default: the shipped results/baseline/best_known.json")
    parser.add_argument(
        "--add",
        type=Path,
        nargs="+",
        default=[],
        metavar="DIR|FILE",
        help="first take in better results from these folders of runs, or files of tolls",
    )
    parser.add_argument("--prove", action="store_true", help="also run each bound's proof again, which takes hours")
    parser.add_argument("--instance", metavar="INSTANCE", help="that a file of tolls is for")
    parser.add_argument("--k", type=int, help="that a file of tolls is for")
    parser.add_argument("--method", metavar="NAME", help="to credit for a file of tolls (default: the file's name)")
    _add_problem(parser)
    _add_reading_and_scale(parser)


def _add_fetch(parser: Parser) -> None:
    parser.add_argument("names", nargs="+", metavar="NAME")


class Command(NamedTuple):
    name: str
    module: str  # in commands/. It has the function NAME_command
    summary: str
    add_arguments: Callable[[Parser], None] = lambda _: None


COMMANDS = (
    Command("check", "check", "say what was understood of an instance's files", _add_check),
    Command("assign", "instance", "solve the user equilibrium or the system optimum", _add_assign),
    Command("solve", "solve", "choose at most k links, and their tolls", _add_solve),
    Command("frontier", "frontier", "find the best toll gap for each k, and the best k", _add_frontier),
    Command("evaluate", "instance", "score given tolls", _add_evaluate),
    Command("first-best", "instance", "find tolls on any links that give the system optimum", _add_first_best),
    Command("write-model", "instance", "write a Pyomo model for another solver", _add_write_model),
    Command("export", "export", "write an instance as TNTP files, for other programs", _add_export),
    Command("compare", "suite", "run a suite of methods, and report on it", _add_compare),
    Command("report", "suite", "rebuild the report from stored runs", _add_report),
    Command("best-known", "best_known", "re-verify the best-known schemes and bounds", _add_best_known),
    Command("list", "catalog", "list instances, methods, suites and solvers"),
    Command("fetch", "catalog", "download public networks", _add_fetch),
)


def build_parser() -> Parser:
    parser = Parser(prog="ktoll", description="Toll at most k links so that total travel time is least.")
    parser.add_argument("--version", action="version", version=f"ktoll {version('ktoll')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in COMMANDS:
        own = commands.add_parser(command.name, help=command.summary, description=command.summary, allow_abbrev=False)
        own.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
        own.set_defaults(module=command.module)
        command.add_arguments(own)
    return parser
