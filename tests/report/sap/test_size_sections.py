"""The sap's first page, and its sections on size, the total effect, methods and simulation."""

import math
import re
from dataclasses import replace

from scipy.stats import norm

from medreport.report.publisher import record_publisher
from medreport.report.template_files import Overrides
from tests.snapshots.builds import stated
from tests.snapshots.derivation import trial_of
from tests.support import ROOT, changed, record_of

THREE_ARMS = {
    "design": {
        "alpha": 0.05,
        "sides": 2,
        "power": 0.85,
        "treated_arms": 2,
        "block_size": 6,
        "multiplicity": "bonferroni",
        "estimands": ["nie_treated", "ate"],
        "attrition": {"control": 0.2, "treated": 0.12},
    },
    "mediator": {"type": "continuous", "shift": 10, "sd": 30, "baseline_correlation": 0.8},
    "outcome": {"sd": 18, "baseline_correlation": 0.5},
    "effects": {"ate": -6, "proportion_mediated": 0.3},
}
OPPOSITE_SIGNS = {
    "design": {"alpha": 0.025, "sides": 1, "power": 0.8, "attrition": 0.2},
    "mediator": {"prevalence": {"control": 0.15, "treated": 0.40}, "r_squared": 0.1},
    "outcome": {"sd": 20, "score_correlation": -0.15},
    "effects": {"mediator_effect": -12, "ate": 4},
}
TOO_SMALL = {
    "design": {
        "alpha": 0.05,
        "sides": 2,
        "power": 0.9,
        "allocation": {"control": 1, "treated": 2},
        "attrition": {"control": 0.18, "treated": 0.10},
        "planned_n": 601,
    },
    "mediator": {"prevalence": {"control": 0.30, "treated": 0.55}, "r_squared": 0.1},
    "outcome": {
        "type": "binary",
        "probability": {"control": 0.34, "treated": 0.24},
        "score_correlation": -0.1,
    },
    "effects": {"proportion_mediated": 0.4},
}
RARE_OUTCOME = {
    "design": {
        "alpha": 0.05,
        "sides": 2,
        "power": 0.9,
        "planned_n": 12800,
        "estimands": ["ate", "nie_treated"],
    },
    "mediator": {"type": "continuous", "shift": 2.0, "sd": 0.45},
    "outcome": {"type": "binary", "probability": {"control": 0.0075, "treated": 0.003}},
    "effects": {"proportion_mediated": 0.5},
}
SCHOOLS = {
    "design": {
        "alpha": 0.05,
        "sides": 2,
        "power": 0.8,
        "randomization": "cluster",
        "attrition": 0.15,
        "mediator_correlation": 0.3,
        "multiplicity": "bonferroni",
    },
    "cluster": {
        "name": "schools",
        "size": 110,
        "size_cv": 0.4,
        "mediator_icc": 0.04,
        "outcome_icc": 0.02,
    },
    "mediators": [
        {"id": "norms", "name": "peer vaping", "shift": -0.6, "sd": 2, "mediator_odds_ratio": 1.2},
        {"id": "harm", "name": "knowledge", "shift": 2, "sd": 3, "mediator_odds_ratio": 0.96},
    ],
    "outcome": {"type": "binary", "probability": {"control": 0.25}},
    "effects": {"odds_ratio": 0.70},
}
NATURAL = {
    "nie_treated": "δ(1)",
    "nie_control": "δ(0)",
    "nde_treated": "ζ(1)",
    "nde_control": "ζ(0)",
}
SYMBOLS = NATURAL | {"ate": "(ATE)"}
SECTIONS = ("sizes", "total-effect", "methods")


class Sap:
    def __init__(self, design):
        self.record = record_of(design)
        self.root = record_publisher(self.record, Overrides()).compose("sap", "txt").root

    def section(self, name):
        """The text between a heading and the next."""
        parts = []
        for element in self.root.get_element_by_id(name).itersiblings():
            if element.tag == "h2":
                break
            parts.append(words(element))
        return " ".join(parts)

    def table(self, name):
        rows = self.root.get_element_by_id(name).xpath("tbody/tr")
        return [[words(cell).removesuffix(" †") for cell in row] for row in rows]

    def row(self, name, label):
        (found,) = [cells for first, *cells in self.table(name) if label in first]
        return found


def words(element):
    return " ".join(element.text_content().split())


def shown(power):
    return ">99.9%" if power > 0.999 else f"{100 * power:.1f}%"


def test_the_sizes_of_a_trial_sized_by_formula():
    """The separate derivation's. The arms are unequal, and so is every column."""
    sap, trial = Sap(stated("sleep")), trial_of(stated("sleep"))
    for e in SYMBOLS:
        n, analyzed, randomized = trial.n(e), trial.analyzed(e), trial.randomized(e)
        arms = ("control", "treated", "total")
        expected = [n, *(analyzed[arm] for arm in arms), *(randomized[arm] for arm in arms)]
        assert sap.row("table-sizes", SYMBOLS[e])[1:] == [f"{size:,}" for size in expected]
        assert sap.row("table-summary", SYMBOLS[e])[1:3] == [f"{n:,}", f"{randomized['total']:,}"]


def test_each_power_is_the_planned_tests_and_in_its_column():
    """The record's, which tests/planning checks."""
    sap = Sap(TOO_SMALL)
    for e in NATURAL:
        figures = sap.record.verdict.effects[e]
        assert sap.row("table-summary", SYMBOLS[e])[2].rstrip("*") == shown(figures.power)
        expected = [shown(figures.power_at_ate_n), shown(figures.power)]
        assert sap.row("table-total-effect", SYMBOLS[e]) == expected


def test_each_method_has_its_own_size():
    """The separate derivation's, with each method's variance."""
    sap, trial = Sap(stated("sleep")), trial_of(stated("sleep"))
    labels = {
        "known_ratio": "known weights (sets the size)",
        "two_step": "two-step",
        "regression": "regression",
        "baron_kenny": "Baron–Kenny",
    }
    for method, label in labels.items():
        other = replace(trial, method=method)
        assert sap.row("table-methods", label)[::2] == [f"{other.n(e):,}" for e in NATURAL]
    wald = sap.record.tests["wald"]
    assert sap.row("table-methods", "Wald test (will be run)")[::2] == [
        f"{wald[e].n:,}" for e in NATURAL
    ]


def test_the_first_table_agrees_with_the_number_randomized():
    sap = Sap(THREE_ARMS)
    assert sap.record.verdict.randomized.total == 1236
    assert sap.row("table-summary", "δ(1)")[2] == "1,236"
    assert "1,074" not in sap.section("statement")
    assert "planned test instead, the trial would randomize 1,074" in sap.section("sizes")


def test_the_total_effect_alone_drops_the_correction_for_the_indirect_effect():
    """Two means, by hand: the control arm needs most, and a block has two in each arm."""

    def randomized(alpha):
        z = norm.isf(alpha / 2) + norm.ppf(0.85)
        per_arm = z**2 * 18**2 * (1 - 0.5**2) / 6**2 * (1 / 0.8 + 1 / 0.88)
        return 6 * math.ceil(per_arm / 2)

    assert randomized(0.025) == 522
    text = Sap(THREE_ARMS).section("total-effect")
    assert "only the total effect of −6 would randomize 522 participants" in text
    assert "at the 2.5% level in each of its 2 comparisons" in text
    assert "At the 1.25% level that it has in this trial, the total effect needs 612" in text


def test_a_smaller_control_arm_is_credited_to_the_slope():
    text = Sap(THREE_ARMS).section("sizes")
    assert "With 0.45 in the control arm for each 1 in a treated arm" in text
    assert "11% fewer participants: 959 in place of 1,074" in text
    assert "from the treated arm alone" in text
    pooled = changed(THREE_ARMS, analysis__method="baron-kenny")
    assert "arm alone" not in Sap(pooled).section("sizes")


def test_rounding_and_multiplicity_can_be_followed():
    """From the design: 0.88 / (0.8 + 0.88) is 52.38%, and 1,236 / 6 is 206."""
    text = Sap(THREE_ARMS).section("sizes")
    assert "the treated arm has 52.38% of those analyzed in a comparison" in text
    assert "divided by 0.8 (control) or 0.88 (treated)" in text
    assert "whole blocks of 6, of which the trial has 206" in text
    assert "divides the 5% level among 4 tests" in text
    assert "ratio is 2:1 (treatment to control)" in Sap(TOO_SMALL).section("sizes")


def test_the_chance_that_all_tests_succeed():
    """Fréchet's bounds, from the two listed powers."""
    sap = Sap(RARE_OUTCOME)
    indirect, total = (sap.record.verdict.effects[e].power for e in ("nie_treated", "ate"))
    assert f"between {shown(indirect + total - 1)} and {shown(indirect)}" in sap.section("sizes")


def test_a_weak_total_effect_is_a_warning():
    """A difference of 4 with an SD of 20, and 190 analyzed in each arm."""
    power = norm.cdf(4 / (20 * math.sqrt(2 / 190)) - norm.isf(0.025))
    warning = f"not sized for the total effect, whose Wald test has {shown(power)} power"
    assert warning in Sap(OPPOSITE_SIGNS).section("statement")
    assert "not sized for the total effect" not in Sap(THREE_ARMS).section("statement")


def test_a_shortfall_of_two_participants_is_a_plain_fact():
    sap = Sap(OPPOSITE_SIGNS)
    assert sap.row("table-summary", "δ(0)")[2:] == ["476", "79.8%*"]
    assert "would randomize 478 participants" in sap.section("sizes")
    assert "falls short" not in sap.section("sizes")


def test_people_are_whole():
    sap = Sap(TOO_SMALL)
    assert sap.record.verdict.analyzed % 1
    for name in ("statement", *SECTIONS):
        assert not re.search(r"\d\.\d+ (as )?(analyzed|randomized)", sap.section(name))


def test_an_indirect_effect_beyond_the_total_is_not_called_detectable():
    sap = Sap(RARE_OUTCOME)
    assert sap.record.verdict.effects["nie_treated"].detectable_effect < 3 * -0.0045
    assert sap.row("table-summary", "δ(1)")[-1] == "none"
    assert "would have to exceed the total effect" in sap.section("statement")
    assert sap.row("table-summary", "ATE")[-1] == "−0.42"


def test_a_direct_effect_may_be_detectable_beyond_the_total():
    """Its search moves the total effect along with it."""
    sap = Sap(TOO_SMALL)
    detectable = sap.record.verdict.effects["nde_control"].detectable_effect
    assert detectable < -0.1
    assert sap.row("table-summary", "ζ(0)")[-1] == f"−{-100 * detectable:.1f}"


def test_clusters_have_their_design_effects_and_mediators_their_names():
    """Eldridge's formula, by hand."""
    sap = Sap(SCHOOLS)
    outcome, mediator = (1 + ((1 + 0.4**2) * 110 * 0.85 - 1) * icc for icc in (0.02, 0.04))
    assert f"ICC of 0.02 gives a design effect of {outcome:.3g}." in sap.section("sizes")
    assert f"an ICC of 0.04 gives {mediator:.3g}." in sap.section("sizes")
    participants, schools = sap.row("table-summary", "Effect through knowledge")[1:3]
    assert participants == f"{110 * int(schools):,}"
    for name in ("statement", *SECTIONS):
        assert not re.search(r"δ\[|nie_via", sap.section(name))


def test_each_path_has_its_own_power():
    sap = Sap(RARE_OUTCOME)
    power = shown(sap.record.verdict.effects["nie_treated"].power)
    # A shift of over four SDs is sure to be found, so the second path has the test's power.
    assert f">99.9% from treatment to mediator, and {power} from mediator" in sap.section("sizes")


def test_the_events_are_each_arms_size_times_its_risk():
    sap = Sap(stated("graft"))
    analyzed = sap.record.verdict.effects["ate"].analyzed
    risk = sap.record.completed_inputs.get("outcome.probability")
    risk = risk or sap.record.inputs["outcome.probability"].value
    events = math.ceil(analyzed.control * risk.control + analyzed.treated * risk.treated)
    assert sap.row("table-sizes", "ATE")[-1] == f"{events:,}"
    assert "The total effect has a log-rank test." in sap.section("statement")


def test_a_size_set_by_the_minimum_says_so():
    design = changed(THREE_ARMS, design__estimands=["ate"], effects__ate=-90, outcome__sd=18)
    design = changed(design, analysis__test="joint", effects__proportion_mediated=0.01)
    assert "That is the smallest trial allowed" in Sap(design).section("sizes")
    assert "smallest trial allowed" not in Sap(THREE_ARMS).section("sizes")


def test_a_simulated_size_and_the_simulations_table():
    """The record's, which tests/simulation checks."""
    sap = Sap(stated("vaccine"))
    found, study = sap.record.size_by_simulation, sap.record.simulation
    interval = f"N = {found.n}, with a 95% Monte Carlo interval of {found.lower} to {found.upper}."
    assert f"{interval} The formula for the planned test gives {found.formula_n}." in sap.section(
        "sizes"
    )
    e, nulls = "nie_control", ("no_mediator_effect", "no_mediator_shift")
    errors = [shown(study.type_i_error[null]["planned"][e].rate) for null in nulls]
    powers = [sap.record.verdict.effects[e].power, study.power["planned"][e].rate]
    assert sap.row("table-simulation", "δ(0)") == [*map(shown, powers), "5%", *errors]


def test_a_record_of_the_first_release_claims_only_the_formula():
    sap = Sap(ROOT / "tests/frozen/format-1/binary-binary.audit.json")
    assert "Powers are by the large-sample formula." in sap.section("statement")
    assert "will be run" not in sap.section("methods")
