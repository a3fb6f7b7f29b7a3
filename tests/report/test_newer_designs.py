"""Follow-up, counts, categories, error and confounding, with each number in its place."""

import math
import re

import numpy as np
import pytest

import medreport
from medreport.report.released.files import MARKER
from tests.models.support import in_clusters
from tests.report.records import context_of, rendered
from tests.report.test_short_documents import rows_of
from tests.snapshots.builds import design_path, stated
from tests.support import CONTINUOUS, LINEAR, LOGISTIC, ROOT, changed, prose, record_of

LUNGS, HIP, WEIGHT = map(design_path, ["lungs", "hip", "weight"])


def test_the_events_are_those_of_exponential_arms():
    """The chance of an event is averaged over 2,000 entry times."""
    arms = np.array([*record_of(LUNGS).verdict.randomized.arms])
    hazard = -math.log(0.67) / 12 * np.array([1, 0.66])
    leaving = hazard - np.log([0.93, 0.96]) / 12

    def events(times):
        return arms @ (hazard / leaving * (1 - np.exp(-np.outer(times, leaving))).mean(axis=0))

    every, early = events(14 + 22 * (np.arange(2000) + 0.5) / 2000), events([3])
    for document in ("protocol", "grant", "sap"):
        text = prose(LUNGS, document)
        assert "The trial will last 36 months, including 22 of recruitment." in text
        assert f"We expect {math.ceil(every)} events in all. With {arms.sum()} participants" in text
        assert f"at 3 months ({early / every:.0%}) count for the total effect only" in text
    assert f"For about {early:.0f} of them it will come too early" in prose(LUNGS, "ethics")


def test_a_row_of_the_trade_is_the_design_with_that_minimum():
    longer = medreport.calculate(changed(stated("lungs"), follow_up__minimum=21))
    size = longer.verdict.randomized.total
    assert rows_of(LUNGS, "sap", "table-trade")[3][:4] == [
        "21",
        "43",
        str(size),
        str(longer.events),
    ]


def test_a_ratio_from_a_c_statistic_is_called_approximate():
    """√2 Φ⁻¹(0.68) is 0.661, whose exponential is 1.938."""
    assert "c statistic of 0.68 (roughly a hazard ratio of 1.9 per" in prose(LUNGS, "protocol")
    assert "Value: about 1.938" in prose(LUNGS, "sap")


@pytest.mark.parametrize("document", ["protocol", "ethics", "grant"])
def test_both_arms_distributions_are_shown_with_the_direction(document):
    """The odds of help of any kind are 0.61 × 86/14, so 21% are independent."""
    assert rows_of(HIP, document, "table-categories") == [
        ["Bed rest", "14%", "23%", "31%", "21%", "11%"],
        ["Early mobilization", "21%", "28%", "29%", "15%", "7%"],
    ]
    text = prose(HIP, document)
    assert "to move it toward “independent” (an odds ratio of 0.61 for a higher category)" in text
    assert "An odds ratio above 1 moves participants toward “dead”." in text


def test_the_lay_text_counts_people_at_the_better_end():
    """The first two categories hold 14 + 23, and 21 + 28, of every 100."""
    said = "The 2 categories at that end would then hold 49 of every 100 people, instead of 37."
    assert said in prose(HIP, "ethics")


@pytest.mark.parametrize(
    ("prevalence", "total", "is_below_one"),
    [((0.35, 0.6), 0.72, True), ((0.6, 0.35), 0.72, False), ((0.6, 0.35), 1.3, True)],
)
def test_a_detectable_ratio_goes_the_way_that_was_calculated(prevalence, total, is_below_one):
    """A trial that states the quoted ratio has the quoted power."""
    arms = dict(zip(("control", "treated"), prevalence, strict=True))
    design = {
        "format": 1,
        "design": {"alpha": 0.05, "sides": 2, "power": 0.9, "attrition": 0.12},
        "mechanism": {},
        "mediator": {"type": "binary", "prevalence": arms, "r_squared": 0},
        "outcome": {"type": "count", "rate": {"control": 2.4}, "dispersion": 0.9},
        "effects": {"rate_ratio": total},
    }
    way, ratio = re.search(r"ratio is at (most|least) (\d\.\d+)", prose(design, "grant")).groups()
    assert (way == "most", float(ratio) < 1) == (is_below_one, is_below_one)
    stated_too = medreport.calculate(changed(design, effects__mediator_rate_ratio=float(ratio)))
    assert stated_too.verdict.effects["nie_treated"].power == pytest.approx(0.8, abs=0.02)


def test_the_protocol_quotes_an_assurance_that_the_doubt_can_move():
    """The total effect has the lower power, but does not depend on the mediator's effect."""
    text = prose(ROOT / "examples/stroke.toml", "protocol")
    assert "category, the chance of detecting the indirect effect is" in text


def test_categories_without_names_go_by_their_numbers():
    design = changed(stated("hip"), outcome__categories=None, effects__odds_ratio=1.6)
    assert "to move people toward higher categories" in prose(design, "ethics")
    names = [row[0] for row in rows_of(design, "sap", "table-categories")]
    assert names == ["0 (lowest)", "1", "2", "3", "4 (highest)"]


def test_the_part_that_appears_as_direct():
    """A reliability of 0.8 with a baseline correlation of 0.6 leaves 1 − 0.2/0.64, or 0.6875."""
    mediator = {"type": "continuous", "shift": 12, "sd": 24, "baseline_correlation": 0.6}
    design = changed(LINEAR, mediator=mediator | {"reliability": 0.8}, outcome={"sd": 18})
    text = prose(design, "sap")
    assert "reliability of 0.8, which falls to 0.688" in text
    assert "is −1.8, and the analysis would estimate −1.24. So 31% of it, or 0.563, will" in text
    assert "make about 31% of the true indirect effect appear" in prose(design, "protocol")


def test_the_table_of_confounding_and_the_protocols_sentence():
    found = record_of(WEIGHT).robustness.confounding
    assert rows_of(WEIGHT, "sap", "table-confounding")[2] == [
        "0.1",
        *(f"{chance:.1%}" for chance in (found[1].false_positive, found[1].power)),
        f"{found[1].randomized_total:,}",
    ]
    assert (
        "A confounder that mimics a partial correlation of 0.05 would give a false-positive rate "
        f"of {found[0].false_positive:.0%}; correcting for it would leave {found[0].power:.0%} "
        "power for the effect through daily steps."
    ) in prose(WEIGHT, "protocol")


@pytest.mark.parametrize(
    ("strengths", "said"),
    [
        ([1.02, 1.04, 1.6], "A confounder that mimics an odds ratio of 1.04 per"),
        ([2], "odds ratio of 1.64 per standard deviation would explain away the indirect effect"),
    ],
)
def test_the_sentence_quotes_the_strongest_confounder_that_is_withstood(strengths, said):
    """The mediator's own ratio is 1/0.94⁸, or 1.64."""
    design = changed(LOGISTIC, design__planned_n=900, analysis__confounding=strengths)
    assert said in prose(design, "protocol")


@pytest.mark.parametrize(
    ("design", "key"),
    [
        (LUNGS, "follow_up"),
        (HIP, "outcome.probabilities"),
        (design_path("asthma"), "outcome.rate"),
        (WEIGHT, "mediators.reliability"),
        (in_clusters(changed(CONTINUOUS, outcome={"sd": 15})), "cluster.size"),
        (changed(LINEAR, analysis__interval="bootstrap"), "analysis.interval"),
    ],
)
def test_a_closed_folder_refuses_what_it_cannot_describe(design, key):
    with pytest.raises(
        medreport.InputError, match=r"written for medreport 1\.1 or earlier"
    ) as error:
        rendered(context_of(design, closed=True), ["grant"], {"grant.html": f"{MARKER}Ours"})
    assert key in str(error.value)
