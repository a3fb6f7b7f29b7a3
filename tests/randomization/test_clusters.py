"""Cluster trials. tools/derive_several.py derives the reference cases that `validate` runs."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import linalg, stats

import medreport
from medreport.audit.validation import cluster_design, reference_designs
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.estimation.least_squares import fit_arm, fit_linear
from medreport.planning.solving import solved
from medreport.randomization.draws import cluster_sizes
from tests.support import (
    CONTINUOUS,
    COX,
    LINEAR,
    LOGISTIC,
    ROOT,
    arms,
    changed,
    record_in,
    run,
    run_json,
    saved,
)

CLUSTER = {"size": 12, "size_cv": 0.45, "mediator_icc": 0.17, "outcome_icc": 0.06}


def clustered(design, **changes):
    design = changed(design, design__randomization="cluster", cluster=CLUSTER)
    return changed(design, **changes)


WITHIN = clustered(LINEAR, design__allocation=arms(2, 3), effects__nie=arms(-1.6, -2.1))
POOLED = clustered(LINEAR, analysis__method="baron-kenny", design__attrition=arms(0.1, 0.2))
BINARY = clustered(LOGISTIC)
SEVERAL = [
    clustered(e["design"], design__planned_n=None) for e in reference_designs("derived_several")[:2]
]
DESIGNS = {
    "within": WITHIN,
    "pooled": POOLED,
    "binary": BINARY,
    "several": SEVERAL[0],
    "several binary": SEVERAL[1],
}
every_model = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)


def population(design):
    return solved(medreport.load(design).tables).population(Covariates("score"))


def cr2(x, residuals, sizes):
    """Bell and McCaffrey's definition, with each cluster's own block of the hat matrix."""
    bread, meat = np.linalg.inv(x.T @ x), 0
    for rows in np.split(np.arange(len(x)), np.cumsum(sizes)[:-1]):
        left = np.eye(len(rows)) - x[rows] @ bread @ x[rows].T
        score = x[rows].T @ np.linalg.inv(linalg.sqrtm(left)) @ residuals[rows]
        meat = meat + np.outer(score, score)
    return bread @ meat @ bread


def test_least_squares_errors_match_a_direct_matrix_calculation():
    trials = population(WITHIN).draw(np.random.default_rng(3), 2, PerArm(60, 96))
    x, y, sizes = (
        trials.regressors(True) * [[1], [1], [1e4], [1e-3]],
        trials.outcome,
        trials.clusters.sizes,
    )
    assert (len(sizes.control), len(sizes.treated)) == (5, 8)
    whole, treated = fit_linear(x, y, trials.clusters), fit_arm(trials, 1)
    for at in range(2):
        expected = cr2(x[at].T, sm.OLS(y[at], x[at].T).fit().resid, np.concatenate(list(sizes)))
        assert whole.covariance()[at] == pytest.approx(expected, rel=1e-7)
        own = treated.regressors[at].T
        expected = cr2(own, sm.OLS(y[at, 60:], own).fit().resid, sizes.treated)
        assert treated.variance(2)[at] == pytest.approx(expected[2, 2], rel=1e-7)
    assert (whole.freedom, treated.freedom) == (11, 7)


def test_logistic_errors_match_a_direct_matrix_calculation():
    source = population(BINARY)
    trials = source.draw(np.random.default_rng(4), 1, PerArm(96, 144))
    x, y, sizes = (
        trials.regressors(True)[0].T,
        trials.outcome[0],
        np.concatenate(list(trials.clusters.sizes)),
    )
    risk = sm.Logit(y, x).fit(disp=0).predict()
    root = np.sqrt(risk * (1 - risk))
    expected, found = cr2(x * root[:, None], (y - risk) / root, sizes), source.estimates(trials)
    assert found.paths[0][1].variance[0] == pytest.approx(expected[2, 2], rel=0.005)
    assert found.variance[0, 3] == pytest.approx(expected[1, 1], rel=0.005)
    for response, variance in [(y, found.variance[0, 4]), (x[:, 2], found.paths[0][0].variance[0])]:
        residuals = sm.OLS(response, x[:, :2]).fit().resid
        assert variance == pytest.approx(cr2(x[:, :2], residuals, sizes)[1, 1], rel=1e-8)
    assert found.freedom == found.paths[0][0].freedom == found.paths[0][1].freedom == 18


@pytest.mark.parametrize(
    "design", [POOLED, BINARY, SEVERAL[1]], ids=["linear", "binary", "several"]
)
def test_the_draws_have_both_iccs(design):
    design = (
        changed(design, cluster__size_cv=0, design__attrition=0, outcome__residual_sd=None)
        if design is POOLED
        else changed(design, cluster__size_cv=0)
    )
    trials = population(design).draw(np.random.default_rng(5), 1, PerArm(120_000, 120_000))
    for members in trials.arms:
        for values, icc in [(trials.mediators[0, -1], 0.17), (trials.outcome[0], 0.06)]:
            table = values[members].reshape(-1, 12)
            between = table.mean(axis=1).var() / table.var()
            assert (12 * between - 1) / 11 == pytest.approx(icc, abs=0.008)


@pytest.mark.parametrize(("total", "count", "cv"), [(400, 20, 0), (407, 19, 0.4), (900, 31, 1.1)])
def test_the_clusters_have_the_stated_sizes(total, count, cv):
    sizes = cluster_sizes(total, count, cv)
    assert (sizes.sum(), len(sizes), sizes.min() > 0) == (total, count, True)
    assert sizes.std() / sizes.mean() == pytest.approx(cv, abs=0.01)


@pytest.mark.slow
@every_model
def test_simulated_trials_have_the_stated_powers(design, tmp_path):
    path = saved(changed(design, cluster__planned=40), tmp_path)
    found = medreport.calculate(path)
    study = run_json("simulate", path, "--n", round(found.planned.analyzed), "--trials", 1500)
    for name, result in found.results.items():
        rate = study["power"]["planned"][name]["rate"]
        assert rate == pytest.approx(result.power_at_planned_n, abs=0.04), name


@every_model
def test_without_correlation_many_clusters_need_what_individuals_do(design):
    plain = changed(design, design__randomization=None, cluster=None, analysis__test="joint")
    free = changed(design, cluster={"size": 2, "mediator_icc": 0, "outcome_icc": 0})
    alone, grouped = (medreport.calculate(each).results for each in (plain, free))
    for name in alone:  # What is left is the t distribution's few further clusters.
        assert 0 <= grouped[name].n - alone[name].n <= 8, name


def test_a_binary_outcomes_design_effects():
    """By the manual's table, from the variances of the same trial without clusters."""
    grouped = medreport.calculate(changed(BINARY, cluster__planned=50))
    alone, normal = medreport.calculate(LOGISTIC).working, stats.norm()
    risks = [
        lambda z, arm=arm: (
            1 / (1 + np.exp(-alone["outcome_intercept"][arm] - np.log(0.94) * (8 * z + 3 * arm)))
        )
        for arm in (0, 1)
    ]
    left = np.array([normal.expect(lambda z, f=f: f(z) * (1 - f(z))) for f in risks])
    whole, shares, others = (
        np.array([0.4 * 0.6, 0.27 * 0.73]),
        np.array([0.4, 0.6]),
        12 * 1.2025 - 1,
    )
    residual = (0.06 * whole - 0.17 * (whole - left)) / left
    slope = 1 + others * 0.17 * np.average(residual, weights=shares * left)
    known = 1 / (shares * left)
    direct = (
        known @ (1 + others * residual) + (alone["arm_coefficient_variance"] - known.sum()) * slope
    )

    def power(effect, variance):
        return stats.nct.sf(stats.t.isf(0.025, 48), 48, abs(effect) * (600 / variance) ** 0.5)

    paths = grouped.tests["joint"]["nie_treated"].path_power
    assert paths["shift"] == pytest.approx(power(3 / 8, (1 + others * 0.17) / 0.24), abs=1e-6)
    onward = power(alone["mediator_coefficient"], alone["mediator_coefficient_variance"] * slope)
    assert paths["mediator_effect"] == pytest.approx(onward, abs=1e-6)
    powers = {name: result.power_at_planned_n for name, result in grouped.results.items()}
    assert powers["nde_control"] == pytest.approx(power(alone["arm_coefficient"], direct), abs=1e-6)
    total = (whole / shares).sum() * (1 + others * 0.06)
    assert powers["ate"] == pytest.approx(power(0.13, total), abs=1e-6)


def test_the_manuals_comparison_with_powerupr():
    manual = (ROOT / "docs/validation.md").read_text("utf-8")
    for case in reference_designs("powerupr"):
        tests, theirs = medreport.calculate(cluster_design(case)).tests, case["power"]
        joint, wald = (tests[name]["nie_treated"] for name in ("joint", "wald"))
        ours = [*joint.path_power.values(), joint.power_at_planned_n, wald.power_at_planned_n]
        pairs = zip(ours, (theirs[part] for part in ("a", "b", "joint", "sobel")), strict=True)
        assert " | ".join(f"{100 * a:.1f} ({100 * b:.1f})" for a, b in pairs) in manual


def test_the_answer_is_whole_clusters_and_no_fewer_would_do():
    design = changed(POOLED, design__attrition=0.25, design__estimands=["nie_treated"])
    needed = medreport.calculate(design).recommendation
    assert needed.randomized.arms == needed.clusters.arms.map(lambda count: 12 * count)
    assert needed.analyzed.total == 9 * needed.clusters.total
    short, enough = (
        medreport.calculate(changed(design, cluster__planned=needed.clusters.total - fewer))
        for fewer in (2, 0)
    )
    assert (short.verdict.underpowered, enough.verdict.underpowered) == (("nie_treated",), ())
    assert medreport.calculate(design).test == "joint"


def test_the_cluster_size_that_would_suffice():
    design = changed(POOLED, cluster__planned=44, design__estimands=["nie_treated", "ate"])
    size = medreport.calculate(design).planned.cluster_size.needed
    verdicts = [
        medreport.calculate(changed(design, cluster__size=each)).verdict
        for each in (size - 1, size)
    ]
    assert [bool(verdict.underpowered) for verdict in verdicts] == [True, False]
    few = medreport.calculate(changed(design, cluster__planned=14))
    huge = medreport.calculate(changed(design, cluster__planned=14, cluster__size=100_000))
    assert few.planned.cluster_size.needed is None
    limit = min(huge.results[name].power_at_planned_n for name in huge.estimands)
    assert few.planned.cluster_size.ceiling == pytest.approx(limit, abs=1e-3)
    assert "no cluster size would suffice" in next(
        c.message for c in few.checks if c.id == "planned_n"
    )


@pytest.mark.parametrize(("name", "key"), [("nie_treated", "nie"), ("ate", "ate")])
def test_a_detectable_effect_has_the_power(name, key):
    design = changed(POOLED, cluster__planned=64)
    smallest = medreport.calculate(design).results[name].detectable_effect
    found = medreport.calculate(changed(design, **{f"effects__{key}": smallest}))
    assert found.results[name].power_at_planned_n == pytest.approx(0.8, abs=1e-6)


@pytest.mark.slow
def test_both_iccs_and_the_size_are_swept_and_can_be_uncertain(tmp_path):
    ranges = {"cluster": {"outcome_icc": {"low": 0.08999, "high": 0.09001}}}
    medreport.build(saved(BINARY | {"uncertainty": ranges}, tmp_path), formats="txt")
    record = record_in(tmp_path)
    sweeps = {sweep["input"]: sweep["high"] for sweep in record["sensitivity"]["sweeps"]}
    points = [(key, sweeps[f"cluster.{key}"]) for key in ("mediator_icc", "outcome_icc")]
    for key, point in [*points, ("size", record["sensitivity"]["cluster_sizes"]["points"][1])]:
        other = medreport.calculate(changed(BINARY, **{f"cluster__{key}": point["value"]}))
        assert (
            point["clusters"]
            == other.recommendation.clusters.total
            != record["recommendation"]["clusters"]["total"]
        )
    assert record["assurance"]["nde_control"] == pytest.approx(
        sweeps["cluster.outcome_icc"]["planned"]["power"]["nde_control"], abs=1e-4
    )
    assert run("verify", tmp_path / "trial.audit.json").exit_code == 0


@pytest.mark.slow
def test_sizing_by_simulation_counts_whole_clusters():
    design = changed(POOLED, design__estimands=["ate"], effects__ate=-11)
    formula = medreport.calculate(design).recommendation.clusters.total
    found = medreport.calculate(changed(design, analysis__sizing="simulation"))
    assert abs(found.recommendation.clusters.total - formula) <= 2


@pytest.mark.parametrize(("planned", "status"), [(8, "warn"), (18, "warn"), (20, "pass")])
def test_few_clusters_get_a_warning(planned, status):
    checks = medreport.calculate(changed(POOLED, cluster__planned=planned)).checks
    assert [check.status for check in checks if check.id == "few_clusters"] == [status]


def test_no_arm_is_given_fewer_than_four_clusters():
    design = changed(WITHIN, effects__ate=-90, design__estimands=["ate"])
    assert medreport.calculate(design).recommendation.clusters.arms == PerArm(4, 6)


@pytest.mark.parametrize(
    ("design", "phrases"),
    [
        (changed(POOLED, cluster__planned=7), ["fewer than 4", "at least 8"]),
        (changed(WITHIN, cluster__planned=8), ["leaves 3", "at least 10"]),
        (changed(clustered(CONTINUOUS), analysis__method="rmpw"), ["Leave the method out"]),
        (clustered(COX), ["not supported", "time-to-event", "continuous or binary outcome"]),
        (changed(POOLED, design__randomization="stepped-wedge"), ["Stepped wedges"]),
        (changed(POOLED, cluster__steps=4), ["Stepped wedges"]),
        (changed(POOLED, cluster=None), ["Add the [cluster] table"]),
        (changed(POOLED, design__randomization=None), ['randomization = "cluster"']),
        (changed(POOLED, cluster__outcome_icc=None), ["Add outcome_icc"]),
        (changed(POOLED, cluster__icc=0.1), ["mediator_icc and outcome_icc"]),
        (changed(POOLED, cluster__size_sd=8), ["size_cv"]),
        (
            POOLED | {"scenarios": [{"name": "x", "design": {"randomization": "individual"}}]},
            ["keeps the unit"],
        ),
        (
            LINEAR
            | {
                "scenarios": [
                    {"name": "x", "design": {"randomization": "cluster"}, "cluster": CLUSTER}
                ]
            },
            ["keeps the unit"],
        ),
        (changed(POOLED, design__planned_n=400), ["cluster.planned"]),
        # The mediator has 3.6² of a variance of 3.6² + 15², which is 0.05446.
        (changed(POOLED, cluster__mediator_icc=1, cluster__outcome_icc=0.03), ["from 0.0545"]),
    ],
    ids=lambda _: "",
)
def test_a_refusal_says_what_to_change(design, phrases):
    with pytest.raises(medreport.MedreportError) as error:
        medreport.calculate(design)
    assert [phrase for phrase in phrases if phrase not in str(error.value)] == [], error.value


def test_a_slope_within_one_arm_has_that_arms_clusters():
    """With 10 and 15 clusters, of 10.8 and 7.2 analyzed."""
    design = changed(WITHIN, cluster__planned=25, design__attrition=arms(0.1, 0.4))
    rows = medreport.calculate(design).tests["joint"]
    others = np.array([10.8, 7.2]) * 1.2025 - 1
    for name, arm, clusters, size, effect in [
        ("nie_control", 0, 10, 10.8, -1.6),
        ("nie_treated", 1, 15, 7.2, -2.1),
    ]:
        mediated = (effect / 12 * 24) ** 2
        residual = (0.06 * (mediated + 225) - 0.17 * mediated) / 225
        left = clusters * size - 2 * np.mean(1 + 0.17 * others)
        center = (mediated / 225 * left / (1 + others[arm] * 0.17 * residual)) ** 0.5
        expected = stats.nct.sf(stats.t.isf(0.025, clusters - 1), clusters - 1, center)
        assert rows[name].path_power["mediator_effect"] == pytest.approx(expected, abs=2e-4)


def test_the_direct_effects_design_effect_with_several_mediators():
    alone = medreport.calculate(changed(SEVERAL[0], design__randomization=None, cluster=None))
    residual, others = alone.working["regression_residual_variance"].control, 12 * 1.2025 - 1
    icc, known = (0.06 * 169 - 0.17 * (169 - residual)) / residual, residual / 0.24
    rest = alone.results["nde_control"].variance - known
    expected = known * (1 + others * icc) + rest * (1 + others * icc * 0.17)
    assert medreport.calculate(SEVERAL[0]).results["nde_control"].variance == pytest.approx(
        expected
    )


@pytest.mark.slow
def test_a_wald_test_of_few_clusters_has_its_stated_power(tmp_path):
    cluster = {"size": 30, "planned": 8, "mediator_icc": 0.02, "outcome_icc": 0.03}
    path = saved(
        changed(
            POOLED, cluster=cluster, analysis__test="wald", design__attrition=0, effects__nie=-2.1
        ),
        tmp_path,
    )
    rate = run_json("simulate", path, "--n", 240, "--trials", 2000)["power"]["planned"][
        "nie_treated"
    ]["rate"]
    assert medreport.calculate(path).results["nie_treated"].power_at_planned_n == pytest.approx(
        rate, abs=0.04
    )


@pytest.mark.parametrize(
    "other", [changed(WITHIN, cluster=None, design__randomization=None), SEVERAL[0]]
)
def test_another_kind_of_design_is_no_change_of_default(other, tmp_path):
    paths = saved(WITHIN, tmp_path), saved(other, tmp_path, "other.toml")
    assert run_json("diff", *paths)["causes"] == run_json("diff", *paths[::-1])["causes"] == []


def test_an_assurance_that_rests_on_few_draws_says_so(tmp_path):
    ranges = {"cluster": {"outcome_icc": {"low": 0.004, "high": 0.07}}}
    path = saved(changed(POOLED, cluster__mediator_icc=1, uncertainty=ranges), tmp_path)
    result = run("build", path, "--format", "txt", "--document", "protocol,sap")
    assert "so it may mislead" in " ".join(result.output.split())
    assert "may mislead" in (tmp_path / "trial.sap.txt").read_text("utf-8")
    assert "assurance" not in (tmp_path / "trial.protocol.txt").read_text("utf-8")
