"""What a supervisor needs to know of its worker: its memory, and how and where it ended."""

import os
import re
import signal
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from ...problem.processes.child import Child


class WorkerProcess(Child):
    def __init__(self) -> None:
        handle, dump_path = tempfile.mkstemp(prefix="ktoll-stack-")
        os.close(handle)
        self._dump_path = Path(dump_path)
        self.dump = ""  # once it has ended: the stack that it wrote, if it hung or crashed
        super().__init__(f"{__package__}.worker", dump_path)

    def peak_bytes(self) -> int:
        """The most memory that the worker itself has ever held, on Linux. Elsewhere 0: weighings must do."""
        with suppress(OSError):
            status = Path(f"/proc/{self._process.pid}/status").read_text(encoding="utf-8", errors="replace")
            if peak := re.search(r"VmHWM:\s*(\d+) kB", status):
                return 1024 * int(peak[1])
        return 0

    def resident_bytes(self) -> int:
        """What the worker and its children hold now."""
        total = 0
        for member in self._family():
            with suppress(psutil.Error):  # one child that has just ended must not hide the others
                total += member.memory_info().rss
        return total

    def ending(self) -> str:
        code = self._process.wait()
        return f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"

    def end(self) -> None:
        super().end()
        with suppress(OSError):
            self.dump = self._dump_path.read_text(encoding="utf-8", errors="replace")
            self._dump_path.unlink()
