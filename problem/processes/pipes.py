"""Starts a child process in the same way on every system, and gives the child its end of the pipes."""

import os
import subprocess
import sys
from typing import IO

# One for each library that may run threads. VECLIB is Apple's Accelerate, which NumPy and SciPy use on macOS.
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
ONE_THREAD = dict.fromkeys((*THREAD_LIMITS, "NUMBA_NUM_THREADS"), "1")


def start_module(module: str, *arguments: str) -> "subprocess.Popen[bytes]":
    """It runs on one thread, and apart from the terminal's process group, so that Ctrl-C reaches its parent alone."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD,
        start_new_session=True,  # which Windows ignores
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # which only Windows has
    )


def pipes_to_parent() -> tuple[IO[bytes], IO[bytes]]:
    """The incoming and the outgoing one. Whatever a library reads or prints from now on stays out of them."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # What is printed is not lost if the process is stopped, and no letter is an error on a console that lacks it.
    sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")  # type: ignore[union-attr]
    return incoming, outgoing
