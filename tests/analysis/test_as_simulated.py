"""`analyze`, on a trial that the simulator drew, against the simulator's statistics for it."""

import numpy as np
import pandas as pd
import pytest

import medreport
from medreport.core.vocabulary import PerArm
from medreport.estimation import newton, probit
from medreport.estimation import risk_sets as cox
from medreport.estimation.covariates import Covariates
from medreport.estimation.samples import Trials
from medreport.estimators.rmpw.analysis import WeightingAnalysis
from medreport.outcomes import binary as logistic
from medreport.planning.simulated_size import runner_for
from medreport.planning.solving import solved
from medreport.simulation.population import PLANNED
from tests.analysis.support import MEDIATORS, analyzed, in_clusters, several
from tests.support import BINARY, CONTINUOUS, COX, COX_BINARY, LINEAR, LOGISTIC, arms, changed

JOINT, POOLED = {"analysis__test": "joint"}, {"analysis__method": "baron-kenny"}
ADJUSTED = {"outcome__r_squared": 0.3, **JOINT}
UNLIKE = {"mediator__residual_sd": arms(18, 30), **JOINT}
DESIGNS = {
    "weighting, no test": CONTINUOUS,
    "weighting, adjusted": changed(CONTINUOUS, outcome__score_correlation=None, **ADJUSTED),
    "weighting, binary": changed(BINARY, analysis__test="wald", design__sides=1),
    "within arms, no test": LINEAR,
    "within arms, Welch": changed(LINEAR, **UNLIKE),
    "pooled, HC2": changed(LINEAR, design__sides=1, **UNLIKE, **POOLED),
    "pooled, adjusted": changed(LINEAR, outcome__residual_sd=None, **ADJUSTED, **POOLED),
    "logistic": changed(LOGISTIC, design__sides=1),
    "Cox": changed(COX, analysis__test="wald"),
    "Cox, binary mediator": COX_BINARY,
    "several": several(LINEAR),
    "several, logistic": several(LOGISTIC),
    "several, Cox": several(COX),
    "clusters": in_clusters(LINEAR),
    "clusters, logistic": in_clusters(LOGISTIC),
    "clusters, several": in_clusters(several(LINEAR)),
    "clusters, several, logistic": in_clusters(several(LOGISTIC)),
}


def simulated(design, monkeypatch):
    """One trial as it was drawn, and the simulator's estimates for it."""
    population, drawn = design.population(Covariates("gaussian")), []
    regressors, prepared = Trials.regressors, WeightingAnalysis.prepared
    with monkeypatch.context() as patch:
        # Every analysis begins with one of these two.
        patch.setattr(
            Trials, "regressors", lambda t, **how: drawn.append(t) or regressors(t, **how)
        )
        patch.setattr(WeightingAnalysis, "prepared", lambda p, t: drawn.append(t) or prepared(p, t))
        found = population.analyze(np.random.default_rng(4), 1, PerArm(130, 190))[PLANNED]
    return drawn[0], found


def as_file(trial, ids):
    """In other units and another order than the simulator's, and with the flags that read it."""
    binary = set(trial.mediator.ravel()) == {0, 1}
    columns = {f"x{at}": 50 + 7 * values for at, values in enumerate(trial.covariates[0])}
    flags = ["--treatment", "arm", "--outcome", "y", "--covariates", ",".join(columns)]
    for name, values in zip(ids or ["m"], trial.mediators[0], strict=True):
        columns[name], flags = values if binary else 300 * values - 40, [*flags, "--mediator", name]
    columns |= {"arm": trial.treated, "y": trial.outcome[0]}
    if trial.times is not None:
        columns["t"], flags = 365 * trial.times[0], [*flags, "--time", "t", "--follow-up", 365]
    if trial.clusters:
        sizes = np.diff(trial.clusters.bounds)
        columns["ward"] = np.repeat(np.random.default_rng(1).permutation(len(sizes)), sizes)
        flags += ["--cluster", "ward"]
    return pd.DataFrame(columns).sample(frac=1, random_state=2), flags


def compare(content, folder, monkeypatch, tolerance):
    design = solved(medreport.load(content).tables)
    trial, expected = simulated(design, monkeypatch)
    frame, flags = as_file(trial, sorted(MEDIATORS) if "mediators" in content else None)
    found, runner = analyzed(content, frame, folder, *flags), runner_for(design, 1, 1)
    assert found["n"] == 320
    assert list(found["results"]) == [tested.estimand.id for tested in runner.hypotheses]
    for column, tested in enumerate(runner.hypotheses):
        result = found["results"][tested.estimand.id]
        observed = runner.test.statistics(expected, column, tested)
        for statistic, own in zip(result["statistics"], observed, strict=True):
            score = abs(own.estimate.value[0]) / own.estimate.variance[0] ** 0.5
            assert abs(statistic["statistic"]) == pytest.approx(score, abs=tolerance)
            assert statistic["p"] == pytest.approx(own.p()[0], abs=tolerance)
        assert result["significant"] == runner.test.rejects(expected, column, tested)[0]
        assert result["significant"] == (result["p"] < tested.level.alpha)
        if not found["ratio"]:
            error = expected.variance[0, column] ** 0.5
            assert [result["estimate"], result["se"]] == pytest.approx(
                [expected.value[0, column], error], abs=tolerance * error
            )


@pytest.mark.parametrize("name", DESIGNS)
def test_the_statistics_are_the_simulators(name, tmp_path, monkeypatch):
    def to_the_end(derivatives, count, start, _tolerance, *rest):
        return newton.maximize(derivatives, count, start, 1e-18, *rest)

    for module in (probit, cox, logistic):
        monkeypatch.setattr(module, "maximize", to_the_end)
    compare(DESIGNS[name], tmp_path, monkeypatch, 1e-7)


@pytest.mark.parametrize("name", ["weighting, binary", "logistic", "Cox, binary mediator"])
def test_the_simulator_stops_within_a_hundredth_of_a_standard_error(name, tmp_path, monkeypatch):
    compare(DESIGNS[name], tmp_path, monkeypatch, 0.015)
