"""The record's curves, sweeps, scenarios and pilot intervals, against the separate derivation."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from tests.snapshots.builds import DERIVED, built, stated
from tests.snapshots.derivation import ARM_NAMES, ESTIMANDS, trial_of
from tests.snapshots.laws import NoLawError

every_design = pytest.mark.parametrize("name", DERIVED)
# One step of each sweep, from docs/methods.md. Any other input moves by a fifth of its value.
STEPS = {
    "mediator.r_squared": 0.1,
    "outcome.score_correlation": 0.1,
    "mediator.prevalence": 0.05,
    "outcome.probability": 0.04,  # A quarter of the 0.15 between the arms, to one digit.
}


def assert_point(point, trial):
    try:
        sizes = {e: trial.n(e) for e in ESTIMANDS}
    except NoLawError:
        assert (point["incoherent"], point["randomized_total"]) == ("residual_variance", None)
        return
    assert point["n"] == sizes
    assert point["set_by"] == trial.hardest
    assert point["randomized_total"] == trial.randomized(trial.hardest)["total"]


@every_design
def test_power_curves(name):
    """The paper's Wald power; those randomized, less attrition, are those analyzed."""
    curves, sized = built(name).record["sensitivity"]["power_curves"], trial_of(stated(name))
    kept = 1 - stated(name)["design"]["attrition"]
    assert [kept * total for total in curves["randomized"]] == pytest.approx(curves["analyzed"])
    assert curves["randomized"][-1] > sized.enrolled["total"]
    for trial in (sized, sized.as_analyzed):
        for e in ESTIMANDS:
            expected = [trial.power(e, total) for total in curves["analyzed"]]
            assert curves["power"][trial.method][e] == pytest.approx(expected)


@every_design
def test_power_with_half_as_many(name):
    """The Wald power of the analysis that will be run, at half of those analyzed."""
    curves, trial = built(name).record["sensitivity"]["power_curves"], trial_of(stated(name))
    half = (trial.planned_analyzed or trial.analyzed(trial.hardest)["total"]) / 2
    expected = {e: trial.as_analyzed.power(e, half) for e in ESTIMANDS}
    assert curves["power_at_half_size"] == pytest.approx(expected)


@every_design
def test_sweeps(name):
    """The whole derivation again, with one input a step lower and a step higher."""
    sensitivity, trial = built(name).record["sensitivity"], trial_of(stated(name))
    tables = ("mediator.", "outcome.", "effects.")
    numeric = {k for k, v in trial.inputs.items() if k.startswith(tables) and type(v) is not str}
    assert {sweep["input"] for sweep in sensitivity["sweeps"]} == numeric
    ends = []
    for position, sweep in enumerate(sensitivity["sweeps"]):
        key, arm = sweep["input"], sweep["arm"]
        value = trial.inputs[key][ARM_NAMES.index(arm)] if arm else trial.inputs[key]
        assert sweep["design_value"] == pytest.approx(np.mean(value))
        step = STEPS.get(key, value / 5)
        for point, moved in [(sweep["low"], value - step), (sweep["high"], value + step)]:
            assert point["value"] == pytest.approx(np.mean(moved))
            assert_point(point, trial.with_input(key, moved, arm))
            ends.append({"sweep": position, "point": point})
    worst = max(ends, key=lambda end: end["point"]["randomized_total"] or 0)
    assert sensitivity["most_influential"] == worst


@every_design
def test_the_papers_three_panels(name):
    """Section 5 of the paper: one path or the allocation changes, and the laws are held."""
    trial = trial_of(stated(name))
    law, shift = trial.law, trial.inputs.get("mediator.shift", trial.law.shift)
    changes = {
        "mediator_shift": lambda value: {"held_law": law.with_shift(value / shift)},
        "mediator_effect": lambda value: {"held_law": law.with_slopes(value)},
        "allocation": lambda value: {"held_law": law, "share": Fraction(value).limit_denominator()},
    }
    panels = built(name).record["sensitivity"]["panels"]
    centers = {"mediator_shift": shift, "mediator_effect": 1, "allocation": float(trial.share)}
    assert {panel["name"]: panel["design_value"] for panel in panels} == pytest.approx(centers)
    for panel in panels:
        assert len(panel["points"]) > 2
        for point in panel["points"]:
            assert_point(point, replace(trial, **changes[panel["name"]](point["value"])))


def test_scenarios():
    """The whole derivation again, with each scenario's input as the design states it."""
    trial = trial_of(stated("sleep"))
    weaker, leakier, impossible = built("sleep").record["scenarios"]
    for scenario, own in [
        (
            weaker,
            trial.with_input("mediator.prevalence", 0.49, "treated").with_effects(*trial.targets),
        ),
        (leakier, trial.with_input("design.attrition", 0.24)),
    ]:
        assert scenario["recommendation"] == own.recommendation
        assert [scenario["results"][e]["n"] for e in ESTIMANDS] == list(map(own.n, ESTIMANDS))
    assert impossible["recommendation"] is None
    with pytest.raises(NoLawError):
        trial.with_input("effects.nie", np.full(2, -9.7)).n("nie_treated")


def test_the_ends_of_a_pilots_intervals():
    """The whole derivation again, with one input at each end of its interval."""
    design, found = stated("breathing"), built("breathing").record["pilot"]["interval_ends"]
    for interval, ends in zip(design["pilot"]["intervals"], found, strict=True):
        for end in ("lower", "upper"):
            own = trial_of(design).with_input(interval["input"], interval[end], interval.get("arm"))
            assert_point(ends[end], own)
        assert ends["includes_zero"] == (interval["lower"] < 0 < interval["upper"])
