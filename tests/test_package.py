import subprocess
import sys
import zipfile

from tests.support import EXAMPLES, ROOT, run_program


def test_a_wheel_made_from_the_source_distribution_builds_the_examples_elsewhere(tmp_path):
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
    prelude = f"import medreport; assert medreport.__file__.startswith({str(site)!r})"
    for example in EXAMPLES:
        flags = ["-o", "out", "--format", "html"]
        result = run_program(
            "build", example, *flags, prelude=prelude, cwd=tmp_path, PYTHONPATH=str(site)
        )
        assert (result.returncode, result.stderr) == (0, "")
