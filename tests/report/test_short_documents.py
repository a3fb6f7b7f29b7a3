"""The statement, the protocol and the lay text, with each number in its place.

Sizes and powers come from tests/snapshots/derivation.py, or from the record of another design.
Inputs come from the design itself.
"""

import pytest

import medreport
from medreport.report.context.facts import Facts
from medreport.report.publisher import record_publisher
from medreport.report.template_files import Overrides
from tests.report.designs import example
from tests.report.records import tree_of
from tests.snapshots.builds import design_path, stated
from tests.snapshots.derivation import trial_of
from tests.support import BINARY, COX, LINEAR, LOGISTIC, arms, changed, prose, record_of

SHORT = ["protocol", "ethics", "grant"]
NAMES = {"control": "leaflets", "treated": "coaching"}
PAIR = ["nie_treated", "nde_control"]
SCHOOLS = {
    "design": {"alpha": 0.05, "sides": 2, "power": 0.8, "attrition": 0.15}
    | {"randomization": "cluster", "mediator_correlation": 0.3, "multiplicity": "bonferroni"},
    "cluster": {"name": "schools", "size": 110, "mediator_icc": 0.04, "outcome_icc": 0.02},
    "mediators": [
        {"id": "norms", "name": "peer norms", "shift": -0.6, "sd": 2, "mediator_odds_ratio": 1.2},
        {"id": "refusal", "shift": 1.5, "sd": 5, "mediator_odds_ratio": 0.94},
        {"id": "harm", "name": "known harms", "shift": 2, "sd": 3, "mediator_odds_ratio": 0.96},
    ],
    "outcome": {"type": "binary", "probability": {"control": 0.25}},
    "effects": {"odds_ratio": 0.7},
}
A_HARM = {
    "trial": NAMES,
    "design": {"alpha": 0.025, "sides": 1, "power": 0.8, "attrition": 0.2},
    "mediator": {"name": "neuropathy", "prevalence": arms(0.15, 0.4), "r_squared": 0.1},
    "outcome": {"unit": "points", "sd": 20, "score_correlation": -0.15},
    "effects": {"mediator_effect": -12, "ate": 4},
}


def rows_of(source, document, table):
    rows = tree_of(source, document).xpath(f"//table[@id='{table}']/tbody/tr")
    return [[" ".join(cell.text_content().split()) for cell in row] for row in rows]


def whole(power):
    return f"{round(100 * power)}%"


@pytest.mark.parametrize("document", [*SHORT, "sap"])
def test_the_statement_of_the_first_example(document):
    """The sizes and powers are those that version 1.1.0 gave."""
    assert (
        "The outcome is systolic blood pressure at 12 months, with a standard deviation of "
        "15 mmHg. The mediator is taking medicines as prescribed at 3 months, which we expect in "
        "55% with pharmacist coaching and 35% with usual care. The trial is designed to detect a "
        "fall of 4.5 mmHg in total: 1 mmHg through the mediator (the indirect effect) and 3.5 mmHg "
        "in other ways (the direct effect). With 654 participants analyzed, two-sided tests at the "
        "5% level have 80% power for the indirect effect (joint-significance test), 82% for the "
        "direct effect and 97% for the total effect (Wald tests). Allowing for 15% missing data, "
        "we will randomize 770 participants, 385 to each arm. The indirect effect sets this size; "
        "the total effect alone would need 412."
    ) in prose(example("hypertension"), document)


def test_each_number_of_a_fixed_size_is_in_its_place():
    trial, text = trial_of(stated("falls")), prose(design_path("falls"), "ethics")
    direct, enrolled = trial.power("nde_treated", trial.planned_analyzed), trial.enrolled
    for sentence in [
        "which we expect in 29% with balance classes and 44% with home visits",
        "which we expect in 61% with balance classes and 27% with home visits",
        "a fall of 15 percentage points in total: 4.7 points through the mediator",
        f"With {int(trial.planned_analyzed):,} participants analyzed, two-sided tests at the "
        "Bonferroni-adjusted 2.5% level",
        f"{whole(direct)} for the direct effect (Wald tests). At the 5% level,",
        f"{enrolled['treated']} to balance classes and {enrolled['control']} to home visits.",
        f"assign {enrolled['treated']} at random to balance classes, and {enrolled['control']} to",
        "in 29 of every 100 people with balance classes, and 44 with home visits",
        "about 4.7 fewer in every 100 have the main result: the indirect effect",
        "fixed in advance. Power is below the 90% target for the indirect effect.",
        "The chance is below our aim of 90% for the indirect effect.",
    ]:
        assert sentence in text


def test_each_arm_keeps_its_own_spread_and_loss():
    design = changed(stated("sleep"), design__attrition=arms(0.2, 0.12), simulation=None)
    text = prose(changed(design, scenarios=None), "ethics")
    assert "standard deviation of 14.2 points with coaching and 11.5 points with leaflets" in text
    assert "Allowing for 12% missing data with coaching and 20% with leaflets" in text
    assert "missing results in 12 of every 100 people with coaching, and 20 with leaflets" in text


@pytest.mark.parametrize(("power", "shown"), [(0.7996, "79%"), (0.8004, "80%"), (0.996, "over")])
def test_a_power_is_never_rounded_up_to_its_target_or_to_certainty(power, shown):
    assert Facts(record_of(LINEAR)).whole_power(power).startswith(shown)


def test_the_total_effect_alone_needs_no_correction_for_the_others():
    design = changed(
        LINEAR,
        design__estimands=["nie_treated", "ate"],
        design__multiplicity="bonferroni",
        design__treated_arms=2,
        analysis__test="joint",
    )
    alone = medreport.calculate(changed(design, design__estimands=["ate"])).verdict.randomized
    assert alone != medreport.calculate(design).verdict.effects["ate"].randomized
    assert f"the total effect alone would need {alone.total}." in prose(design, "grant")


def test_the_test_behind_a_power_is_described_even_if_its_effect_is_not_sized_for():
    design = changed(LINEAR, design__estimands=["ate"], analysis__test="joint")
    text = prose(design, "protocol")
    assert "for the indirect effect (joint-significance test)" in text
    assert "The joint-significance test requires" in text
    assert "The trial is not sized for the indirect effect." in text
    assert "oint-significance" not in prose(changed(design, analysis__test="wald"), "protocol")


def test_a_weaker_path_shows_the_worst_of_several_effects():
    record = record_of(SCHOOLS)
    half = next(p for p in record.robustness.paths if (p.path, p.factor) == ("shift", 0.5))
    through = [half.power[name] for name in record.estimands]
    assert max(through) > min(through) + 0.25
    expected = ["Effect on each mediator 50% weaker", whole(min(through))]
    rows = rows_of(SCHOOLS, "protocol", "table-weaker-paths")
    assert rows[2] == [*expected, whole(half.power["ate"])]
    worst = min(p.power[name] for p in record.robustness.paths for name in record.estimands)
    assert f"would fall to as little as {whole(worst)}." in prose(SCHOOLS, "ethics")


def test_a_cluster_trial_gives_its_design_effect_and_counts_clusters_in_its_figure():
    design_effect = 1 + (110 * 0.85 - 1) * 0.02
    assert (
        f"110 participants, with intracluster correlations of 0.02 for the outcome (design effect "
        f"{design_effect:.2f}, with losses) and 0.04 for the mediators."
    ) in prose(SCHOOLS, "grant")
    record = record_of(SCHOOLS)
    (figure,) = record_publisher(record, Overrides()).compose("ethics", "html").drawings.values()
    assert figure.data["marks"] == [[record.verdict.clusters.total, "in this trial"]]
    assert figure.data["sizes"][-1] * 110 == pytest.approx(
        record.sensitivity.power_curves.randomized[-1]
    )


def test_a_mediator_that_is_a_harm():
    text = prose(A_HARM, "ethics")
    assert "neuropathy. We expect this in 40 of every 100 people with coaching, and 15 with" in text
    assert "would lower the main result by 3 points: the indirect effect" in text
    assert "coaching would raise the main result by 7 points: the direct effect" in text
    assert "If neuropathy affected the main result only half as much" in text
    assert "below our aim of 80% for the indirect effect." in text
    assert "The number was not chosen to detect the overall effect." in text
    assert "We assume a rise of 4 points in total. The indirect effect is a fall of 3" in text
    assert "designed to detect" not in text


def test_a_rare_outcome_is_counted_in_thousands_and_gets_no_advice():
    design = changed(
        LOGISTIC,
        design__planned_n=12_800,
        mediator={"type": "continuous", "shift": 2.0, "sd": 0.45},
        outcome__probability=arms(0.0075, 0.003),
        effects={"proportion_mediated": 0.4},
    )
    text = prose(design, "ethics")
    assert "in 3 of every 1,000 people with treatment, and 7.5 with control" in text
    assert "about 1.8 fewer in every 1,000 have the main result" in text
    assert "would need" not in text


def test_effects_that_do_not_add_up_name_their_arm():
    text = prose(changed(LOGISTIC, trial=NAMES), "grant")
    assert "in total. The indirect effect under coaching is a fall of" in text
    assert "under" not in prose(example("hypertension"), "grant")


def test_a_time_to_event_gives_its_events_its_clock_and_its_ties():
    design = changed(COX, outcome__follow_up="4 years", design__planned_n=1000)
    text = prose(design, "protocol")
    assert f"With 1,000 participants analyzed and {round(400 * 0.45 + 600 * 0.31)} events" in text
    assert "within 4 years in 31% with treatment and 45% with control" in text
    assert "for the total effect (log-rank test)" in text
    assert "Follow-up will start when the mediator is measured" in text
    assert "Efron’s method" in text


@pytest.mark.parametrize(
    ("design", "cited"),
    [
        (BINARY, "Bein Cui Hong Imai"),
        (changed(LINEAR, analysis={"method": "baron-kenny"}), "Baron Cui Imai"),
        (COX, "Andersen Imai MacKinnon Schoenfeld"),
        (SCHOOLS, "Bell Demidenko Imai MacKinnon"),
    ],
)
def test_the_protocol_cites_the_methods_that_it_uses_and_no_other(design, cited):
    works = tree_of(design, "protocol").xpath("//ul[@class='references']/li")
    assert [work.text_content().split()[0] for work in works] == cited.split()


def test_the_designs_own_passages_reach_the_protocol_and_missing_ones_are_left_out():
    passages = {"population": "Everyone", "sensitivity_analysis": "We will vary the correlation"}
    text = prose(changed(LINEAR, analysis=passages), "protocol")
    assert " Everyone. " in text
    assert "We will vary the correlation. " in text
    assert "not stated" not in text.replace("Source: not stated", "")


@pytest.mark.parametrize("design", [LOGISTIC, COX])
def test_the_method_paper_is_not_credited_with_other_models(design):
    assert "Cui" not in prose(design)


def test_a_ratio_that_states_the_total_effect_follows_the_risks():
    risks = {"outcome__probability": {"control": 0.2}, "effects__odds_ratio": 2.25}
    text = prose(changed(LOGISTIC, **risks), "grant")
    assert "36% with treatment and 20% with control (an odds ratio of 2.25)" in text


def test_a_shortfall_under_one_arm_names_that_arm():
    listed = ["nie_treated", "nie_control"]
    design = changed(LINEAR, trial=NAMES, design__estimands=listed, design__planned_n=600)
    design = changed(design, effects__nie=arms(-0.6, -2.4), analysis__test="joint")
    assert record_of(design).verdict.underpowered == ("nie_control",)
    assert "target for the indirect effect under leaflets." in prose(design, "grant")


def test_parts_whose_rounding_would_not_add_up_leave_the_rest_unnumbered():
    design = changed(LINEAR, effects={"nie": -1.8449, "ate": -8.26}, design__estimands=PAIR)
    assert "8.26 in total: 1.8 through the mediator (the indirect effect) and the rest in" in prose(
        design, "grant"
    )


def test_each_assumption_has_its_own_source():
    design = changed(SCHOOLS, sources={"cluster.size": "A census.", "mediators.harm.sd": "A poll."})
    rows = {row[0]: row[1:] for row in rows_of(design, "protocol", "table-assumptions")}
    assert rows["Mean cluster size"] == ["110", "A census."]
    assert rows["Outcome’s ICC"] == ["0.02", "not stated"]
    assert rows["Known harms"][0] == "Shift 2; SD 3; odds ratio 0.96 per unit"
    assert rows["Known harms"][1] == "Shift and odds ratio: not stated SD: A poll."


@pytest.mark.parametrize("document", SHORT)
def test_a_power_that_rests_on_few_events_is_not_left_to_be_trusted(document):
    design = changed(COX, outcome__probability=arms(0.1, 0.006), design__planned_n=500)
    assert "be far lower" in prose(design, document)
    assert "be far lower" not in prose(COX, document)


def test_assurance_is_the_lowest_of_the_listed_effects():
    record = record_of(example("hypertension"))
    lowest = whole(min(record.assurance[name] for name in record.estimands))
    assert f"the indirect effect is {lowest} (assurance;" in prose(
        example("hypertension"), "protocol"
    )
