"""Installs medreport as users would, and builds every example outside the checkout.

Usage: python tools/check_package.py PYTHON [PYTHON ...]
Each interpreter gets the wheel and the source distribution. The first also installs from a git
URL, and with the lowest versions that pyproject.toml allows, on which the tests are then run.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EVERYTHING = ["--format", "html,pdf,docx,txt", "--document", "sap,protocol,ethics,grant"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
# The rest of the development tools play no part in the tests.
_UNUSED = ("mypy", "ruff", "lxml-stubs", "scipy-stubs", "ziamath", "rdata", "plutoprint")
TEST_TOOLS = [
    item for item in PROJECT["optional-dependencies"]["dev"] if not item.startswith(_UNUSED)
]
# The schemas' exact text follows pydantic's version. One power in that snapshot lies so near a
# rounding boundary that the error of SciPy 1.12's noncentral t changes its last digit.
# That error also exceeds the tolerance of the test of a grid's cells.
_FOR_ANY_VERSIONS = (
    "not shipped_schemas and not (reads_as_accepted and breathing-sap)"
    " and not grid_of_partial_correlations"
)


def run(*command: object, cwd: Path) -> str:
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"Failed: {command}\n{done.stdout[-6000:]}{done.stderr[-6000:]}")
    return done.stderr


def try_installation(
    label: str, python: str, requirements: list[object], tests: bool = False
) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(python, "-m", "venv", "env", cwd=folder)
        scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        run(scripts / "pip", "install", *requirements, *TEST_TOOLS * tests, cwd=folder)
        for example in (ROOT / "examples").glob("*.toml"):
            shutil.copy(example, folder)
            noise = run(scripts / "medreport", "build", example.name, *EVERYTHING, cwd=folder)
            noise += run(scripts / "medreport", "verify", f"{example.stem}.sap.pdf", cwd=folder)
            if noise:
                raise SystemExit(f"{label} printed warnings:\n{noise}")
        if tests:
            run(scripts / "pytest", "-q", "-k", _FOR_ANY_VERSIONS, cwd=ROOT)
    print(f"ok  {label}", flush=True)


def lowest_versions() -> list[str]:
    extras = PROJECT["optional-dependencies"]
    return [
        item.replace(">=", "==")
        for item in PROJECT["dependencies"] + extras["r"] + extras["plutoprint"]
    ]


def main(pythons: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        run(sys.executable, "-m", "build", "--outdir", name, cwd=ROOT)
        wheel, source = (next(Path(name).glob(pattern)) for pattern in ("*.whl", "*.tar.gz"))
        try_installation("lowest versions", pythons[0], [wheel, *lowest_versions()], tests=True)
        try_installation("git URL", pythons[0], [f"git+{ROOT.as_uri()}"])
        for python in pythons:
            for package in (wheel, source):
                try_installation(f"{package.name} on {python}", python, [package])


if __name__ == "__main__":
    main(sys.argv[1:] or [sys.executable])
