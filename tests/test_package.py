import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement

from tests.app.support import Running
from tests.support import EXAMPLES, ROOT, run_program


@pytest.mark.slow
def test_a_wheel_made_from_the_source_distribution_builds_and_serves_elsewhere(tmp_path):
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(command, check=True, capture_output=True)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    shipped = [
        "py.typed",
        "schemas/design.schema.json",
        "templates/sap.html",
        "audit/cases/published.jsonl",
    ]
    assert all((site / "medreport" / name).is_file() for name in shipped)
    templates = (path for path in (ROOT / "templates").rglob("*") if path.is_file())
    assert all((site / "medreport" / path.relative_to(ROOT)).is_file() for path in templates)
    # Starting the program is slow, so one process builds the others through the API.
    built = [ROOT / f"examples/{name}.toml" for name in ("insomnia", "falls", "relapse")]
    *others, last = map(str, built)
    prelude = f"""
import medreport
assert medreport.__file__.startswith({str(site)!r})
for example in {others!r}:
    assert medreport.build(example, "out", formats="html").notes == ()
"""
    flags = ["-o", "out", "--format", "html"]
    result = run_program("build", last, *flags, prelude=prelude, cwd=tmp_path, PYTHONPATH=str(site))
    assert (result.returncode, result.stderr) == (0, "")
    assert sorted((tmp_path / "out").glob("*.html")) == sorted(
        tmp_path / f"out/{example.stem}.sap.html" for example in built
    )

    with Running("--port", 0, cwd=tmp_path, PYTHONPATH=str(site)) as planner:
        page = planner.request("/").content.decode()
        assert all(example.name in page for example in EXAMPLES)
        for name in (path.name for path in (ROOT / "medreport/app/static").iterdir()):
            assert planner.request(f"/static/{name}").status == 200
        assert planner.job("details", text=EXAMPLES[0].read_text("utf-8"))["total"] > 0


# Whether `pip download --only-binary :all:` finds a wheel of plutoprint 0.22 or 0.23.
@pytest.mark.parametrize(
    ("system", "machine", "kernel", "python", "has_wheel"),
    [
        ("linux", "x86_64", "#1 SMP Debian 6.1.0-13", "3.11", True),
        ("linux", "x86_64", "#1 SMP Debian 6.1.0-13", "3.16", False),
        ("linux", "aarch64", "#1 SMP Debian 6.1.0-13", "3.12", False),
        ("win32", "AMD64", "10.0.26100", "3.15", True),
        ("win32", "ARM64", "10.0.26100", "3.12", False),
        ("darwin", "arm64", "Darwin Kernel Version 22.6.0", "3.12", False),
        ("darwin", "arm64", "Darwin Kernel Version 23.6.0", "3.14", True),
        ("darwin", "arm64", "Darwin Kernel Version 23.6.0", "3.15", False),
        ("darwin", "arm64", "Darwin Kernel Version 24.1.0", "3.15", True),
        ("darwin", "x86_64", "Darwin Kernel Version 24.1.0", "3.12", False),
    ],
)
def test_plutoprint_is_required_where_it_has_a_wheel(system, machine, kernel, python, has_wheel):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    computer = {
        "sys_platform": system,
        "platform_machine": machine,
        "platform_version": kernel,
        "python_version": python,
    }
    markers = [
        r.marker for r in map(Requirement, project["dependencies"]) if r.name == "plutoprint"
    ]
    assert any(marker.evaluate(computer) for marker in markers) == has_wheel
