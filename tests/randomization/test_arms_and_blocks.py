"""Each comparison of a trial with several arms is a two-arm trial, which other tests cover."""

import math
import re

import pytest

import medreport
from medreport.audit.validation import reference_designs
from tests.support import (
    BINARY,
    CONTINUOUS,
    COX,
    COX_BINARY,
    LINEAR,
    LOGISTIC,
    arms,
    changed,
    run_json,
    saved,
    text_of,
)

SEVERAL = changed(reference_designs("derived_several")[0]["design"], design__planned_n=None)
DESIGNS = [CONTINUOUS, BINARY, LINEAR, LOGISTIC, COX, COX_BINARY, SEVERAL]
UNEQUAL = {"design__allocation": arms(3, 2), "design__attrition": arms(0.1, 0.2)}


@pytest.mark.parametrize("test", [None, "joint", "wald"])
@pytest.mark.parametrize("design", DESIGNS, ids=lambda _: "")
def test_each_comparison_has_the_powers_of_a_two_arm_trial(design, test):
    pair = changed(design, **UNEQUAL, analysis={"test": test}, design__estimands=["tnie", "ate"])
    two = medreport.calculate(
        changed(
            pair, design__planned_n=500, design__alpha=0.05 / 3, design__multiplicity="bonferroni"
        )
    )
    four = medreport.calculate(
        changed(
            pair, design__planned_n=900, design__treated_arms=3, design__multiplicity="bonferroni"
        )
    )
    assert vars(four.planned.randomized) == {"control": 300, "treated": 200, "total": 900}
    for name in ("nie_treated", "ate"):
        theirs, ours = two.verdict.effects[name], four.verdict.effects[name]
        assert ours.power == pytest.approx(theirs.power, abs=1e-9)
        assert ours.detectable_effect == pytest.approx(theirs.detectable_effect, rel=1e-6)
        sizes = ours.randomized
        assert sizes.total == sizes.control + 3 * sizes.treated
        # A comparison has 270 + 160 of the 750 who are analyzed.
        assert (theirs.n - 1) * 750 / 430 < ours.n < theirs.n * 750 / 430 + 1


def test_the_events_are_those_of_every_arm():
    found = medreport.calculate(changed(COX, design__treated_arms=2, design__planned_n=800))
    assert found.events == math.ceil(200 * 0.45 + 600 * 0.31)


@pytest.mark.parametrize("count", [2, 4])
def test_the_best_allocation_follows_the_square_root_rule(count):
    """Dunnett's: the control arm is √k times each other arm."""
    found = medreport.calculate(
        changed(LINEAR, design__treated_arms=count, design__estimands="ate")
    )
    best = found.allocation["planned"].recommendation
    assert best.treated_share == round(1 / (1 + count**0.5), 2)
    assert best.randomized_total < found.recommendation.randomized.total


def test_a_simulation_runs_one_comparison(tmp_path):
    def study(design, n):
        return run_json("simulate", saved(design, tmp_path), "--n", n, "--trials", 80)

    three, two = study(changed(LOGISTIC, design__treated_arms=2), 400), study(LOGISTIC, 250)
    assert (three["analyzed"], three["power"]) == (
        {"control": 100, "treated": 150, "total": 400},
        two["power"],
    )


@pytest.mark.parametrize("attrition", [0, 0.13])
@pytest.mark.parametrize(
    ("count", "block", "each"), [(1, 3, (1, 2)), (1, 12, (4, 8)), (2, 10, (2, 4))]
)
def test_blocks_are_whole_exact_and_no_more_than_are_needed(count, block, each, attrition):
    design = changed(
        CONTINUOUS,
        design__allocation=arms(1, 2),
        design__treated_arms=count,
        design__attrition=attrition,
    )
    free = medreport.calculate(design).results
    for name, result in medreport.calculate(
        changed(design, design__block_size=block)
    ).results.items():
        blocks = max(
            math.ceil(n / size) for n, size in zip(free[name].randomized.arms, each, strict=True)
        )
        assert tuple(vars(result.randomized).values()) == (
            *(blocks * size for size in each),
            blocks * block,
        )
        assert list(result.analyzed.arms) == [
            int(n * (1 - attrition) + 1e-9) for n in result.randomized.arms
        ]
        assert result.achieved_power >= 0.8


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"design__allocation": arms(1, 2), "design__block_size": 4}, "Use 3 or 6."),
        ({"design__allocation": arms(2, 3), "design__block_size": 4}, "Use 5."),
        ({"design__treated_arms": 2, "design__block_size": 8}, "Use 6 or 9."),
        ({"design__block_size": 4, "design__planned_n": 250}, "Use 248 or 252"),
        (
            {"design__allocation": arms(1, 1.41421356), "design__block_size": 4},
            "small whole numbers",
        ),
        ({"design__block_size": [4, 6]}, "give the largest"),
        ({"design__arms": 3}, "treated_arms"),
    ],
)
def test_a_refusal_offers_the_nearest(changes, remedy):
    with pytest.raises(medreport.InputError, match=re.escape(remedy)):
        medreport.load(changed(CONTINUOUS, **changes))


@pytest.mark.slow
@pytest.mark.parametrize("design", [CONTINUOUS, COX, SEVERAL], ids=lambda _: "")
def test_the_prose_counts_the_arms(design, tmp_path):
    design = changed(design, design__treated_arms=3, design__allocation=arms(2, 1))
    built = medreport.build(design, tmp_path, formats="txt", documents="sap,protocol,ethics,grant")
    sizes = built.calculation.recommendation.randomized
    for text in map(text_of, built.document_paths):
        assert f"{sizes.control:,} to control and {sizes.treated:,} to each of 3 treated" in text
        assert (
            re.findall(
                r"the two groups|for two \w*\s?arms|applies to both arms|\d in both arms", text
            )
            == []
        )


def test_an_uncertain_attrition_counts_every_arm(tmp_path):
    design = changed(LINEAR, design__treated_arms=3, design__planned_n=480, design__attrition=0.1)
    ranges = {"design": {"attrition": {"low": 0.29999, "high": 0.30001}}}
    record = medreport.build(design | {"uncertainty": ranges}, tmp_path, formats="txt").calculation
    lost = medreport.calculate(changed(design, design__attrition=0.3))
    assert record.assurance["ate"] == pytest.approx(lost.verdict.effects["ate"].power, abs=1e-5)
