"""Writes files whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from medreport.core.errors import InputError, OutputError, Problem
from medreport.core.text import printable

_SCRATCH_SUFFIX = ".medreport-tmp"
_REMEDIES = {
    errno.ENOSPC: "Free some disk space, or choose another folder.",
    errno.EACCES: "Close it if Word or a PDF viewer has it open, or choose another folder.",
    errno.EISDIR: "Move the folder of that name, or choose another folder.",
}
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextlib.contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn a failure of the file system into a refusal that names the path."""
    try:
        yield
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "Choose another place to write to.")
        message = f"{path} could not be written: {error.strerror or error}. {remedy}"
        raise OutputError(printable(message)) from None


@contextlib.contextmanager
def using_temporary_folder() -> Iterator[None]:
    """Report a full or unusable temporary folder. The work inside must write nowhere else."""
    try:
        yield
    except OSError as error:
        # Matplotlib wraps the system's error in one of its own.
        cause = error.__cause__ if isinstance(error.__cause__, OSError) else error
        try:
            folder, reason = tempfile.gettempdir(), cause.strerror
        except FileNotFoundError:
            folder = os.environ.get("TMPDIR") or os.environ.get("TEMP") or "/tmp"
            reason = "it is full or read-only, as is every other usual place"
        else:
            if cause.errno not in _NO_ROOM:
                raise
        message = (
            f"The temporary folder {folder} could not be written: {reason}. Free some space "
            "there, or set the environment variable TMPDIR to a folder that has room."
        )
        raise OutputError(printable(message)) from None


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Replace all of the files or, on any failure or interruption, none of them."""
    staged = {path: _scratch_beside(path) for path in contents}
    earlier: dict[Path, Path] = {}
    replaced: list[Path] = []
    try:
        for path, content in contents.items():
            with writing_to(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with staged[path].open("xb") as stream:
                    stream.write(content)
                    stream.flush()
                    os.fsync(stream.fileno())
                if path.exists():
                    earlier[path] = _scratch_beside(path)
                    shutil.copy2(path, earlier[path])
        for path in contents:
            with writing_to(path):
                staged[path].replace(path)
            replaced.append(path)
    except BaseException:
        for path in reversed(replaced):
            with writing_to(path):
                if path in earlier:
                    earlier[path].replace(path)
                else:
                    path.unlink()
        raise
    finally:
        for scratch in [*staged.values(), *earlier.values()]:
            with contextlib.suppress(OSError):
                scratch.unlink()


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        remedy = "Choose another name, or move it first."
        raise InputError(Problem("It already exists, and is never overwritten.", remedy, str(path)))


def create_files(contents: Mapping[Path, bytes]) -> None:
    """Write new files, and refuse if any of them exists."""
    for path in contents:
        refuse_existing(path)
    replace_files(contents)


def remove_scratch_files(folder: Path) -> None:
    """Clear what a killed process left. Call it only while holding the folder's lock."""
    for scratch in folder.glob(f".*{_SCRATCH_SUFFIX}"):
        with contextlib.suppress(OSError):
            scratch.unlink()


def _scratch_beside(path: Path) -> Path:
    return path.parent / f".{secrets.token_hex(8)}{_SCRATCH_SUFFIX}"
