"""A worker process. It reads jobs from its standard input, and ends when that closes."""

import contextlib
import gc
import json
import os
import pickle
import queue
import shutil
import signal
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import IO, Any

_SECONDS_BETWEEN_REPORTS = 0.1


def _read_jobs(stream: IO[bytes], jobs: "queue.Queue[Any]", folder: str) -> None:
    """Listen even during a job, so that a worker never outlives a server that was killed."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            jobs.put(pickle.load(stream))
    shutil.rmtree(folder, ignore_errors=True)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def main(folder: str) -> None:
    Path(folder).mkdir(mode=0o700)
    # The pipes are moved aside, where nothing that a library prints or starts can reach them.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_read_jobs, args=(source, jobs, folder), daemon=True).start()

    from medreport.app.jobs import JOBS, Job, Order
    from medreport.app.replying import problems_of
    from medreport.core.errors import MedreportError
    from medreport.core.process import prepare_process

    prepare_process()
    _warm_up()
    reported = 0.0

    def send(message: dict[str, Any]) -> None:
        sink.write(json.dumps(message).encode() + b"\n")
        sink.flush()

    def progress(task: str, done: int, total: int) -> None:
        nonlocal reported
        if total and time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
            send({"progress": {"task": task, "share": done / total}})
            reported = time.monotonic()

    def result(name: str, order: dict[str, Any], upload: bytes, house: Any) -> dict[str, Any]:
        try:
            return JOBS[name](Job(Order.model_validate(order), upload, house, progress))
        except MedreportError as error:
            return {"errors": list(map(str, problems_of(error)))}
        except Exception as error:
            # The error's own words could quote a pilot's data, so only its place is logged.
            traceback.print_tb(error.__traceback__)
            return {"errors": [f"The planner failed ({type(error).__name__}). Please report it."]}

    while True:
        send({"result": result(*jobs.get())})


def _warm_up() -> None:
    """Load the templates while nobody waits, since the first preview would pay for that."""
    from medreport.app.jobs import Job, Order
    from medreport.core.progress import no_progress
    from medreport.pipeline.starting import starter_text
    from medreport.report.template_files import Overrides

    Job(Order(text=starter_text(None, "continuous")), b"", Overrides(), no_progress).preview()
    gc.freeze()


if __name__ == "__main__":
    main(sys.argv[1])
