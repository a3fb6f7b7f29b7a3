"""The exported script, run in R, against `analyze`. Each program is the other's reference."""

import io
import os
import subprocess

import numpy as np
import pandas as pd
import pytest

from medreport.export.example import example_data
from tests.export.designs import COVARIATES, DESIGNS, HOSTILE, JOINT, NAMED, design, untidy_data
from tests.export.support import Case, described, run_in_r, table
from tests.report.programs import installed
from tests.support import COX, LINEAR, LOGISTIC, changed, run, saved

pytestmark = pytest.mark.slow


def edited(name, edit):
    description = described(DESIGNS[name])
    frame = pd.read_csv(io.BytesIO(untidy_data(description)))
    return description, edit(frame).to_csv(index=False).encode()


def with_first(column, value):
    return lambda frame: frame.assign(**{column: [value, *frame[column][1:]]})


# Data on which the two programs must still agree.
AWKWARD = {
    "a level that one person has": ("within arms, robust", with_first("site", "south")),
    "a constant covariate": ("logistic, strata", lambda f: f.assign(age=50)),
    "collinear covariates": ("pooled, HC2", lambda f: f.assign(age=(f.site == "east") * 1.0)),
    "a level in one arm": (
        "within arms, Welch",
        lambda f: f.assign(site=f.site.mask((f.arm == 0) & (f.site == "west"), "east")),
    ),
    "a shift of the wrong sign": ("pooled, HC2", lambda f: f.assign(mediator=-f.mediator)),
    "a stratum with one arm": (
        "logistic, strata",
        lambda f: f.assign(stage=f.stage.mask((f.arm == 1) & (f.index % 4 == 0), 9)),
    ),
    "a mediator that decides the outcome": (
        "logistic",
        lambda f: f.assign(outcome=(f.mediator > 4000) * 1),
    ),
    "a stratum that is one group": (
        "within arms, groups",
        lambda f: f.assign(stage=f.stage.mask(f.cluster == f.cluster.dropna().min(), 9)),
    ),
    "a stratum that is one cluster": (
        "logistic, clusters",
        lambda f: f.assign(stage=f.stage.mask(f.cluster == "P03", 9)),
    ),
    "resamples with no event in an arm": (
        "Cox, binary mediator",
        lambda f: f.assign(outcome=f.outcome * ((f.arm == 0) | (f.index < 9))),
    ),
    "a steep slope": (
        "Cox",
        lambda f: f.assign(time=f.time**0.3 * np.exp((f.mediator.fillna(4000) - 4000) / 900) * 9),
    ),
    "counts with no dispersion": ("count", lambda f: f.assign(outcome=f.outcome.clip(1, 4))),
    "an empty category": ("ordinal", lambda f: f.assign(outcome=f.outcome.replace(2, 3))),
    "two categories": ("ordinal, several", lambda f: f.assign(outcome=f.outcome.clip(1, 2))),
    "a mediator that one arm lacks": ("weighting", lambda f: f.assign(mediator=f.mediator * f.arm)),
}
REFUSED = {
    "no column age": ("weighting", lambda f: f.drop(columns="age")),
    "two columns age": ("weighting", lambda f: f.assign(AGE=1)),
    "column age must hold numbers, and has unknown": ("weighting", with_first("age", "unknown")),
    "column outcome must hold numbers": ("pooled", lambda f: f.assign(outcome="high")),
    "column arm must hold only 0 and 1": ("pooled", lambda f: f.assign(arm=f.arm + 1)),
    "column mediator must hold only 0 and 1": ("weighting", with_first("mediator", 9)),
    "Each arm needs 3": ("pooled", lambda f: f[f.arm == 1]),
    "must hold counts": ("count", with_first("outcome", 1.5)),
    "the 5 categories in steps of 1": ("ordinal", with_first("outcome", 99)),
    "cannot be negative": ("Cox", with_first("time", -1)),
    "Check the unit of time": ("Cox", lambda f: f.assign(time=f.time / 12)),
    "within one arm": ("logistic, clusters", lambda f: f.assign(cluster=f.index % 9)),
    "needs 4 clusters": ("logistic, clusters", lambda f: f.assign(cluster=f.arm)),
}
SIMULATED = {
    "hostile names": NAMED,
    "no stated time": COX,
    "an unnamed covariate": changed(DESIGNS["weighting, adjusted"], analysis__covariates=None),
    **{name: DESIGNS[name] for name in ("within arms, clusters", "within arms, groups")},
    **{name: DESIGNS[name] for name in ("follow-up, landmark", "mixed, ordinal")},
}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    installed("Rscript")
    inputs = {name: edited(name, lambda frame: frame) for name in DESIGNS}
    inputs |= {name: edited(*how) for name, how in (AWKWARD | REFUSED).items()}
    for name, content in SIMULATED.items():
        inputs[f"simulated: {name}"] = (own := described(content)), example_data(own)
    folder = tmp_path_factory.mktemp("scripts")
    found = {name: Case(folder / str(at), *inputs[name]) for at, name in enumerate(inputs)}
    run_in_r(found.values())
    return found


@pytest.mark.parametrize("name", [*DESIGNS, *AWKWARD, *(f"simulated: {n}" for n in SIMULATED)])
def test_r_agrees_with_analyze(cases, name):
    differences = cases[name].differences()
    assert differences[~(differences < 1e-4)].to_dict() == {}
    assert ("These data are simulated" in cases[name].said) == name.startswith("simulated")


@pytest.mark.parametrize("name", ["decides the outcome", "one arm lacks"])
def test_the_total_effect_is_given_when_the_natural_effects_have_no_estimate(cases, name):
    case = cases[f"a mediator that {name}"]
    assert list(case.results.index) == ["ate", "intention_to_treat"]
    assert "The natural effects have no estimate" in case.said


@pytest.mark.parametrize("message", REFUSED)
def test_the_script_stops_on_bad_data(cases, message):
    case = cases[message]
    assert message in case.said.partition("error: ")[2]
    assert not (case.folder / "results.csv").exists()


def rscript(*arguments, **variables):
    command = [installed("Rscript"), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)


def exported(content, folder):
    assert run("export", saved(content, folder)).exit_code == 0
    return [folder / f"trial.{name}" for name in ("analysis.R", "example-data.csv", "expected.csv")]


def test_the_three_files_agree_within_monte_carlo_error(tmp_path):
    """R draws its own 300 resamples here, and `analyze` drew 1,000."""
    content = design(LOGISTIC, {"analysis__interval": "bootstrap", "trial__title": HOSTILE})
    script, data, expected = exported(content, tmp_path)
    result = rscript(script, data, tmp_path / "found.csv", 300, LC_ALL="C")
    assert (result.returncode, result.stderr) == (0, "These data are simulated.\n")
    found, expected = table((tmp_path / "found.csv").read_text()), table(expected.read_text())
    assert found.index.equals(expected.index)
    assert found.columns.equals(expected.columns)
    gaps, chance = (found - expected).abs(), np.sqrt(1 / 300 + 1 / 1000)
    assert gaps[["estimate", "p"]].max(axis=None) < 1e-6
    # For normal draws, an SD has the error 0.71 / √B SDs, and a 2.5% point 2.67 / √B.
    assert (gaps.se / expected.se).max() < 3.5 * 0.71 * chance
    assert gaps[["lower", "upper"]].div(expected.se, axis=0).max(axis=None) < 3.5 * 2.67 * chance


def test_the_script_stops_on_a_wrong_call_or_a_missing_package(tmp_path):
    script, data, _ = exported(design(LINEAR, COVARIATES, JOINT), tmp_path)
    before, results = data.read_bytes(), tmp_path / "results.csv"
    nowhere = f".libPaths(character(), include.site = FALSE); source({str(script)!r})"
    for arguments, message in [
        ([script, data], "Give the data file, then the file for the results."),
        ([script, tmp_path / "absent.csv", results], "There is no file"),
        ([script, data, data], "would overwrite the data"),
        (["-e", nowhere, data, results], 'Run install.packages("sandwich")'),
    ]:
        result = rscript(*arguments)
        assert result.returncode == 1
        assert message in result.stderr
    assert data.read_bytes() == before
    assert not results.exists()
