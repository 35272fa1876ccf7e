"""The process that runs tasks, apart from the runner so that no method can take the runner down."""

import os
import pickle
import queue
import sys
import threading
from dataclasses import replace
from typing import IO, Any

from ..problem import InputError, Instance, Status
from .outcomes import result_fields
from .solving import run_method
from .task import Task


def _listen(requests: IO[bytes], tasks: "queue.Queue[Task]") -> None:
    """The pipe closes when the runner dies, even by `kill -9`, and then this process must go too."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a method prints stays out of the replies

    def reply(message: Any) -> None:
        sys.stdout.flush()
        pickle.dump(message, replies)
        replies.flush()

    tasks: queue.Queue[Task] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    known: dict[str, Instance] = {}  # the last instance, whose untolled equilibria are then not solved again
    while True:
        task = tasks.get()
        known = {task.case.fingerprint: known.get(task.case.fingerprint, task.case.problem.instance)}
        problem = replace(task.case.problem, instance=known[task.case.fingerprint])
        try:
            result = run_method(problem, task.method, task.budget(), task.parameters, reply)
            reply(result_fields(problem.instance.network, result))
        except InputError as error:
            reply({"status": str(Status.ERROR), "notes": [str(error)]})


if __name__ == "__main__":
    main()
