"""Weaker paths, scenarios that hide one, and assurance."""

import math
import re
import tomllib

import numpy as np
import pytest
from scipy import special, stats

import medreport
from medreport.audit.record import make_record
from tests.support import BINARY, CONTINUOUS, LINEAR, ROOT, arms, changed, run, saved

STEEP = changed(
    LINEAR,
    analysis__test="joint",
    design={"alpha": 0.05, "sides": 2, "power": 0.8, "allocation": arms(2, 3), "attrition": 0.1},
    design__estimands=["nie_treated"],
    effects={"mediator_effect": arms(-0.13, -0.19), "ate": -8},
)
UPTAKE = changed(
    CONTINUOUS,
    analysis__test="joint",
    design__estimands=["nie_treated"],
    design__planned_n=600,
    mediator__r_squared=0,
    outcome={"sd": 15},
)


def record_of(design, /, **changes):
    return make_record(medreport.load(changed(design, **changes)))


def planned_power(design, name="nie_treated", **changes):
    return medreport.calculate(changed(design, **changes)).verdict.effects[name].power


def test_each_weaker_path_is_the_design_with_that_path_weaker():
    design = changed(STEEP, design__planned_n=300)
    robustness = record_of(design)["robustness"]
    rows = {(row["path"], row["factor"]): row for row in robustness["paths"]}
    assert list(rows) == [(p, f) for p in ("shift", "mediator_effect") for f in (0.75, 0.5)]
    for (path, factor), row in rows.items():
        weaker = changed(design, mediator__shift=12 * factor)
        if path == "mediator_effect":
            weaker = changed(design, effects__mediator_effect=arms(-0.13 * factor, -0.19 * factor))
        expected = medreport.calculate(weaker)
        for name in ("nie_treated", "nie_control"):
            assert row["power"][name] == pytest.approx(expected.verdict.effects[name].power)
        assert row["randomized_total"] == expected.recommendation.randomized.total
        assert row["effect"]["ate"] == pytest.approx(-8 + (1 - factor) * 12 * 0.19)
    surface = robustness["surface"]
    effect, shift = (surface["factors"].index(factor) for factor in (0.5, 1.25))
    both = {"mediator__shift": 15, "effects__mediator_effect": arms(-0.065, -0.095)}
    assert surface["power"][effect][shift] == pytest.approx(planned_power(design, **both))


def test_a_binary_mediators_shift_is_its_difference_in_prevalence():
    _, halved, _, weaker_mediator = record_of(UPTAKE)["robustness"]["paths"]
    for row in (halved, weaker_mediator):
        assert (row["effect"]["nde_control"], row["effect"]["ate"]) == pytest.approx((-2.8, -3.4))
    assert halved["effect"]["nie_treated"] == pytest.approx(-0.6)
    # The treated arm's variance of M is 0.2475 at either prevalence, so its SD stays 15.
    expected = planned_power(UPTAKE, mediator__prevalence=arms(0.35, 0.45), effects__nie=-0.6)
    assert halved["power"]["nie_treated"] == pytest.approx(expected)


@pytest.mark.parametrize("design", [CONTINUOUS, BINARY], ids=["continuous", "binary"])
def test_a_weaker_treatment_never_looks_cheaper_whichever_formula_sizes(design):
    record = record_of(design, design__estimands=["nie_treated"])
    needed = record["verdict"]["needed"]["randomized"]["total"]
    assert all(row["randomized_total"] > needed for row in record["robustness"]["paths"])
    sweeps = {(sweep["input"], sweep["arm"]): sweep for sweep in record["sensitivity"]["sweeps"]}
    assert sweeps["mediator.prevalence", "treated"]["low"]["planned"]["randomized_total"] > needed
    assert sweeps["mediator.prevalence", "control"]["high"]["planned"]["randomized_total"] > needed


@pytest.mark.parametrize(
    ("overrides", "warned"),
    [
        ({"mediator": {"prevalence": {"treated": 0.45}}}, True),
        ({"mediator": {"prevalence": {"treated": 0.45}}, "effects": {"nie": -0.6}}, False),
        ({"mediator": {"prevalence": {"treated": 0.65}}}, False),
        ({"outcome": {"sd": 16}}, False),
    ],
)
def test_a_scenario_that_weakens_the_shift_and_keeps_the_effect(overrides, warned, tmp_path):
    design = changed(UPTAKE, scenarios=[{"name": "Other", **overrides}])
    printed = run("check", saved(design, tmp_path)).stdout
    assert ("WARN  weaker_shift" in printed) == warned
    if warned:
        kept, held = (
            medreport.calculate(
                changed(UPTAKE, mediator__prevalence=arms(0.35, 0.45), effects__nie=nie)
            ).recommendation.randomized.total
            for nie in (-1.2, -0.6)
        )
        assert "matters 100% more" in printed
        assert f"need {held:,} randomized, not {kept:,}" in printed


@pytest.mark.parametrize(
    ("sizes", "sd", "mean", "variance", "published"),
    [((25, 25), 0.25, 0.2, 0.06, 0.59517142), ((100, 200), 18, 8, 16, 0.78974952)],
)
def test_assurance_against_gsdesign(sizes, sd, mean, variance, published):
    reach = stats.norm.ppf(0.975) * math.sqrt(variance)
    record = record_of(
        LINEAR,
        design={"alpha": 0.025, "sides": 1, "power": 0.8, "estimands": ["ate"]},
        design__allocation=arms(*sizes),
        design__planned_n=sum(sizes),
        outcome={"sd": sd},
        effects={"nie": mean / 10, "ate": mean},
        uncertainty={"effects": {"ate": {"low": mean - reach, "high": mean + reach}}},
    )
    assert record["assurance"]["ate"] == pytest.approx(published, abs=0.001)
    ceiling = stats.norm.cdf(mean / math.sqrt(variance))
    assert record["uncertainty"]["ceiling"]["ate"] == pytest.approx(ceiling, abs=0.002)


def average(function, low, high, forward, back):
    """Over a normal prior with this 95% range, by Gauss–Hermite."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(16)
    center, sd = (forward(low) + forward(high)) / 2, (forward(high) - forward(low)) / 3.92
    return np.average([function(float(back(center + sd * x))) for x in nodes], weights=weights)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "ends", "scale", "changes"),
    [
        ("outcome.sd", (11, 19), (np.log, np.exp), lambda sd: {"outcome__sd": sd}),
        (
            "design.attrition",
            (0.05, 0.5),
            (special.logit, special.expit),
            lambda lost: {"design__attrition": lost},
        ),
        (  # The mediator's effect, −6, is held.
            "mediator.prevalence.treated",
            (0.5, 0.6),
            (special.logit, special.expit),
            lambda q: {"mediator__prevalence": arms(0.35, q), "effects__nie": -6 * (q - 0.35)},
        ),
        (
            "effects.proportion_mediated",
            (0.22, 0.38),
            (float, float),
            lambda share: {"effects__nie": -4 * share},
        ),
    ],
)
def test_assurance_over_one_input_on_its_own_scale(key, ends, scale, changes):
    record = record_of(UPTAKE, uncertainty={key: dict(zip(["low", "high"], ends, strict=True))})
    expected = average(lambda value: planned_power(UPTAKE, **changes(value)), *ends, *scale)
    assert record["assurance"]["nie_treated"] == pytest.approx(expected, abs=0.001)


def test_two_inputs_the_costliest_and_the_draws_left_out():
    design = changed(STEEP, design__planned_n=300, design__estimands=["ate"], outcome={"sd": 18})
    ranges = {"outcome.sd": {"low": 17, "high": 19}, "effects.ate": {"low": -14, "high": -2}}
    record = record_of(design, uncertainty=ranges)

    def given_sd(sd):
        error = sd * math.sqrt((1 / 0.4 + 1 / 0.6) / 270)
        return stats.norm.cdf((8 - 1.96 * error) / math.hypot(error, 12 / 3.92))

    expected = average(given_sd, 17, 19, np.log, np.exp)
    assert record["assurance"]["ate"] == pytest.approx(expected, abs=0.002)
    found = record["uncertainty"]
    assert found["inputs"][found["costliest"]]["range"]["input"] == "effects.ate"
    assert (
        record_of(design, uncertainty=dict(reversed(ranges.items())))["assurance"]
        == (record["assurance"])
    )
    # An SD below 0.19 · 24 cannot hold the mediator's part, and that is this range's low end.
    wide = record_of(design, uncertainty={"outcome.sd": {"low": 4.56, "high": 40}})
    assert wide["uncertainty"]["incoherent_share"] == pytest.approx(0.025, abs=0.002)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("effects.nie = { low = -0.4, high = -1.6 }", "low end must be below"),
        ("effects.nie = [-1.6, -0.4]", "low = …, high = …"),
        ("effects.nie = { low = -1.6 }", "low end and a high end"),
        ("effects.nei = { low = -1.6, high = -0.4 }", "Did you mean effects.nie?"),
        ("mediator.prevalence = { low = 0.4, high = 0.6 }", "Name the arm"),
        ("mediator.prevalence.treated = { low = 40, high = 60 }", "above 0 and below 1"),
        ("mediator.shift = { low = 1, high = 2 }", "no such input"),
        ("outcome.score_correlation = { low = -0.3, high = 0.3 }", "no such input"),
        ("design.attrition.treated = { low = 0.1, high = 0.2 }", "one value of this input"),
        ("effects = { ate = { low = -6, high = -2 }, nde = { low = -4, high = -1 } }", "again"),
    ],
)
def test_a_bad_range_is_refused_at_its_line(table, message, tmp_path):
    text = f"{saved(UPTAKE, tmp_path).read_text('utf-8')}\n[uncertainty]\n{table}\n"
    result = run("check", saved(text, tmp_path))
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert f"line {text.count(chr(10))}" in result.stderr


def test_a_range_that_leaves_out_the_designs_value_is_warned_of():
    design = changed(UPTAKE, uncertainty={"effects.nie": {"low": 0.4, "high": 1.6}})
    assert "uncertainty_ranges" in medreport.calculate(design).verdict.warnings


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["--mediator-at-least", "80"], []])
def test_calibrate_offers_its_intervals_as_ranges(flags, tmp_path):
    path, columns = tmp_path / "pilot.toml", ["--treatment", "arm", "--outcome", "sbp"]
    columns += ["--mediator", "doses_taken", "--covariates", "age", "--bootstrap", 40]
    run("calibrate", ROOT / "examples/simulated-pilot.csv", *columns, *flags, "-o", path)
    before, _, after = path.read_text("utf-8").partition("# [uncertainty]")
    assert "uncertainty" not in tomllib.loads(before)
    design = tomllib.loads(f"{before}[uncertainty]{re.sub('(?m)^# ', '', after)}")
    interval = next(i for i in design["pilot"]["intervals"] if i["input"] == "effects.nie")
    stated = design["uncertainty"]["effects"]["nie"][interval["arm"]]
    assert stated == {"low": interval["lower"], "high": interval["upper"]}
    assert 0 < record_of(design)["assurance"]["nie_treated"] < 1
