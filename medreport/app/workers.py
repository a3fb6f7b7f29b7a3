"""Worker processes for the slow jobs: each can be stopped, has a time limit, and a short queue."""

import asyncio
import contextlib
import json
import os
import pickle
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from medreport.core import limits

Send = Callable[[bytes], Awaitable[None]]

_LONGEST_MESSAGE = 256 * limits.MIB


class BusyError(Exception):
    """The queue is full."""


@dataclass(eq=False)
class Worker:
    process: asyncio.subprocess.Process
    folder: str
    """Its own temporary folder, which goes with it even if it is killed."""

    @classmethod
    async def started(cls) -> Self:
        folder = str(Path(tempfile.gettempdir(), f"medreport-{secrets.token_hex(12)}"))
        variables = dict.fromkeys(["TMPDIR", "TEMP", "TMP"], folder)
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        # In a group of its own, it is stopped by the server and not by the terminal's Ctrl-C.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "medreport.app.worker", folder),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | variables,
            limit=_LONGEST_MESSAGE,
            **apart,
        )
        return cls(process, folder)

    async def run(self, job: object, send: Send) -> bytes:
        """Pass on each report of progress, and return the line that holds the result."""
        assert self.process.stdin
        assert self.process.stdout
        self.process.stdin.write(pickle.dumps(job))
        await self.process.stdin.drain()
        while (line := await self.process.stdout.readline()).startswith(b'{"progress"'):
            await send(line)
        if not line.endswith(b"\n"):
            raise ConnectionError
        return line

    async def stop(self) -> None:
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                self.process.kill()
            else:  # A reader of a data file may be running in a child of the worker.
                os.killpg(self.process.pid, signal.SIGKILL)
        await self.process.communicate()
        shutil.rmtree(self.folder, ignore_errors=True)


@dataclass
class Pool:
    size: int
    seconds: float = limits.JOB_SECONDS
    most_waiting: int = limits.WAITING_JOBS
    _admitted: int = 0
    _idle: list[Worker] = field(default_factory=list)
    _workers: set[Worker] = field(default_factory=set)
    _chores: set[asyncio.Task[None]] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._turns = asyncio.Semaphore(self.size)

    async def keep_one_ready(self) -> None:
        """The others start when they are first needed."""
        if not self._idle and len(self._workers) < self.size:
            self._idle.append(await self._started())

    async def _started(self) -> Worker:
        self._workers.add(worker := await Worker.started())
        return worker

    @contextlib.contextmanager
    def place(self) -> Iterator[None]:
        """Hold a place in the queue. Take it before the request's body is read."""
        if self._admitted >= self.size + self.most_waiting:
            raise BusyError
        self._admitted += 1
        try:
            yield
        finally:
            self._admitted -= 1

    async def run(self, job: object, send: Send) -> None:
        """Send the job's progress and then its result. Cancelling this kills its worker."""
        async with self._turns:
            worker, is_sound = self._idle.pop() if self._idle else await self._started(), False
            try:
                async with asyncio.timeout(self.seconds):
                    result, is_sound = await worker.run(job, send), True
            except TimeoutError:
                result = _failure(
                    f"This was stopped at the planner’s limit of {self.seconds:g} seconds. Ask for "
                    "less, or save the design and use the commands, which have no time limit."
                )
            except ConnectionError:
                result = _failure("The work stopped unexpectedly. Try it again.")
            finally:
                if is_sound:
                    self._idle.append(worker)
                else:
                    self._chores.add(chore := asyncio.create_task(self._replace(worker)))
                    chore.add_done_callback(self._chores.discard)
        await send(result)

    async def _replace(self, worker: Worker) -> None:
        await worker.stop()
        self._workers.discard(worker)
        await self.keep_one_ready()

    async def close(self) -> None:
        self.size = 0
        await asyncio.gather(*self._chores)
        await asyncio.gather(*(worker.stop() for worker in self._workers))


def _failure(message: str) -> bytes:
    return json.dumps({"result": {"errors": [message]}}).encode() + b"\n"
