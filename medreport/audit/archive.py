"""Keeps every record that a build would otherwise replace."""

import contextlib
import hashlib
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from medreport.audit.checksum import Content, fixed_time, is_intact, serialized
from medreport.audit.reading import RECORD_SUFFIX, parse_record
from medreport.core.errors import InputError
from medreport.core.writing import remove_scratch_files, using_temporary_folder, writing_to

HISTORY_FOLDER = "history"
_LOCK_SECONDS = 600


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Let one build at a time, from any thread or process, work in the folder."""
    with contextlib.ExitStack() as held:
        with writing_to(folder):
            folder.mkdir(parents=True, exist_ok=True)
            if not _lock_folder(folder, held):
                _lock_temporary_file(folder, held)
        for place in (folder, folder / HISTORY_FOLDER):
            remove_scratch_files(place)
        yield


def _lock_folder(folder: Path, held: contextlib.ExitStack) -> bool:
    """Lock the folder itself, which leaves no file behind. Return False if the system cannot."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # The user may write to the folder, but not list it.
        return False
    held.callback(os.close, descriptor)
    deadline = time.monotonic() + _LOCK_SECONDS
    while time.monotonic() < deadline:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.05)
        except OSError:  # Some network drives have no locks.
            return False
        else:
            # Closing would not release the lock if the host had forked in the meantime.
            held.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
            return True
    raise TimeoutError(f"another program has kept it locked for {_LOCK_SECONDS} seconds")


def _lock_temporary_file(folder: Path, held: contextlib.ExitStack) -> None:
    """Lock a file that stands for the folder. On Windows, releasing it also removes it."""
    from filelock import FileLock

    user = os.getuid() if hasattr(os, "getuid") else ""  # Windows gives each user a TEMP folder.
    # The folder is known by its identity, because macOS allows its path in any letter case.
    status = folder.stat()
    owner = f"{user} {status.st_dev} {status.st_ino}".encode()
    name = f"medreport-{hashlib.sha256(owner).hexdigest()[:24]}.lock"
    with using_temporary_folder():
        held.enter_context(FileLock(Path(tempfile.gettempdir(), name), timeout=_LOCK_SECONDS))


class RecordSlot:
    """The path of a record, and whatever is stored there now. Use it under the folder's lock."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with writing_to(path):
            self.stored = path.read_bytes() if path.exists() else None
        self.earlier: Content = {}
        with contextlib.suppress(InputError):  # A damaged record is still kept.
            self.earlier = parse_record(self.stored or b"", str(path))

    def holds_equivalent(self, record: Content) -> bool:
        """Return whether the stored record is intact, and equals this one apart from its time."""
        untimed = {"created": None, "checksum": None}
        return self.earlier | untimed == record | untimed and is_intact(self.earlier)

    def record_to_keep(self, record: Content) -> Content:
        """Prefer the stored record if it is equivalent, so that its documents stay current."""
        return self.earlier if self.holds_equivalent(record) and not fixed_time() else record

    def bytes_of(self, record: Content) -> bytes:
        """Return the bytes to write. A record that is already stored keeps its exact bytes."""
        return self.stored if self.stored and record == self.earlier else serialized(record)

    def history(self, record: Content) -> dict[Path, bytes]:
        """Return the file to add to the history folder, if any, when `record` is written."""
        if self.stored is None or self.holds_equivalent(record):
            return {}
        created = re.sub("[^0-9TZ]", "", str(self.earlier.get("created")))[:16] or "undated"
        digest = hashlib.sha256(self.stored).hexdigest()[:8]
        stem = self.path.name.removesuffix(RECORD_SUFFIX)
        name = f"{stem}.{created}.{digest}{RECORD_SUFFIX}"
        return {self.path.parent / HISTORY_FOLDER / name: self.stored}
