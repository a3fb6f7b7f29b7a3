"""What `check` and `build` print. A quoted size is checked by making the change that it is for."""

import re

import pytest

import medreport
from tests.support import CONTINUOUS, COX, LINEAR, LOGISTIC, arms, changed, record_in, run, saved

JOINT = changed(
    CONTINUOUS,
    analysis__test="joint",
    design__estimands=["nie_treated", "nde_control"],
    design__allocation=arms(2, 3),
    design__attrition=0.1,
)
TOTAL_ONLY = {
    "design": {"alpha": 0.05, "sides": 2, "power": 0.9, "estimands": ["ate"], "attrition": 0.2},
    "mediator": {"type": "continuous", "shift": 0.4, "sd": 1},
    "outcome": {"sd": 25},
    "effects": {"ate": -10, "proportion_mediated": 0.2},
    "analysis": {"test": "joint"},
}
THREE_ARMS = {
    "design": {
        **{"alpha": 0.05, "sides": 2, "power": 0.85, "treated_arms": 2, "block_size": 6},
        **{"multiplicity": "bonferroni", "estimands": ["nie_treated", "ate"]},
        "attrition": arms(0.2, 0.12),
    },
    "mediator": {"type": "continuous", "shift": 10, "sd": 30, "baseline_correlation": 0.8},
    "outcome": {"sd": 18, "baseline_correlation": 0.5},
    "effects": {"ate": -6, "proportion_mediated": 0.3},
}
TWO_SLOPES = changed(LINEAR, analysis__test="joint", design__estimands=["nie_treated"])


@pytest.fixture
def printed(tmp_path):
    def check(design, *flags, command="check"):
        result = run(command, saved(design, tmp_path), *flags)
        assert result.exit_code == 0, result.output
        return result.stdout

    return check


def randomized(design):
    return medreport.calculate(design).recommendation.randomized.total


def test_the_size_comes_first_with_each_arm_and_what_sets_it(printed):
    needed = medreport.calculate(JOINT).recommendation
    sizes = needed.randomized
    assert sizes.control < sizes.treated
    assert printed(JOINT).splitlines()[:2] == [
        f"Randomize {sizes.total:,} participants ({sizes.control} control, {sizes.treated} treated)"
        f" to analyze {needed.analyzed.total}, for 80% power with the Wald test.",
        "The size is set by the direct effect under control (nde_control).",
    ]


def test_each_row_has_a_name_an_id_and_its_own_figures(printed):
    text, effects = " ".join(printed(JOINT).split()), medreport.calculate(JOINT).verdict.effects
    for name, id_, target in [
        ("indirect under treatment", "nie_treated *", "−1.2"),
        ("indirect under control", "nie_control", "−1.2"),
        ("direct under control", "nde_control *", "−2.8"),
        ("total", "ate", "−4"),
    ]:
        own = effects[id_.split()[0]]
        assert f"{name} {id_} {target} {own.n:,} {own.randomized.total:,} {own.power:.1%}" in text
    assert "by the joint test for an indirect effect and the Wald test for the rest." in text
    assert not re.search("[δζ]", printed(JOINT, "--all-checks"))


def test_a_planned_size_that_is_enough_is_the_only_size_and_credits_its_own_test(printed):
    # Φ(10 / (25 √(4/288)) − 1.96) = 92.4%.
    text = printed(changed(TOTAL_ONLY, design__planned_n=360))
    assert text.split("\n\n")[0].splitlines() == [
        "The planned 360 participants (180 control, 180 treated) are enough for 90% power.",
        "The Wald test has 92.4% power for the total effect (ate).",
    ]
    assert "Randomize " not in text


@pytest.mark.parametrize(
    ("design", "test"),
    [
        (TOTAL_ONLY, "Wald"),
        (changed(TOTAL_ONLY, design__estimands=["nie_treated"]), "joint"),
        (changed(COX, design__estimands=["ate"]), "log-rank"),
    ],
)
def test_the_first_line_names_the_test_of_the_effect_that_sets_the_size(design, test, printed):
    assert printed(design).splitlines()[0].endswith(f" power with the {test} test.")


def test_a_planned_size_that_is_too_small_is_given_one_remedy_and_it_works(printed):
    design = changed(CONTINUOUS, design__planned_n=300)  # The formula asks for another size.
    text = printed(design)
    assert text.splitlines()[0].endswith("are too few for 80% power.")
    (needed,) = re.findall(r"The trial would need ([\d,]+) randomized\.", text)
    needed = int(needed.replace(",", ""))
    assert needed != randomized(design)
    assert f"Raise design.planned_n to {needed}," in text
    assert "are enough" in printed(changed(design, design__planned_n=needed))
    assert "are too few" in printed(changed(design, design__planned_n=needed - 4))


def test_a_formula_that_asks_for_too_few_is_not_recommended(printed):
    design = changed(
        CONTINUOUS, design__estimands=["nie_treated"], mediator__prevalence=arms(0.35, 0.45)
    )
    text = printed(design)
    assert text.startswith(f"The large-sample formula gives {randomized(design):,} participants")
    assert "which is too few for 80% power." in text
    assert "Randomize " not in text


def test_a_time_to_event_gives_the_events_needed_and_those_of_the_planned_size(printed):
    design = changed(COX, design__planned_n=200, design__estimands=["ate"])
    text, needed = printed(design), medreport.calculate(design).recommendation.analyzed
    events = -(-(45 * needed.control + 31 * needed.treated) // 100)
    assert f"need {needed.total} randomized, for {events} events." in text
    assert "The planned size would have 74 events." in text  # 0.45 × 80 + 0.31 × 120 = 73.2


def test_a_trial_for_the_total_effect_alone_keeps_no_correction_for_other_effects(printed):
    assert randomized(changed(THREE_ARMS, design__estimands=["ate"])) == 522
    text = printed(THREE_ARMS)
    assert "A trial for the total effect alone would need 522 randomized, because" in text
    assert text.count("612") == 1  # In the table, at this design's level.


@pytest.mark.parametrize("command", ["check", "build"])
def test_only_checks_that_did_not_pass_are_listed_unless_all_are_asked_for(command, printed):
    design = changed(JOINT, design__sides=1)
    flags = ["--format", "txt", "--document", "grant"] * (command == "build")
    checks = medreport.calculate(design).checks

    def listed(text):
        return re.findall(r"(?m)^(pass|note|WARN)  (\w+): ", text)

    short = printed(design, *flags, command=command)
    assert listed(short) == [("note", "ate_underpowers"), ("WARN", "one_sided_alpha")]
    assert f"Another {len(checks) - 2} checks passed. Add --all-checks" in short
    whole = printed(design, *flags, "--all-checks", command=command)
    assert [id_ for _, id_ in listed(whole)] == [check.id for check in checks]


def test_the_flag_leaves_the_json_alone(printed):
    assert printed(JOINT, "--json", "--all-checks") == printed(JOINT, "--json")


@pytest.mark.parametrize(
    "design",
    [
        TWO_SLOPES,
        THREE_ARMS,
        changed(TWO_SLOPES, design__attrition=arms(0.3, 0.1), design__allocation=arms(3, 2)),
        changed(
            TWO_SLOPES,
            design__randomization="cluster",
            cluster={"size": 8, "mediator_icc": 0.05, "outcome_icc": 0.03},
        ),
    ],
)
def test_the_size_quoted_for_one_slope_is_what_that_change_gives(design, printed):
    pooled = changed(design, analysis__method="baron-kenny")
    pattern = r'"baron-kenny" under .* need ([\d,]+) randomized.* in place of ([\d,]+)\. (.*)'
    smaller, own, assumption = re.search(pattern, printed(design)).groups()
    assert (smaller, own) == (f"{randomized(pooled):,}", f"{randomized(design):,}")
    assert "the same effect on the outcome in both arms" in assumption
    assert f"{smaller} participants" in printed(pooled).splitlines()[0]
    assert "baron-kenny" not in printed(pooled)


def test_a_build_points_out_one_slope_too(printed):
    text = printed(TWO_SLOPES, "--format", "txt", "--document", "grant", command="build")
    assert f"need {randomized(changed(TWO_SLOPES, analysis__method='baron-kenny'))} rand" in text


@pytest.mark.parametrize(
    "design",
    [changed(TWO_SLOPES, effects__nie=arms(-1.2, -1.8)), TOTAL_ONLY, JOINT, LOGISTIC],
    ids=["effects differ by arm", "no saving", "binary mediator", "one slope already"],
)
def test_one_slope_is_not_offered_where_it_is_impossible_or_saves_little(design, printed):
    assert "baron-kenny" not in printed(design)


def test_an_allocation_is_offered_only_if_it_needs_fewer_people(printed):
    def best(design):
        return medreport.calculate(design).allocation["planned"].recommendation

    # Here the best share saves some who are analyzed, and rounding by arm takes the saving back.
    nearly = changed(TOTAL_ONLY, outcome__sd=arms(25, 29), effects__ate=-12, design__power=0.8)
    assert (best(nearly).saving, best(nearly).randomized_total, randomized(nearly)) == (1, 201, 200)
    assert "allocation" not in printed(nearly)
    treated = round(100 * best(TWO_SLOPES).treated_share)
    size = randomized(changed(TWO_SLOPES, design__allocation=arms(100 - treated, treated)))
    assert (
        f"{treated}% treated, the trial would need {size} randomized "
        f"in place of {randomized(TWO_SLOPES)}."
    ) in printed(TWO_SLOPES)


STAGGERED = changed(
    COX, follow_up={"unit": "weeks", "at": 18, "recruitment": 30, "minimum": 10, "mediator_at": 4}
)
ORDINAL = changed(
    LOGISTIC,
    outcome={
        "type": "ordinal",
        "probabilities": [0.2, 0.5, 0.3],
        "categories": ["low", "mid", "top"],
    },
    effects={"odds_ratio": 0.5, "mediator_odds_ratio": 0.94},
)


def test_a_staggered_trial_has_its_length_and_its_early_events(printed):
    text, times = printed(STAGGERED), medreport.calculate(STAGGERED).follow_up
    assert "The trial lasts 40 weeks. Effects are differences in risk at 25 weeks" in text
    assert f"That is {times.events} events." in text
    assert f"About {times.events_before_mediator} events" in text
    assert "The trial lasts" not in printed(COX)


def test_a_scale_has_its_direction_and_its_test(printed):
    """Halving the odds of 0.8 and of 0.3 gives chances of 2/3 and 3/17, whose sum is 0.843."""
    text = printed(ORDINAL)
    assert "numbered from 0 (low) to 2 (top)" in text
    assert "toward lower categories: an odds ratio of 0.5 takes the mean from 1.1 to 0.843" in text
    assert "the proportional-odds test for the total effect" in text
    outcome = {"type": "count", "rate": arms(2, 1.5), "dispersion": 0.8}
    text = printed(changed(LOGISTIC, outcome=outcome, effects={"mediator_rate_ratio": 0.97}))
    assert "the rate-ratio test for the total effect" in text
    assert "differences in the mean count" in text


def test_error_in_the_mediator_is_said_to_move_part_of_its_effect(printed):
    assert "30% of the indirect effect will appear as direct" in printed(
        changed(LINEAR, mediator__reliability=0.7)
    )


def test_build_has_a_line_on_confounding(printed, tmp_path):
    text = printed(
        changed(TWO_SLOPES, analysis__confounding=[0.07]), "--format=txt", command="build"
    )
    row = record_in(tmp_path)["robustness"]["confounding"][0]
    assert "a partial correlation of 0.07 between mediator and outcome" in text
    assert f"a false finding is {100 * row['false_positive']:.1f}%" in text
    assert f"would need {row['randomized_total']:,} randomized" in text


def test_a_mixed_grid_gives_each_mediator_its_own_scale(printed):
    entries = [{"id": "mood"}, {"id": "walks", "type": "binary", "prevalence": {"control": 0.3}}]
    design = changed(
        TOTAL_ONLY, mediator=None, mediators=entries, effects={"ate": -10}, mechanism={}
    )
    text = printed(changed(design, design__estimands=None, design__mediator_correlation=0.2))
    assert "For mood, a shift is in the mediator's SDs. A strength is a partial corr" in text
    assert "For walks, a shift is a difference in prevalence. A strength is the mediator's" in text


def test_weighting_is_not_told_to_give_up_its_interaction(printed):
    assert "baron-kenny" not in printed(changed(JOINT, design__estimands=["nie_control"]))
