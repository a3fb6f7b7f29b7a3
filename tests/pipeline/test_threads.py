"""The API is safe in threads, and leaves its host as it found it. Expected: serial builds."""

import errno
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import medreport
from medreport.audit import archive
from medreport.report.released.files import MARKER
from tests.support import CONTINUOUS, COX, LINEAR, ROOT, changed, saved

# A page with two figures is much quicker to lay out than a sap. Each design has its own figures,
# and the second has a character that makes Matplotlib warn.
FIGURES = """{% for words in (stamp, "δ試") %}
{{ figure("diagram", "Paths", treatment=("A", words), mediator=("M", stamp), outcome=("Y", ""),
confounders=none, indirect=words, direct="direct") }}{% endfor %}"""
BAD_FIGURE = """{{ figure("diagram", "Paths", treatment=3, mediator=4, outcome=5,
confounders=none, indirect="indirect", direct="direct") }}"""


@pytest.fixture(scope="module")
def hosted(tmp_path_factory):
    """Run host.py, and return its folder and what it found changed."""
    folder = tmp_path_factory.mktemp("host")
    for name in ("temporary", "house"):
        (folder / name).mkdir()
    saved(MARKER + FIGURES, folder / "house", "grant.html")
    saved(MARKER + BAD_FIGURE, folder / "house", "ethics.html")
    saved("%PDF-1.7 and nothing more", folder, "damaged.pdf")
    designs = [saved(each, folder, f"{n}.toml") for n, each in enumerate([CONTINUOUS, LINEAR, COX])]
    variables = {"PYTHONPATH": str(ROOT), "SOURCE_DATE_EPOCH": "1800000000"}
    variables["TMPDIR"] = str(folder / "temporary")
    command = [sys.executable, Path(__file__).with_name("host.py"), *designs]
    result = subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert "Warning" not in result.stderr
    return folder, json.loads(result.stdout)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*/*")}


@pytest.mark.slow
def test_builds_in_three_threads_equal_serial_ones(hosted):
    folder, _ = hosted
    threads, serial = contents(folder / "threads"), contents(folder / "serial")
    assert len(threads) == len(serial) == 3 * 9
    assert [name for name in serial if threads[name] != serial[name]] == []
    assert threads["0.grant.html"].count(b"<svg") == 2


@pytest.mark.slow
def test_the_host_is_left_as_it_was(hosted):
    assert hosted[1] == {"during": [], "after": []}


@pytest.mark.slow
@pytest.mark.parametrize("folder_can_be_locked", [True, False])
def test_threads_that_share_a_folder_lose_no_record(folder_can_be_locked, tmp_path, monkeypatch):
    if not folder_can_be_locked:
        monkeypatch.setattr(archive, "_lock_folder", lambda *_: False)

    def build(sd):
        design = changed(CONTINUOUS, outcome__sd=sd)
        medreport.build(design, tmp_path, formats="txt", documents="grant")

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(build, (14, 15, 16)))
    records = [json.loads(path.read_bytes()) for path in tmp_path.rglob("*.audit.json")]
    kept = [record["inputs"]["outcome.sd"]["value"]["control"] for record in records]
    assert sorted(kept) == [14, 15, 16]


def test_a_build_gives_up_on_a_folder_that_stays_locked(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_LOCK_SECONDS", 0.2)
    with archive.locked(tmp_path), pytest.raises(medreport.OutputError, match="lock"):
        medreport.build(CONTINUOUS, tmp_path, formats="txt", documents="grant")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows never locks the folder itself")
def test_a_drive_without_locks_is_left_to_the_lock_file(tmp_path, monkeypatch):
    import fcntl

    def flock(descriptor, operation, real=fcntl.flock):
        if os.path.samestat(os.fstat(descriptor), tmp_path.stat()):
            raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))
        real(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(archive, "_LOCK_SECONDS", 0.2)
    with archive.locked(tmp_path), pytest.raises(medreport.OutputError, match=r"medreport-.*lock"):
        medreport.build(CONTINUOUS, tmp_path, formats="txt", documents="grant")
