"""Mediation as a secondary aim: the grid, and the smallest detectable effect."""

import math
import random

import numpy as np
import pytest

import medreport
from benchmarks.realistic_designs import GENERATORS
from tests.planning.secondary_designs import NO_GUESS, SIZED_HERE, THERAPY
from tests.support import arms, changed

EFFECT_KEYS = ("nie", "mediator_effect", "mediator_odds_ratio", "mediator_hazard_ratio")


def secondary(kind, number):
    """Return a realistic design, with the first mediator's effect left out."""
    draw = random.Random(f"secondary {kind} {number}")
    design = GENERATORS[kind](draw)
    holder = design["mediators"][0] if "mediators" in design else design["effects"]
    for key in EFFECT_KEYS:
        holder.pop(key, None)
    del design["design"]["estimands"]
    design.pop("analysis", None)
    design["mechanism"] = {"alpha": draw.choice([0.05, 0.02]), "power": draw.choice([0.8, 0.7])}
    design["design"] |= draw.choice(
        [
            {},
            {"mediator_missing": arms(0.1, 0.2)},
            {"treated_arms": 2, "multiplicity": "bonferroni"},
        ]
    )
    if number % 2:
        design["cluster" if "cluster" in design else "design"] |= (
            {"planned": 60} if "cluster" in design else {"planned_n": 700}
        )
    return design


def ordinary(design, found, cell):
    """Return the design that states this cell's shift and indirect effect outright."""
    sizes = found.verdict.clusters or found.verdict.randomized
    analysis = {k.split(".")[1]: v.value for k, v in found.inputs.items() if "analysis." in k}
    plain = changed(
        design,
        mechanism=None,
        analysis=analysis,
        design__alpha=design["mechanism"]["alpha"],
        design__power=design["mechanism"]["power"],
        design__estimands=[name for name in found.estimands if name != "ate"],
        **{"cluster__planned" if "cluster" in design else "design__planned_n": sizes.total},
    )
    mediator = plain["mediators"][0] if cell.mediator else plain["mediator"]
    if "prevalence" in mediator:
        control, treated = mediator["prevalence"].values()
        change, unit = math.copysign(cell.shift, treated - control), 1
        mediator["prevalence"]["treated"] = control + change
    else:
        sd = mediator.get("sd") or mediator["residual_sd"]
        unit = math.hypot(*sd.values()) / 2**0.5 if isinstance(sd, dict) else sd
        change = mediator["shift"] = math.copysign(cell.shift * unit, mediator["shift"])
    holder = mediator if cell.mediator else plain["effects"]
    outcome = design["outcome"].get("type")
    if outcome:
        ratio = cell.strength ** (math.copysign(1, change * found.results["ate"].effect) / unit)
        holder["mediator_odds_ratio" if outcome == "binary" else "mediator_hazard_ratio"] = ratio
    else:
        holder["nie"] = cell.nie
    return plain


@pytest.mark.parametrize("kind", GENERATORS)
def test_every_cell_has_the_power_and_size_of_the_ordinary_design(kind):
    design = secondary(kind, 0)
    if "cluster" in design:  # These ICCs suit a mediator of any strength in the grid.
        design["cluster"] |= {"mediator_icc": 0.05, "outcome_icc": 0.06}
    found = medreport.calculate(design)
    name = "nie_via_m0" if "mediators" in design else "nie_treated"
    cells = [cell for cell in found.mechanism.grid if cell.power]
    assert len(cells) >= 10
    for cell in cells:
        expected = medreport.calculate(ordinary(design, found, cell)).verdict.effects[name]
        assert cell.power == pytest.approx(expected.power, rel=1e-6)
        assert cell.randomized_total == expected.randomized.total
        assert cell.proportion_mediated == pytest.approx(cell.nie / found.results["ate"].effect)
        assert cell.proportion_mediated > 0
    for row in (row for row in found.mechanism.detectable if row.strength):
        stated = changed(design, mechanism__shifts=[row.shift], mechanism__strengths=[row.strength])
        grid = medreport.calculate(stated).mechanism.grid
        cell = next(cell for cell in grid if cell.shift == row.shift)
        assert (cell.power, cell.nie) == pytest.approx((found.mechanism.power, row.nie), rel=1e-6)


def test_the_grid_of_the_model_text():
    """The powers come from a separate program, as whole percentages. One is 71.5 here."""
    mechanism = medreport.calculate(THERAPY).mechanism
    expected = {0.2: [16, 29, 37, 39, 39], 0.4: [36, 67, 86, 92, 92], 0.5: [39, 72, 92, 99, 99]}
    for shift, powers in expected.items():
        found = [100 * cell.power for cell in mechanism.grid if cell.shift == shift]
        assert found == pytest.approx(powers, abs=0.55)
    rows = {row.shift: row for row in mechanism.detectable}
    assert list(rows) == [0.2, 0.35, 0.4, 0.5, 0.8]
    assert [row.shift for row in rows.values() if row.expected] == [0.4]
    assert rows[0.2].strength is None
    assert (rows[0.4].strength, rows[0.4].nie) == pytest.approx((0.18, -1.8), abs=0.03)
    assert [round(100 * rows[shift].proportion_mediated) for shift in (0.4, 0.5)] == [18, 21]


def test_the_total_effect_sets_the_size_by_the_t_test():
    """R's power.t.test gives 132.3 in each arm, and 133 / 0.8 rounds up to 167."""
    found = medreport.calculate(SIZED_HERE)
    assert (found.recommendation.estimand, found.recommendation.randomized.total) == ("ate", 334)
    chosen = {key: found.inputs[f"analysis.{key}"].value for key in ("test", "errors", "method")}
    assert chosen == {"test": "joint", "errors": "robust", "method": "baron-kenny"}
    assert found.results["nie_treated"].effect is None
    assert not {"effects.nie", "effects.nde", "mediator.residual_sd"} & found.inputs.keys()


def test_a_planned_size_needs_no_power_total_effect_or_shift():
    found = medreport.calculate(NO_GUESS)
    assert (found.recommendation, found.results["ate"].effect) == (None, None)
    assert {cell.shift for cell in found.mechanism.grid} == {0.1, 0.2, 0.3}
    assert {cell.proportion_mediated for cell in found.mechanism.grid} == {None}
    assert medreport.calculate(changed(THERAPY, effects__ate=0)).recommendation is None


def test_a_stated_effect_has_its_power_and_no_warning():
    found = medreport.calculate(changed(THERAPY, effects__partial_correlation=-0.1))
    assert round(100 * found.verdict.effects["nie_treated"].power) == 36
    assert found.verdict.underpowered == found.verdict.warnings == ()


def test_an_effect_of_a_binary_mediator_is_in_outcome_sds():
    design = changed(NO_GUESS, outcome={"sd": 8}, effects={"ate": -3})
    cell = medreport.calculate(design).mechanism.grid[6]
    assert (cell.shift, cell.strength, cell.nie) == pytest.approx((0.2, 0.3, -0.2 * 0.3 * 8))


def test_a_partial_correlation_among_several_is_given_the_other_mediators():
    """The expected value is read from the inverse of the three variables' covariance."""
    mediators = [{"id": "open", "sd": 2}, {"id": "known", "shift": 0.5, "nie": -3}]
    design = changed(THERAPY, mediator=None, mediators=mediators, design__mediator_correlation=0.4)
    grid = medreport.calculate(design).mechanism.grid
    assert {cell.mediator for cell in grid} == {"open"}
    cell, correlation = grid[8], np.array([[1, 0.4], [0.4, 1]])
    across = correlation @ [cell.nie / cell.shift, -3 / 0.5]
    inverse = np.linalg.inv(np.block([[correlation, across[:, None]], [across, 25**2]]))
    assert inverse[0, 2] / math.sqrt(inverse[0, 0] * inverse[2, 2]) == pytest.approx(cell.strength)


def test_a_cell_that_no_trial_could_have_has_no_power():
    grid = medreport.calculate(
        changed(NO_GUESS, mediator__prevalence={"control": 0.75})
    ).mechanism.grid
    assert {cell.shift for cell in grid if cell.power is None} == {0.3}


@pytest.mark.parametrize(
    ("design", "key", "said"),
    [
        (changed(THERAPY, mechanism__shifts=[0.1] * 21), "mechanism.shifts", "limit of 20"),
        (changed(THERAPY, mechanism__strengths=[1.2]), "mechanism.strengths", "at most 0.999"),
        (changed(NO_GUESS, mechanism__strengths=[0.8]), "mechanism.strengths", "write 1.25"),
        (changed(SIZED_HERE, effects=None), "effects.ate", "sets the size"),
        (changed(SIZED_HERE, design__power=None), "design.power", "required"),
        (changed(NO_GUESS, effects={"nie": 0.02}), "effects.nie", "prevalence"),
        (changed(THERAPY, analysis__sizing="simulation"), "analysis.sizing", "medreport simulate"),
        (changed(THERAPY, design__margin=3), "design.margin", "planned_n"),
        (changed(NO_GUESS, mechanism=None), "mediator.prevalence.treated", "both arms"),
    ],
)
def test_a_refusal_names_the_key_and_the_remedy(design, key, said):
    with pytest.raises(medreport.InputError) as caught:
        medreport.calculate(design)
    assert [said in f"{p.rule} {p.remedy}" for p in caught.value.problems if p.key == key] == [True]


def test_a_total_effect_of_zero_cannot_set_the_size():
    with pytest.raises(medreport.IncoherentDesignError, match="planned_n"):
        medreport.calculate(changed(SIZED_HERE, effects__ate=0))


def test_a_direct_effect_cannot_stand_for_the_total_while_the_indirect_effect_is_open():
    with pytest.raises(medreport.InputError, match="Give the total effect"):
        medreport.calculate(changed(SIZED_HERE, effects={"nde": -4}))
    stated = changed(SIZED_HERE, effects={"nde": {"control": -4}, "nie": -1.5})
    assert medreport.calculate(stated).results["ate"].effect == -5.5


def test_no_passed_check_describes_a_stand_in():
    checks = {check.id for check in medreport.calculate(NO_GUESS).checks}
    assert not checks & {"overlap", "mediator_shift", "indirect_effect_bound"}
