import math

import pytest
from scipy.stats import norm

import medreport
from medreport.audit.record import make_record
from tests.planning.strategies import Law
from tests.support import BINARY, CONTINUOUS, LINEAR, MODELS, ROOT, arms, changed
from tests.support import PUBLISHED as PAPER


def record_of(design):
    return make_record(medreport.load(design))


def sizes(design):
    return {name: result.n for name, result in medreport.calculate(design).results.items()}


def panel_point(record, name, factor):
    (panel,) = (panel for panel in record["sensitivity"]["panels"] if panel["name"] == name)
    return next(
        p for p in panel["points"] if math.isclose(p["value"], factor * panel["design_value"])
    )


def with_indirect_effect_in_proportion(moved, design):
    def change(mediator):
        prevalence = mediator.get("prevalence")
        return prevalence["treated"] - prevalence["control"] if prevalence else mediator["shift"]

    factor = change(moved["mediator"]) / change(design["mediator"])
    nie = medreport.calculate(design).inputs["effects.nie"].value
    stated = {"nie": arms(factor * nie.control, factor * nie.treated)}
    return changed(moved, effects=stated | {"ate": design["effects"].get("ate")})


@pytest.mark.parametrize(
    "design", [*MODELS.values(), changed(CONTINUOUS, analysis__variance="two-step")]
)
def test_each_sweep_point_is_the_design_with_that_one_value(design):
    sweeps = record_of(design)["sensitivity"]["sweeps"]
    assert len(sweeps) >= 6
    for sweep in sweeps:
        path = "__".join([*sweep["input"].split("."), *filter(None, [sweep["arm"]])])
        for point in (sweep["low"], sweep["high"]):
            moved = changed(design, **{path: point["value"]})
            if sweep["input"] in ("mediator.prevalence", "mediator.shift"):
                moved = with_indirect_effect_in_proportion(moved, design)
            if point["incoherent"]:
                with pytest.raises(medreport.IncoherentDesignError, match=point["incoherent"]):
                    sizes(moved)
            else:
                assert point["n"] == sizes(moved)


@pytest.mark.parametrize("binary", [False, True])
def test_the_papers_panels_hold_the_laws_fixed(binary):
    outcomes = [(-0.5, 0.3, 0.4), (-0.2, 0.2, 0.6)]
    design = Law(-0.4, 0.6, 0.7, outcomes, binary).design()
    record, prevalence = record_of(design), list(design["mediator"]["prevalence"].values())
    weaker = Law(-0.4, 0.6, 0.35, outcomes, binary)
    assert panel_point(record, "mediator_shift", 0.5)["n"] == sizes(weaker.design())
    # Scaling γ keeps the intercept that is centered at the baseline prevalence.
    scaled = [
        (level - 0.5 * slope * q, b, 1.5 * slope)
        for (level, b, slope), q in zip(outcomes, prevalence, strict=True)
    ]
    assert panel_point(record, "mediator_effect", 1.5)["n"] == sizes(
        Law(-0.4, 0.6, 0.7, scaled, binary).design()
    )
    assert panel_point(record, "allocation", 1.5)["n"] == sizes(
        changed(design, design__allocation=arms(1, 3))
    )


def test_the_panels_of_a_continuous_mediator():
    record = record_of(LINEAR)
    weaker = changed(LINEAR, mediator__shift=6, effects={"nie": -0.9, "ate": -7.1})
    assert panel_point(record, "mediator_shift", 0.5)["n"] == sizes(weaker)
    variance = 18**2 + (1.5**2 - 1) * (0.15 * 24) ** 2
    stronger = changed(LINEAR, outcome__sd=math.sqrt(variance), effects__nie=-2.7)
    assert panel_point(record, "mediator_effect", 1.5)["n"] == sizes(stronger)


def test_an_incoherent_point_is_a_marked_gap():
    sweep = record_of(changed(BINARY, effects__nie=0.13))["sensitivity"]["sweeps"][0]
    gap = sweep["points"][-1]
    assert (gap["incoherent"], gap["n"]["nie_treated"]) == ("binary_calibration", None)


def test_the_most_influential_step_is_the_largest_in_the_table():
    sensitivity = record_of(CONTINUOUS)["sensitivity"]
    totals = [
        sweep[end]["randomized_total"] for sweep in sensitivity["sweeps"] for end in ("low", "high")
    ]
    assert sensitivity["most_influential"]["point"]["randomized_total"] == max(totals)


def test_power_curves_follow_the_wald_formula():
    curves = record_of(CONTINUOUS)["sensitivity"]["power_curves"]
    expected = [norm.cdf(4 * math.sqrt(n / 900) - norm.ppf(0.975)) for n in curves["analyzed"]]
    assert curves["power"]["known_ratio"]["ate"] == pytest.approx(expected)


def test_the_actg175_example_and_its_scenarios_give_the_papers_twelve_sizes():
    record = record_of(ROOT / "examples/actg175.toml")
    published = {entry["name"]: entry["published_n"] for entry in PAPER}
    for threshold, found in zip([50, 25, 100], [record, *record["scenarios"]], strict=True):
        expected = published[f"ACTG175, threshold {threshold}"]
        assert {name: found["results"][name]["n"] for name in expected} == expected


def test_scenarios_override_only_what_they_name():
    scenarios = [
        {"name": "one arm", "mediator": {"prevalence": {"treated": 0.5}}},
        {
            "name": "another way",
            "effects": {"proportion_mediated": 0.5},
            "outcome": {"variance": 100},
        },
        {"name": "impossible", "effects": {"nie": -9}},
    ]
    one_arm, restated, impossible = record_of(changed(CONTINUOUS, scenarios=scenarios))["scenarios"]
    for found, design in [
        (one_arm, changed(CONTINUOUS, mediator__prevalence=arms(0.35, 0.5))),
        (restated, changed(CONTINUOUS, effects__nie=-2, outcome__sd=10)),
    ]:
        assert {name: result["n"] for name, result in found["results"].items()} == sizes(design)
    assert one_arm["changes"] == {"mediator.prevalence": arms(0.35, 0.5)}
    assert (impossible["results"], impossible["recommendation"]) == (None, None)
    assert [c["id"] for c in impossible["checks"] if c["status"] == "fail"] == ["residual_variance"]
