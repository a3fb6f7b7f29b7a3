"""A second process that draws figures while the first calculates and loads the PDF engine."""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any


class Assistant:
    """Whatever it cannot draw, the first process draws itself, and so reports as usual."""

    def __init__(self, process: "subprocess.Popen[bytes]", waiter: ThreadPoolExecutor) -> None:
        self._process, self._waiter = process, waiter

    def svg_of(self, *drawing: Any) -> Future[str | None]:
        return self._waiter.submit(self._ask, drawing)

    def _ask(self, drawing: tuple[Any, ...]) -> str | None:
        requests, replies = self._process.stdin, self._process.stdout
        with contextlib.suppress(Exception):  # It has ended, or a template gave it odd data.
            if requests and replies:
                requests.write(pickle.dumps(drawing))
                requests.flush()
                svg: str | None = pickle.load(replies)
                return svg
        return None


@contextlib.contextmanager
def assistant(program: str) -> Iterator[Assistant | None]:
    """`program` is Python source that ends by calling `serve`. None where it would not help."""
    process = None
    if (os.cpu_count() or 1) > 1:
        with contextlib.suppress(OSError, TypeError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", program],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            )
    if process is None:
        yield None
        return
    waiter = ThreadPoolExecutor(1)
    try:
        yield Assistant(process, waiter)
    finally:
        process.kill()
        waiter.shutdown(cancel_futures=True)
        with contextlib.suppress(OSError), process:  # Closes its pipes, and waits for it.
            pass


def serve() -> None:
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    from medreport.report.figures.drawing import Drawing
    from medreport.report.figures.rendering import svg_of, warm_up

    warm_up()
    while True:  # Until the first process ends it, or its input ends.
        replies.write(pickle.dumps(svg_of(Drawing(*pickle.load(sys.stdin.buffer)))))
        replies.flush()
