import errno
import os
from pathlib import Path

import pytest

from medreport.core.errors import OutputError
from medreport.core.writing import replace_files


@pytest.fixture
def files(tmp_path):
    (tmp_path / "a").write_bytes(b"old a")
    (tmp_path / "c").write_bytes(b"old c")
    return {tmp_path / name: b"new" for name in "abc"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_all_files_are_replaced(files, tmp_path):
    replace_files(files)
    assert contents(tmp_path) == dict.fromkeys("abc", b"new")


def test_a_full_disk_changes_nothing(files, tmp_path, monkeypatch):
    outcomes = iter([None, OSError(errno.ENOSPC, "No space left on device")])

    def sync(_descriptor):
        if error := next(outcomes):
            raise error

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OutputError, match="Free some disk space"):
        replace_files(files)
    assert contents(tmp_path) == {"a": b"old a", "c": b"old c"}


@pytest.mark.parametrize(
    ("error", "raised"),
    [
        (PermissionError(errno.EACCES, "in use"), OutputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
    ids=["locked by Word", "interrupted"],
)
def test_a_failure_at_the_last_file_puts_the_others_back(
    files, tmp_path, monkeypatch, error, raised
):
    replace = Path.replace

    def failing(self, target):
        if target.name == "c":
            raise error
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(raised):
        replace_files(files)
    assert contents(tmp_path) == {"a": b"old a", "c": b"old c"}
