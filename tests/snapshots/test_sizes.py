"""The record's sizes and powers, against the separate derivation."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import ndtr

import medreport
from tests.snapshots.builds import DERIVED, built, stated
from tests.snapshots.derivation import ARM_NAMES, ESTIMANDS, NATURAL, trial_of
from tests.snapshots.laws import NDE, NIE
from tests.support import changed

every_design = pytest.mark.parametrize("name", DERIVED)


def both(name):
    return built(name).record, trial_of(stated(name))


@every_design
def test_effects_variances_and_sizes_by_arm(name):
    """The paper's variances and Wald formula; rounding by arm as in docs/methods.md."""
    record, trial = both(name)
    for e in ESTIMANDS:
        result = record["results"][e]
        assert result["effect"] == pytest.approx(trial.effects[e])
        assert result["variance"] == pytest.approx(trial.variances[e])
        assert result["alpha"] == pytest.approx(trial.alpha(e))
        assert result["n"] == trial.n(e)
        assert result["analyzed"] == trial.analyzed(e)
        assert result["randomized"] == trial.randomized(e)
    assert record["recommendation"] == trial.recommendation
    assert record["as_analyzed"]["recommendation"] == trial.as_analyzed.recommendation


@pytest.mark.parametrize(
    ("name", "variances"),
    [("sleep", [11.5**2, 14.2**2]), ("falls", [0.44 * 0.56, 0.29 * 0.71]), ("diet", [676, 961])],
)
def test_standardized_effects(name, variances):
    """Cohen's d: the effect over the root of the arms' mean variance, taken from the design."""
    record, trial = both(name)
    for e in ESTIMANDS:
        expected = trial.effects[e] / np.sqrt(np.mean(variances))
        assert record["results"][e]["standardized_effect"] == pytest.approx(expected)


def powers(trial, e, sized):
    return {
        "power_at_ate_n": trial.power(e, sized.analyzed("ate")),
        "power_at_recommended_n": trial.power(e, sized.analyzed(sized.hardest)),
        "power_at_planned_n": sized.planned_analyzed and trial.power(e, sized.planned_analyzed),
    }


@every_design
def test_powers(name):
    """The paper's Wald power: at the rounded arms, or at a planned size less attrition."""
    record, trial = both(name)
    for e in ESTIMANDS:
        expected = powers(trial, e, trial) | {"achieved_power": trial.power(e, trial.analyzed(e))}
        assert {key: record["results"][e][key] for key in expected} == pytest.approx(expected)


@every_design
def test_the_other_methods(name):
    """Sections 3 and S6 of the paper, and docs/two-step.md, at the sizing method's sizes."""
    record, trial = both(name)
    weighting = ["known_ratio", "two_step"] if "mediator.prevalence" in trial.inputs else []
    for method in [*weighting, "regression", "baron_kenny"]:
        other = replace(trial, method=method)
        for e in NATURAL:
            row = record["comparisons"][method][e]
            expected = powers(other, e, trial)
            expected |= {"effect": other.effects[e], "variance": other.variances[e]}
            assert {key: row[key] for key in expected} == pytest.approx(expected)
            assert (row["n"], row["randomized"]) == (other.n(e), other.randomized(e))


@pytest.mark.parametrize("name", ["falls", "sleep"])
def test_the_variance_components_and_bounds(name):
    """B, d, C and K as section 3 defines them, and its two conservative bounds."""
    record, trial = both(name)
    keys = ["own_moment", "weight_moment", "cross_moment", "weight_covariance", "shared_covariance"]
    for arm, expected in zip(ARM_NAMES, trial.law.components, strict=True):
        assert [record["working"][key][arm] for key in keys] == pytest.approx(expected)
    for bound in ["without_covariance", "cauchy_schwarz"]:
        bounded = replace(trial, method=bound)
        for e in NATURAL:
            expected = {"variance": bounded.variances[e], "n": bounded.n(e)}
            assert record["bounds"][bound][e] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["diet", "falls"])
def test_a_fixed_size(name):
    """The design's planned_n, split in its ratio, and reduced by its attrition."""
    record, trial = both(name)
    planned, target = record["planned"], trial.inputs["design.power"]
    assert planned["randomized"] == trial.enrolled
    assert planned["analyzed"] == pytest.approx(trial.planned_analyzed)
    short = {e for e in ESTIMANDS if trial.power(e, trial.planned_analyzed) < target}
    assert set(planned["underpowered"]) == short


def with_effect(trial, e, effect):
    """Holds what docs/methods.md says is held: the total effect, or else the indirect ones."""
    indirect, total = trial.targets
    if e in NIE:
        moved = [e == other or trial.method == "baron_kenny" for other in NIE]
        return trial.with_effects(np.where(moved, effect, indirect), total)
    return trial.with_effects(indirect, effect + (indirect[1 - NDE.index(e)] if e in NDE else 0))


def assert_just_detectable(trial, effects):
    target = trial.inputs["design.power"]
    for e in ESTIMANDS:
        assert effects[e] * trial.effects[e] > 0
        at, below = (with_effect(trial, e, share * effects[e]) for share in (1, 0.99))
        assert at.power(e, trial.planned_analyzed) == pytest.approx(target)
        assert below.power(e, trial.planned_analyzed) < target


@every_design
def test_detectable_effects(name):
    """By definition: with that effect, and the laws calibrated again, the power is the target."""
    design = changed(stated(name), design__planned_n=stated(name)["design"].get("planned_n", 713))
    calculation, trial = medreport.calculate(design).to_dict(), trial_of(design)
    sized = {e: result["detectable_effect"] for e, result in calculation["results"].items()}
    assert_just_detectable(trial, sized)
    assert_just_detectable(trial.as_analyzed, calculation["as_analyzed"]["detectable_effect"])


@pytest.mark.parametrize("name", ["breathing", "diet"])
def test_the_joint_significance_test(name):
    """The product of the two paths' powers, from their least-squares variances."""
    record, trial = both(name)
    law, target = trial.law, trial.inputs["design.power"]

    def power(arm, total, share):
        pi = np.array([1 - share, share], dtype=float)
        noise = pi @ law.residual if trial.method == "baron_kenny" else (law.residual / pi)[arm]
        paths = np.abs([law.shift * np.sqrt(pi.prod()), law.slope[arm] / np.sqrt(noise)])
        return ndtr(paths * np.sqrt(total) - trial.critical(NIE[arm])).prod()

    sizes, planned = trial.analyzed(trial.hardest), trial.planned_analyzed
    for arm, e in enumerate(NIE):
        row = record["joint_significance"][e]
        assert power(arm, row["n"] - 1, trial.share) < target <= power(arm, row["n"], trial.share)
        at_recommended = power(arm, sizes["total"], sizes["treated"] / sizes["total"])
        assert row["power_at_recommended_n"] == pytest.approx(at_recommended)
        assert row["power_at_planned_n"] == pytest.approx(
            planned and power(arm, planned, trial.share)
        )


@every_design
def test_the_best_allocation(name):
    """The Wald formula at every whole percent from 10 to 90."""
    record, sized = both(name)
    for trial in (sized, sized.as_analyzed):
        shares = [trial.share, *(Fraction(percent, 100) for percent in range(10, 91))]
        tried = {float(s): replace(trial, share=s, held_law=trial.law) for s in shares}
        found = record["allocation"][trial.method]
        optima = [([e], found["estimands"][e]) for e in ESTIMANDS]
        for names, optimum in [*optima, (trial.listed, found["recommendation"])]:
            best = tried[optimum["treated_share"]]
            hardest = max(names, key=best.n)
            fewest = min(max(map(other.n, names)) for other in tried.values())
            assert optimum["n"] == best.n(hardest) == fewest
            assert optimum["saving"] == max(map(trial.n, names)) - fewest
            assert optimum["randomized_total"] == best.randomized(hardest)["total"]
            assert optimum["at_limit"] == (optimum["treated_share"] in (0.1, 0.9))
