import json
import os
import re
import signal
import subprocess
import sys

import pytest

import medreport
from medreport.cli import commands
from tests.support import CONTINUOUS, ROOT, changed, program, run, run_json, run_program, saved


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ([], "binary_continuous"),
        (["--outcome", "binary"], "binary_binary"),
        (["--mediator", "Continuous"], "continuous_continuous"),
        (["--mediators", "2"], "several_continuous"),
        (["--mediators", "3", "--outcome", "time-to-event"], "several_time_to_event"),
        (["--cluster", "--outcome", "binary"], "continuous_binary"),
    ],
)
def test_init_writes_a_design_that_builds_with_its_comments_switched_on_too(flags, model, tmp_path):
    path = tmp_path / "new.toml"
    assert run("init", path, *flags).exit_code == 0
    assert run_json("check", path)["model"] == model
    text = path.read_text("utf-8")
    assert run_json("check", path)["test"] == "joint"
    switched_on = re.sub(r"(?m)^# (?=\[|[\w.]+ = )", "", text).replace("2000", "20")
    switched_on = switched_on.replace('"simulation"', '"formula"')  # Tested elsewhere, and slow.
    switched_on = switched_on.replace("planned = 40", "planned = 42")  # Whole blocks.
    assert run("build", saved(switched_on, tmp_path), "--format", "txt").exit_code == 0
    assert (run("init", path).exit_code, path.read_text("utf-8")) == (2, text)


def test_init_refuses_an_unsupported_outcome(tmp_path):
    result = run(
        "init", tmp_path / "new.toml", "--mediator", "continuous", "--outcome", "competing"
    )
    assert "Competing risks" in result.stderr
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])


def test_check_prints_the_calculation_and_writes_nothing(tmp_path):
    design = saved(CONTINUOUS, tmp_path)
    assert run_json("check", design) == medreport.calculate(medreport.load(design)).to_dict()
    assert list(tmp_path.iterdir()) == [design]


@pytest.mark.parametrize("command", ["check", "simulate"])
def test_an_incoherent_design_prints_its_checks_as_json(command, tmp_path):
    result = run(command, saved(changed(CONTINUOUS, effects__nie=-9), tmp_path), "--json")
    assert result.exit_code == 1
    assert [c["id"] for c in json.loads(result.stdout)["checks"] if c["status"] == "fail"] == [
        "residual_variance"
    ]


def test_simulate_prints_a_table(tmp_path):
    design = saved(changed(CONTINUOUS, design__estimands=["ate"]), tmp_path)
    power = run_json("simulate", design, "--trials", 200)["power"]["two_step"]["ate"]["rate"]
    text = run("simulate", design, "--trials", 200, "--find-n").stdout
    assert all(
        part in text for part in ["442 analyzed", f"{100 * power:.1f} (", "Monte Carlo interval"]
    )


@pytest.mark.parametrize("name", ["", *commands.commands])
def test_help_has_examples(name):
    assert "Examples:\n    medreport " in run(*name.split(), "--help").stdout


@pytest.mark.slow
def test_help_imports_no_numerical_library_and_check_no_plotting_one(tmp_path):
    prelude = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    assert not {"numpy", "scipy", "pydantic"} & set(
        run_program("--help", prelude=prelude).stdout.split()
    )
    loaded = set(run_program("check", saved(CONTINUOUS, tmp_path), prelude=prelude).stdout.split())
    assert loaded & {"numpy", "matplotlib", "weasyprint", "scipy.stats", "scipy.optimize"} == {
        "numpy"
    }


def test_the_version():
    assert run_program("--version").stdout == f"medreport {medreport.__version__}\n"


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_console_that_cannot_print_greek(encoding, tmp_path):
    design = saved(CONTINUOUS, tmp_path)
    for arguments, printed in [(["check"], "-1.2"), (["simulate", "--trials", 20], "delta(1)")]:
        result = run_program(*arguments, design, PYTHONIOENCODING=encoding)
        assert (result.returncode, result.stderr) == (0, "")
        assert printed in result.stdout


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_and_ctrl_c_stops_cleanly(tmp_path):
    terminal, its_end = os.openpty()
    # A test run that was started in the background passes on its deafness to Ctrl-C.
    prelude = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    flags = "--trials", 1_000_000, "--n", 500
    command = program("simulate", saved(CONTINUOUS, tmp_path), *flags, prelude=prelude)
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, stderr=its_end
    ) as process:
        os.close(its_end)
        shown = b""
        while b"Simulating power" not in shown:
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        while b"Interrupted" not in shown:
            shown += os.read(terminal, 4096)
        assert (process.wait(), process.stdout.read(), b"Traceback" in shown) == (130, b"", False)
    os.close(terminal)
