"""The minimum in an arm, and the warnings about too few participants or events."""

import json
import math

import pytest
from scipy import stats

import medreport
from tests.audit.support import faults, made, said_by_verify, stored
from tests.support import BINARY, COX, COX_BINARY, LOGISTIC, ROOT, arms, changed, prose, run, saved

TINY = {
    "design": {"alpha": 0.05, "sides": 2, "power": 0.8, "estimands": ["ate"]},
    "mediator": {"type": "continuous", "shift": 0.5, "residual_sd": 1},
    "outcome": {"sd": 1},
    "effects": {"mediator_effect": 0.3, "ate": 2.4},
    "analysis": {"test": "joint"},
}
CLUSTERS = {
    "design__randomization": "cluster",
    "cluster": {"size": 9, "mediator_icc": 0.05, "outcome_icc": 0.04},
}
SEVERAL = {
    "design": {"alpha": 0.05, "sides": 2, "power": 0.8, "mediator_correlation": 0.2},
    "mediators": [
        {"id": "a", "shift": 0.5, "residual_sd": 1, "mediator_odds_ratio": 0.7},
        {"id": "b", "shift": 0.4, "residual_sd": 1, "mediator_odds_ratio": 0.6},
    ],
    "outcome": {"type": "binary"},
}


def warning(design, name):
    checks = medreport.calculate(design).checks
    return next((c.message for c in checks if (c.id, c.status) == (name, "warn")), "")


def released(name):
    return json.loads((ROOT / f"tests/audit/records_1_1_0/{name}.audit.json").read_bytes())


@pytest.mark.parametrize(
    ("changes", "analyzed", "randomized"),
    [  # Worked by hand from the smallest N that leaves 5 in each arm.
        ({}, (5, 5, 10), (5, 5, 10)),
        ({"design__allocation": arms(1, 3)}, (5, 13, 18), (5, 13, 18)),
        ({"design__treated_arms": 3}, (5, 5, 20), (5, 5, 20)),
        ({"design__allocation": arms(2, 1), "design__block_size": 6}, (12, 6, 18), (12, 6, 18)),
        ({"design__attrition": 0.3}, (5, 5, 10), (8, 8, 16)),
        (CLUSTERS, (36, 36, 72), (36, 36, 72)),
        (
            CLUSTERS | {"cluster__size": 2, "design__attrition": 0.5, "effects__ate": 9},
            (5, 5, 10),
            (10, 10, 20),
        ),
    ],
)
def test_a_minimum_sets_the_size_and_a_check_says_so(changes, analyzed, randomized):
    design = changed(TINY, **changes)
    found = medreport.calculate(design)
    assert tuple(vars(found.recommendation.analyzed).values()) == analyzed
    assert tuple(vars(found.recommendation.randomized).values()) == randomized
    assert "ate" in found.verdict.at_minimum
    assert f"fewer than these {randomized[2]} participants" in warning(design, "smallest_arm")


def test_the_power_is_that_at_the_raised_size():
    """The expected value is the textbook power of a z test of two means."""
    found = medreport.calculate(changed(TINY, design__allocation=arms(1, 3), effects__ate=1.9))
    power = stats.norm.cdf(1.9 / math.sqrt(1 / 5 + 1 / 13) - stats.norm.ppf(0.975))
    assert found.results["ate"].n == 12
    assert found.verdict.effects["ate"].power == pytest.approx(power)
    assert found.results["ate"].achieved_power == pytest.approx(power)


@pytest.mark.parametrize(
    "changes", [{"design__block_size": 12}, {"effects__ate": 1.9}], ids=["blocks", "power"]
)
def test_a_size_that_leaves_five_anyway_is_not_credited_to_the_minimum(changes):
    design = changed(TINY, **changes)
    assert "ate" not in medreport.calculate(design).verdict.at_minimum
    assert not warning(design, "smallest_arm")


def test_the_papers_formula_keeps_its_size_and_is_warned_of():
    design = changed(TINY, analysis=None)
    assert medreport.calculate(design).recommendation.randomized.total == 6
    assert "only 3 to analyze" in warning(design, "smallest_arm")
    assert medreport.calculate(TINY).paper.recommendation.randomized.total == 6


def test_the_best_allocation_keeps_to_the_minimum():
    """Without it, the arm whose SD is a quarter of the other's would get a fifth of the trial."""
    design = changed(TINY, design__allocation=arms(1, 4), outcome__sd=arms(1, 4), effects__ate=9)
    best = medreport.calculate(design).allocation["planned"].recommendation
    assert (best.treated_share, best.randomized_total) == (0.5, 10)


def test_a_planned_size_below_the_minimum(tmp_path):
    design = changed(
        TINY, design__planned_n=12, design__allocation=arms(2, 1), design__attrition=0.1
    )
    message = warning(design, "smallest_arm")
    assert "only 3.6 to analyze in the treated arm" in message
    assert "Raise design.planned_n to 17 or more" in message
    assert not warning(changed(design, design__planned_n=17), "smallest_arm")
    assert "rounded up" not in warning(design, "planned_n")
    assert "are too few to analyze reliably" in run("check", saved(design, tmp_path)).stdout
    text = prose(design, "ethics")
    assert "One group is too small" in text
    assert "meets the target" not in text


def test_scenarios_and_sweeps_keep_to_the_minimum():
    design = changed(TINY, effects__ate=1.9, scenarios=[{"name": "Big", "effects": {"ate": 5}}])
    record = made(design)
    assert record["scenarios"][0]["recommendation"]["randomized"]["total"] == 10
    points = [point for sweep in record["sensitivity"]["sweeps"] for point in sweep["points"]]
    assert min(point["n"]["ate"] for point in points) < 8
    assert min(point["randomized_total"] for point in points) == 10
    assert faults(record) == []


@pytest.mark.parametrize("sizing", ["formula", "simulation"])
def test_every_output_says_that_the_minimum_set_the_size(sizing, tmp_path):
    design = changed(TINY, analysis__sizing=sizing)
    said = "minimum of 5 analyzed in each arm"
    assert f"The size is set by the {said}." in run("check", saved(design, tmp_path)).stdout
    built = medreport.build(design, tmp_path, formats="txt", documents="sap,protocol,grant,ethics")
    for path in built.document_paths:
        text = path.read_text("utf-8")
        assert "This is the smallest trial that can be analyzed reliably." in text
        assert "sets this size" not in text
        assert "We need this number" not in text


def test_a_record_from_before_the_minimum_verifies_with_a_warning(tmp_path):
    record = released("six-planned")
    assert record["previous"]["answer"]["recommendation"]["randomized"]["total"] == 2
    said = said_by_verify(record, tmp_path)
    assert "would warn: The planned size leaves only 3 to analyze" in said
    assert "default has changed" not in said
    assert "minimum" not in prose(stored(record, tmp_path), "sap")
    design = saved(record["design"]["text"], tmp_path)
    assert "fewest_in_arm" in run("diff", stored(record, tmp_path), design).stdout


def test_a_record_cannot_shed_the_minimum_by_claiming_to_be_older():
    record = made(TINY)
    record["revisions"] |= {"record": 2, "checks": 2}
    assert "recommendation.randomized.total" in faults(record)


@pytest.mark.parametrize(
    "model",
    [changed(BINARY, effects__nie=-0.001), LOGISTIC, COX, COX_BINARY, SEVERAL],
    ids=["weighting", "logistic", "cox", "cox-binary", "several"],
)
def test_few_events_in_every_model(model):
    """Of 250, a fifth are lost and 3 in 5 treated. That leaves 120, at a risk of 3%."""
    design = changed(
        model,
        design__allocation=arms(2, 3),
        design__estimands=["ate"],
        outcome__probability=arms(0.3, 0.03),
    )
    assert 'Set analysis.sizing = "simulation"' in warning(design, "expected_counts")
    planned = changed(design, design__planned_n=250, design__attrition=0.2)
    message = warning(planned, "expected_counts")
    assert "3.6. With fewer than 5, the stated power is not to be trusted" in message
    assert "`medreport simulate --n 200`" in message
    larger = changed(planned, design__planned_n=400)
    assert "may be poor" in warning(larger, "expected_counts")
    assert "not to be trusted" in warning(larger, "few_events_needed")


@pytest.mark.parametrize(("model", "doubted"), [(LOGISTIC, True), (COX, False)])
def test_few_without_the_event_matter_only_for_a_binary_outcome(model, doubted):
    design = changed(model, outcome__probability=arms(0.97, 0.7), design__planned_n=250)
    assert ("not to be trusted" in warning(design, "expected_counts")) is doubted


def test_few_events_are_named_when_a_mediators_group_is_smaller_still():
    design = changed(
        COX_BINARY,
        mediator__prevalence=arms(0.02, 0.1),
        outcome__probability=arms(0.3, 0.03),
        design__planned_n=250,
    )
    assert "treated arm with the outcome is 4.5, and" in warning(design, "expected_counts")


def test_few_events_in_the_documents_and_in_an_earlier_record(tmp_path):
    record = released("few-events")
    assert "is not to be trusted" in said_by_verify(record, tmp_path)
    design = saved(record["design"]["text"], tmp_path)
    built = medreport.build(design, tmp_path, formats="txt", documents="sap,protocol,grant,ethics")
    texts = [path.read_text("utf-8") for path in built.document_paths]
    assert all("be far lower" in text for text in texts)
    assert "the true chances could be far lower" in texts[-1]
