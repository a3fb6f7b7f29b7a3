import csv
import tomllib

from tests.support import ROOT, run

SAMPLE = ROOT / "examples/simulated-pilot.csv"
ROLES = ["--treatment", "arm", "--mediator", "doses_taken", "--outcome", "sbp"]
ROLES += ["--covariates", "age,baseline_sbp,site"]


def sample_rows():
    """The header and rows, with decimals in one column so that the decimal mark matters."""
    header, *rows = list(csv.reader(SAMPLE.read_text().splitlines()))[1:]
    return [
        header,
        *([row[0], f"{row[1]}.{order % 4 * 25}", *row[2:]] for order, row in enumerate(rows)),
    ]


def as_text(rows, delimiter=",", ending="\n"):
    return "".join(delimiter.join(row) + ending for row in rows)


def calibrate(data, folder, *flags, bootstrap=0):
    """The command's result, and the design that it wrote, if it wrote one."""
    target = folder / "calibrated.toml"
    target.unlink(missing_ok=True)
    result = run("calibrate", data, *flags, "--bootstrap", bootstrap, "-o", target)
    return result, tomllib.loads(target.read_text("utf-8")) if target.exists() else None
