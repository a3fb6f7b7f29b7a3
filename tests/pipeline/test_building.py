"""No record is lost, nothing is half written, and a build repeats."""

import getpass
import json
import signal
import socket
import subprocess
import sys

import pytest

import medreport
from medreport.audit.checksum import sealed
from tests.support import (
    CONTINUOUS,
    ROOT,
    changed,
    program,
    record_in,
    run,
    run_json,
    run_program,
    saved,
    squeezed,
    text_of,
)


def snapshot(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def build(design, folder, *flags):
    return run("build", saved(design, folder), "--format", "txt", *flags)


@pytest.mark.slow
def test_the_defaults_and_what_is_printed(tmp_path):
    folder = tmp_path / "essai clinique é"
    folder.mkdir()
    result = run("build", saved(CONTINUOUS, folder, "mon étude.v2.toml"))
    names = [f"mon étude.v2.{ending}" for ending in ("audit.json", "sap.html", "sap.pdf", "toml")]
    assert sorted(snapshot(folder)) == names
    record = record_in(folder, "mon étude.v2")
    assert (
        f"Randomize {record['recommendation']['randomized']['total']:,} participants"
        in result.stdout
    )
    assert all(f"Wrote {folder / name}" in result.stdout for name in names[:3])
    assert "WARN" not in result.stdout  # Its one warning is of a trial that nobody proposes.
    assert "note ate_underpowers" in squeezed(run("check", folder / names[3]).stdout)
    calculation = run_json("check", folder / names[3])
    assert calculation == {key: record[key] for key in calculation}
    assert run("verify", folder / names[2]).exit_code == 0


def test_a_mapping_builds_a_record_that_verifies(tmp_path):
    design = changed(CONTINUOUS, trial__title='a\x1b"\\ b', sources={"effects": {"nie": "Why."}})
    built = medreport.build(design, output_dir=tmp_path, formats=["txt"])
    assert built.calculation.results == medreport.calculate(design).results
    assert run("verify", built.record_path).exit_code == 0


def test_an_incoherent_design_writes_nothing_and_keeps_what_was_there(tmp_path):
    build(CONTINUOUS, tmp_path, "-o", tmp_path / "out")
    before = snapshot(tmp_path / "out")
    result = build(changed(CONTINUOUS, effects__nie=-9), tmp_path, "-o", tmp_path / "out")
    assert (result.exit_code, snapshot(tmp_path / "out")) == (1, before)
    assert "effects.nie = -9" in result.stderr


@pytest.mark.slow
def test_a_replaced_record_is_kept_and_a_stale_document_is_pointed_out(tmp_path):
    build(CONTINUOUS, tmp_path, "--document", "sap,grant", "--format", "pdf,docx,html")
    first = (tmp_path / "trial.audit.json").read_bytes()
    again = build(CONTINUOUS, tmp_path, "--document", "protocol")
    assert again.stdout.count("Warning:") == again.stdout.count("does not state")
    assert not (tmp_path / "history").exists()
    result = build(changed(CONTINUOUS, outcome__sd=16), tmp_path)
    (kept,) = (tmp_path / "history").iterdir()
    assert (kept.read_bytes(), f"kept as {kept}" in result.stdout) == (first, True)
    assert result.stdout.count("is left from an earlier design") == 8
    assert "trial.sap.txt is left" not in result.stdout


def test_even_a_damaged_record_is_kept(tmp_path):
    (tmp_path / "trial.audit.json").write_text('{"format": 1, "res')
    build(CONTINUOUS, tmp_path)
    assert list(snapshot(tmp_path / "history").values()) == [b'{"format": 1, "res']


@pytest.mark.slow
def test_an_output_that_cannot_be_written_changes_nothing(tmp_path):
    build(CONTINUOUS, tmp_path, "-o", tmp_path / "out")
    before = snapshot(tmp_path / "out")
    (tmp_path / "out/trial.sap.html").mkdir()
    result = build(
        changed(CONTINUOUS, outcome__sd=16), tmp_path, "-o", tmp_path / "out", "--format", "html"
    )
    assert (result.exit_code, snapshot(tmp_path / "out")) == (3, before)
    assert "trial.sap.html could not be written" in result.stderr
    assert build(CONTINUOUS, tmp_path, "-o", tmp_path / "trial.toml/out").exit_code == 3


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_kill_while_writing_leaves_the_outputs_whole_and_the_next_build_tidies(tmp_path):
    build(CONTINUOUS, tmp_path, "-o", tmp_path / "out")
    before, design = (
        snapshot(tmp_path / "out"),
        saved(changed(CONTINUOUS, outcome__sd=16), tmp_path),
    )
    kill = "import os; os.fsync = lambda _: os.kill(os.getpid(), 9)"
    killed = run_program("build", design, "-o", tmp_path / "out", "--format", "txt", prelude=kill)
    assert killed.returncode == -signal.SIGKILL
    assert {name: snapshot(tmp_path / "out")[name] for name in before} == before
    run("build", design, "-o", tmp_path / "out", "--format", "txt")
    assert len(snapshot(tmp_path / "out")) == 3


@pytest.mark.slow
def test_builds_at_once_lose_no_record(tmp_path):
    builds = []
    for sd in (14, 15, 16):
        (tmp_path / str(sd)).mkdir()
        design = saved(changed(CONTINUOUS, outcome__sd=sd), tmp_path / str(sd))
        command = program("build", design, "-o", tmp_path / "out", "--format", "txt")
        builds.append(subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL))
    assert [process.wait() for process in builds] == [0, 0, 0]
    records = [json.loads(path.read_bytes()) for path in (tmp_path / "out").rglob("*.audit.json")]
    assert sorted(record["inputs"]["outcome.sd"]["value"]["control"] for record in records) == [
        14,
        15,
        16,
    ]
    assert record_in(tmp_path / "out")["checksum"][:12] in text_of(tmp_path / "out/trial.sap.txt")


def test_a_record_is_rendered_with_its_numbers_as_archived(tmp_path):
    build(CONTINUOUS, tmp_path)
    record = changed(record_in(tmp_path), verdict__randomized__total=98765)
    path = saved(json.dumps(record), tmp_path, "old.audit.json")
    assert run("build", path, "--format", "txt").exit_code == 1
    path.write_text(json.dumps(sealed(record)))
    assert run("build", path, "--format", "txt").exit_code == 0
    assert "98,765 participants" in text_of(tmp_path / "old.sap.txt")
    assert path.read_text() == json.dumps(sealed(record))


@pytest.mark.slow
def test_builds_repeat_byte_for_byte_and_name_no_person_host_or_path(tmp_path):
    design = saved(CONTINUOUS, tmp_path)
    for seed, folder in enumerate(["one", "deeper/two"]):
        flags = [
            "-o",
            tmp_path / folder,
            "--format",
            "html,pdf,docx,txt",
            "--document",
            "sap,grant",
        ]
        result = run_program(
            "build", design, *flags, SOURCE_DATE_EPOCH="1797811200", PYTHONHASHSEED=str(seed)
        )
        assert (result.returncode, result.stderr) == (0, "")
    first = snapshot(tmp_path / "one")
    assert (len(first), first) == (9, snapshot(tmp_path / "deeper/two"))
    assert record_in(tmp_path / "one")["created"] == "2026-12-21T00:00:00Z"
    private = {str(tmp_path), str(ROOT), socket.gethostname(), getpass.getuser()}
    values = set(first["trial.audit.json"].decode().split('"'))
    assert not private & values
    assert not any(str(tmp_path).encode() in content for content in first.values())


def test_a_wrong_format_or_time_is_a_wrong_call(tmp_path, monkeypatch):
    assert 'Did you mean "docx"?' in build(CONTINUOUS, tmp_path, "--format", "doc").stderr
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "yesterday")
    assert build(CONTINUOUS, tmp_path).exit_code == 2


@pytest.mark.slow
def test_a_pdf_is_rendered_again_but_never_over_itself(tmp_path):
    (signed,) = medreport.build(saved(CONTINUOUS, tmp_path), formats="pdf").document_paths
    before = snapshot(tmp_path)
    assert (run("build", signed).exit_code, snapshot(tmp_path)) == (2, before)
    assert run("build", signed, "-o", tmp_path / "again", "--format", "txt").exit_code == 0
    assert record_in(tmp_path / "again") == record_in(tmp_path)


@pytest.mark.slow
def test_a_source_pdf_is_protected_under_another_name(tmp_path):
    """A hard link stands in for the name in another letter case, which macOS would accept."""
    (signed,) = medreport.build(CONTINUOUS, tmp_path, formats="pdf").document_paths
    (other := tmp_path / "other").mkdir()
    (other / signed.name).hardlink_to(signed)
    with pytest.raises(medreport.InputError, match="would overwrite it"):
        medreport.build(signed, other, formats="pdf")
