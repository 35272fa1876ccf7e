"""Finds the user's own line in the traceback of a method that crashed or hung."""

import re
import sysconfig
import traceback
from pathlib import Path

from ...problem.support.digests import PACKAGE, SOURCE_FOLDERS

Frame = tuple[str, int]  # a file and a line
_DUMPED_FRAME = re.compile(r'^  File "(.+)", line (\d+) in ', re.MULTILINE)


def _is_within(file: str, folders: list[Path]) -> bool:
    return any(Path(file).resolve().is_relative_to(folder.resolve()) for folder in folders)


def _place(frames: list[Frame]) -> str:
    """The last frame in the user's code. Failing that, in a library, since a method may be installed; else in ktoll."""
    own_folders = [PACKAGE / folder for folder in SOURCE_FOLDERS]
    libraries = [Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    foreign = [
        frame for frame in frames if not frame[0].startswith("<frozen") and not _is_within(frame[0], own_folders)
    ]
    users = [frame for frame in foreign if not _is_within(frame[0], libraries)]
    if not frames:
        return ""
    file, line = (users or foreign or frames)[-1]
    return f" (at {Path(file).name}:{line})"


def explain_error(error: BaseException) -> tuple[str, str]:
    """A note that names the error and its place, and the whole traceback."""
    frames = [(frame.filename, frame.lineno or 0) for frame in traceback.extract_tb(error.__traceback__)]
    return f"{type(error).__name__}: {error}{_place(frames)}", "".join(traceback.format_exception(error))


def explain_dump(cause: str, dump: str) -> tuple[str, str]:
    """The same from what `faulthandler` wrote, which lists the main thread last, and the latest call first."""
    dump = dump.partition("\nExtension modules:")[0]
    main_thread = re.split(r"(?i)thread 0x", dump)[-1]
    frames = [(file, int(line)) for file, line in reversed(_DUMPED_FRAME.findall(main_thread))]
    return cause + _place(frames), dump
