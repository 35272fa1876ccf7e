"""The command line. Each command's code is imported only when it runs, so that `ktoll --help` is quick."""

import atexit
import gc
import io
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from .arguments import build_parser

if TYPE_CHECKING:
    from .terminal import Reply

BAD_INPUT, INTERRUPTED = 2, 130  # exit statuses, as argparse and shells give them
ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000  # collections during the imports would only slow the start


def _command(options: Namespace) -> Callable[[Namespace], "Reply"]:
    """`ktoll first-best` is `first_best_command`, in the module that arguments.py names for it."""
    module = import_module(f".commands.{options.module}", __package__)
    return getattr(module, options.command.replace("-", "_") + "_command")


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a letter that the console lacks must not cost the result
        sys.stdout.reconfigure(errors="backslashreplace")
    options = build_parser().parse_args(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its matrices are small, and each thread reserves memory
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # a collection at exit would only slow the end
    from ...problem import InputError
    from .terminal import run_command

    try:
        return run_command(_command(options), options)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        print(f"ktoll: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("ktoll: interrupted", file=sys.stderr)
        return INTERRUPTED
