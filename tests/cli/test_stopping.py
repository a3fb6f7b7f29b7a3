"""A full temporary folder, and Ctrl-C at an awkward moment."""

import errno
import os
import subprocess
import sys
import tempfile
import tomllib

import pytest

from tests.support import LINEAR, ROOT, run, saved


def no_room(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.slow
@pytest.mark.parametrize("writer", ["weasyprint.text.fonts.mkdtemp", "filelock.FileLock.acquire"])
def test_a_full_temporary_folder_is_named(writer, tmp_path, monkeypatch):
    monkeypatch.setattr("medreport.audit.archive._lock_folder", lambda *_: False)  # As on Windows.
    monkeypatch.setattr(writer, no_room)
    result = run("build", saved(LINEAR, tmp_path), "--document", "grant")
    assert result.exit_code == 3
    assert f"The temporary folder {tempfile.gettempdir()} could not" in result.stderr
    assert "TMPDIR" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["trial.toml"]


def test_when_python_finds_no_temporary_folder_the_chosen_one_is_named(tmp_path, monkeypatch):
    def none_usable():
        raise FileNotFoundError(errno.ENOENT, "No usable temporary directory found")

    monkeypatch.setattr(tempfile, "gettempdir", none_usable)
    monkeypatch.setenv("TMPDIR", "/scratch")
    result = run("build", saved(LINEAR, tmp_path), "--document", "grant")
    assert result.exit_code == 3
    assert "The temporary folder /scratch could not" in result.stderr


# It sends Ctrl-C when a module is imported and, like some libraries, raises another error.
INTERRUPT_AT_IMPORT = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)

class Finder:
    def find_spec(self, name, path, target=None):
        if name == {module!r}:
            try:
                exec("signal.raise_signal(signal.SIGINT)")  # As in making a dataclass.
            except KeyboardInterrupt:
                pass
            raise ImportError(name)

sys.meta_path.insert(0, Finder())
"""
SCRIPT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]
STARTS = {
    "module": "runpy.run_module('medreport', run_name='__main__')",
    "script": "from {} import {} as start; start()".format(*SCRIPT["medreport"].split(":")),
}


@pytest.mark.slow
@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("module", ["medreport.core.errors", "click", "numpy"])
def test_ctrl_c_during_an_import_exits_quietly(start, module, tmp_path):
    code = INTERRUPT_AT_IMPORT.format(module=module) + STARTS[start]
    command = [sys.executable, "-c", code, "check", saved(LINEAR, tmp_path)]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (result.returncode, result.stderr.split()[0]) == (130, "Interrupted.")
    assert "Traceback" not in result.stderr
