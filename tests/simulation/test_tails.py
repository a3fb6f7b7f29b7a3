"""Which tails a simulated test counts, seen in its type I error."""

import math

import pytest

from tests.support import LINEAR, changed, run_json, saved

TRIALS = 3000


def simulated(folder, **changes):
    path = saved(changed(LINEAR, **changes), folder)
    return run_json("simulate", path, "--n", 240, "--trials", TRIALS, "--seed", 5)


@pytest.mark.parametrize("sides", [1, 2])
def test_a_true_null_is_rejected_at_the_stated_level(tmp_path, sides):
    """The level's definition. Counting the wrong number of tails would halve or double the rate."""
    alpha = 0.2
    rates = simulated(tmp_path, design__alpha=alpha, design__sides=sides)["type_i_error"]
    error = math.sqrt(alpha * (1 - alpha) / TRIALS)
    for rate in rates["no_direct_effect"]["regression"].values():
        assert rate["rate"] == pytest.approx(alpha, abs=4 * error)
    assert len(rates["no_direct_effect"]["regression"]) == 2


def test_a_one_sided_test_looks_in_the_direction_of_each_effect(tmp_path):
    """The effects have opposite signs, and the Wald formula gives each a power above 80%."""
    changes = {"design__sides": 1, "effects__nie": 3.5, "effects__ate": -6}
    power = simulated(tmp_path, **changes)["power"]["regression"]
    assert power["nie_treated"]["rate"] > 0.75
    assert power["nde_control"]["rate"] > 0.75
