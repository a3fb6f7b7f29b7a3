"""Keeps every record that a build would otherwise replace."""

import contextlib
import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from filelock import FileLock

from medreport.audit.checksum import Content, is_intact, serialized
from medreport.audit.environment import fixed_time
from medreport.audit.reading import RECORD_SUFFIX, parse_record
from medreport.core.errors import InputError
from medreport.core.writing import remove_scratch_files, using_temporary_folder, writing_to

HISTORY_FOLDER = "history"
_LOCK_SECONDS = 600


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """One build at a time in a folder. The lock's own file stays out of the user's way."""
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        user = os.getuid() if hasattr(os, "getuid") else ""  # On Windows the folder is the user's.
        # The folder is known by its identity, because macOS allows its path in any letter case.
        status = folder.stat()
        owner = f"{user} {status.st_dev} {status.st_ino}".encode()
        name = f"medreport-{hashlib.sha256(owner).hexdigest()[:24]}.lock"
        with using_temporary_folder():
            lock = FileLock(Path(tempfile.gettempdir(), name), timeout=_LOCK_SECONDS)
            lock.acquire()
    try:
        for place in (folder, folder / HISTORY_FOLDER):
            remove_scratch_files(place)
        yield
    finally:
        lock.release()


class RecordSlot:
    """The place of a record, and whatever is there now. Use it under the folder's lock."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with writing_to(path):
            self.stored = path.read_bytes() if path.exists() else None
        self.earlier: Content = {}
        with contextlib.suppress(InputError):  # A damaged record is still kept.
            self.earlier = parse_record(self.stored or b"", str(path))

    def holds_equivalent(self, record: Content) -> bool:
        """Whether the record there differs from this one in its time at most."""
        untimed = {"created": None, "checksum": None}
        return self.earlier | untimed == record | untimed and self._earlier_is_intact

    @cached_property
    def _earlier_is_intact(self) -> bool:
        return is_intact(self.earlier)

    def settled(self, record: Content) -> Content:
        """An equivalent record stays, so that documents built from it still name its checksum."""
        return self.earlier if self.holds_equivalent(record) and not fixed_time() else record

    def bytes_of(self, record: Content) -> bytes:
        """The record's stored form. One that is already there is left exactly as it is."""
        return self.stored if self.stored and record == self.earlier else serialized(record)

    def history(self, record: Content) -> dict[Path, bytes]:
        """What must be written to the history folder before `record` takes the place."""
        if self.stored is None or self.holds_equivalent(record):
            return {}
        created = re.sub("[^0-9TZ]", "", str(self.earlier.get("created")))[:16] or "undated"
        digest = hashlib.sha256(self.stored).hexdigest()[:8]
        stem = self.path.name.removesuffix(RECORD_SUFFIX)
        name = f"{stem}.{created}.{digest}{RECORD_SUFFIX}"
        return {self.path.parent / HISTORY_FOLDER / name: self.stored}
