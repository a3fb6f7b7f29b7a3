"""The commands, for a secondary aim. THERAPY's figures are those of the specification's table."""

import json

import pytest

import medreport
from medreport.audit.checksum import sealed
from tests.planning.secondary_designs import NO_GUESS, SIZED_HERE, THERAPY
from tests.support import arms, changed, record_in, run, run_json, saved, squeezed


@pytest.fixture
def printed(tmp_path):
    def command(name, *designs_and_flags):
        arguments = [
            saved(each, tmp_path, f"{at}.toml") if isinstance(each, dict) else each
            for at, each in enumerate(designs_and_flags)
        ]
        return squeezed(run(name, *arguments).stdout)

    return command


def strength_at(design, shift):
    rows = medreport.calculate(design).mechanism.detectable
    return next(row.strength for row in rows if row.shift == shift)


def test_check_gives_the_size_and_the_grid_with_no_alarm(printed):
    text = printed("check", THERAPY)
    assert text.startswith("The primary analysis sets the size: 360 participants")
    assert "288 will have the mediator and the outcome" in text
    assert "0.2 15.5% 28.5% 36.6% 39.4% 39.4% none - -" in text
    assert "0.4 * 36.3% 66.7% 85.8% 92.2% 92.3% 0.18 −1.8 18%" in text
    assert "even complete mediation would not reach" in text
    assert "WARN" not in text


def test_a_size_set_here_is_given_by_arm_with_its_test(printed):
    design = changed(SIZED_HERE, design__allocation=arms(2, 3))
    sizes = medreport.calculate(design).recommendation.randomized
    assert printed("check", design).startswith(
        f"Randomize {sizes.total} participants ({sizes.control} control, {sizes.treated} treated), "
        "for 90% power for the total effect with the t test."
    )


def test_a_scenario_has_its_own_size_and_detectable_strength(printed):
    own = {"effects": {"ate": -8}, "mediator": {"shift": 0.6}}
    alone = changed(SIZED_HERE, effects__ate=-8, mediator__shift=0.6)
    assert (
        f'"Other": {medreport.calculate(alone).recommendation.randomized.total} randomized. At a '
        f"shift of 0.6, the smallest detectable strength is {strength_at(alone, 0.6):.3g}."
    ) in printed("check", changed(SIZED_HERE, scenarios=[{"name": "Other", **own}]))


def test_diff_compares_only_the_rows_that_both_grids_have(printed):
    newer = changed(THERAPY, design__planned_n=500, mediator__shift=0.6)
    text = printed("diff", THERAPY, newer)
    assert f"stated shift: 0.18 -> {round(strength_at(newer, 0.6), 3)}" in text
    assert f"shift 0.5: 0.166 -> {round(strength_at(newer, 0.5), 3)}" in text
    assert "shift 0.4" not in text
    assert "shift 0.6" not in text


def test_simulate_names_its_cell_and_finds_that_cells_power(printed, tmp_path):
    cell = medreport.calculate(THERAPY).mechanism.example
    named = f"a shift of 0.4 and a strength of {cell.strength:g}, for which the formula gives 85.8%"
    assert named in printed("simulate", THERAPY, "--trials", 10)
    study = run_json("simulate", saved(THERAPY, tmp_path), "--trials", 1500)
    found = study["power"]["planned"]["nie_treated"]
    assert study["n"] == 288
    assert found["rate"] == pytest.approx(cell.power, abs=3 * found["mc_se"])


@pytest.mark.parametrize("design", [THERAPY, SIZED_HERE, NO_GUESS])
def test_a_record_verifies(design, tmp_path):
    medreport.build(saved(design, tmp_path), tmp_path, formats="txt", documents="grant")
    assert run("verify", tmp_path / "trial.audit.json").exit_code == 0


@pytest.mark.parametrize(("part", "field"), [("grid", "power"), ("detectable", "strength")])
def test_verify_finds_a_changed_figure_under_a_new_checksum(part, field, tmp_path):
    medreport.build(saved(THERAPY, tmp_path), tmp_path, formats="txt", documents="grant")
    record = record_in(tmp_path)
    record["mechanism"][part][-1][field] *= 0.99
    (path := tmp_path / "trial.audit.json").write_text(json.dumps(sealed(record)))
    result = run("verify", path)
    assert result.exit_code == 1
    assert f"mechanism.{part}" in result.output
