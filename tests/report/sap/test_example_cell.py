"""A reader can recompute a grid's example cell, and any other, from the sap's appendix.

The formulas are typed here from the appendix. The cell and its figures come from the page.
"""

import math
import re

import numpy as np
import pytest

from tests.planning.secondary_designs import NO_GUESS, THERAPY
from tests.report.test_recalculation import REAL, Printed, t_power, z_power
from tests.support import LOGISTIC, arms, changed, prose, record_of

# Under REAL, 600 are randomized as 360 and 240. Each arm has two losses and a design effect.
ARMS = np.array([360 * 0.9 * 0.75 / 1.1, 240 * 0.8 * 0.95 / 1.6])
FIXED_N = ARMS.sum()


class Page(Printed):
    def __init__(self, design):
        super().__init__(design)
        self.text = prose(design, "sap")

    def number(self, pattern):
        """Return the number that the pattern's # stands for."""
        pattern = re.escape(pattern).replace(r"\#", r"(−?\d+(?:\.\d+)?)")
        return float(re.search(pattern, self.text)[1].replace("−", "-"))


def fixed(design, **changes):
    """Return the design as a secondary aim with 600 randomized under REAL."""
    plan = REAL | {"planned_n": 600}
    return changed(design, design=plan, mechanism={}, **changes)


@pytest.mark.parametrize("residual_sd", [None, 20])
def test_every_cell_of_a_grid_of_partial_correlations_from_the_inputs_alone(residual_sd):
    mediator = {"type": "continuous", "shift": -2, "sd": 5, "baseline_correlation": 0.6}
    outcome = {"sd": arms(22, 28)} | ({"residual_sd": residual_sd} if residual_sd else {})
    design = fixed(THERAPY, mediator=mediator, outcome=outcome, analysis=None)
    printed, shares, spread = Page(design), ARMS / FIXED_N, 5 * math.sqrt(1 - 0.6**2)
    lost = printed.number("ψ_2 = |γ| √((N − #)")

    def cell(shift, r):
        sds = np.array([22, 28])
        slope = r * (residual_sd / math.sqrt(1 - r * r) if residual_sd else sds.mean()) / spread
        residual = residual_sd**2 if residual_sd else shares @ (sds**2 - (slope * spread) ** 2)
        first = shift * 5 / spread * math.sqrt(FIXED_N * shares.prod())
        second = slope * spread * math.sqrt((FIXED_N - lost) / residual)
        return -shift * 5 * slope, t_power(first, FIXED_N - 2) * t_power(second, FIXED_N - 3)

    for each in record_of(design).mechanism.grid:
        assert (each.nie, each.power) == pytest.approx(cell(each.shift, each.strength), rel=1e-6)
    effect, power = cell(
        printed.number("moves the mediator by # SD"),
        printed.number("and the mediator’s partial correlation is #"),
    )
    assert printed.number("Its indirect effect is #") == pytest.approx(effect, rel=1e-4)
    assert printed.number("and its power is #%") == pytest.approx(100 * power, abs=0.1)


def test_the_example_cell_of_a_grid_of_odds_ratios_from_the_printed_values():
    mediator = {"type": "continuous", "sd": 10, "r_squared": 0.36}
    printed = Page(fixed(LOGISTIC, mediator=mediator, effects=None))
    shift = printed.number("moves the mediator by # SD")
    ratio = printed.number("and the mediator’s odds ratio per SD is #")
    # The mediator rises, and the risk falls. The residual SD is 0.8 of the stated one.
    assert [printed["Δ/σM"], printed["γ"]] == pytest.approx(
        [shift / 0.8, -0.8 * math.log(ratio)], rel=1e-5
    )
    first = t_power(printed["u"] * math.sqrt(FIXED_N), FIXED_N - 2)
    second = z_power(-printed["γ"] * math.sqrt(FIXED_N / printed["Vγ"]))
    assert printed.number("and its power is #%") == pytest.approx(100 * first * second, abs=0.1)


def test_the_example_cell_of_a_binary_mediator_from_the_printed_values():
    printed = Page(fixed(NO_GUESS, outcome={"sd": arms(7, 17)}))
    shift = printed.number("changes the mediator’s prevalence by # percentage points") / 100
    effect = 13 * shift * printed.number("and the mediator’s effect on the outcome (SDs) is #")
    assert printed.number("Its indirect effect is #") == pytest.approx(effect)
    parts = printed["Ba,a"] + printed["da"] * printed["Ba,1−a"] + printed["Ca"] - 2 * printed["Ka"]
    signals = printed["ΔM"] / math.sqrt(printed["VM"]), effect / np.sqrt(parts / printed["πa"])[1]
    power = math.prod(z_power(signal * math.sqrt(FIXED_N)) for signal in signals)
    assert printed.number("and its power is #%") == pytest.approx(100 * power, abs=0.1)
