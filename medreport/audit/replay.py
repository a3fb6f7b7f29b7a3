"""Reruns a record's simulations, and keeps the archived figures that chance can explain.

Whatever follows from a simulation, such as a warning, is then recalculated from those figures.
"""

import contextlib
import math
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError
from scipy.special import rel_entr

from medreport.audit.checksum import Content
from medreport.audit.record import Simulator
from medreport.core.plain import plain, value_at
from medreport.core.progress import Progress
from medreport.design.schema import SimulationTable
from medreport.planning.results import SizeBySimulation
from medreport.planning.simulated_size import size_by_simulation
from medreport.planning.solving import SolvedDesign
from medreport.planning.study import SimulationStudy, simulation_checks
from medreport.randomization.scheme import GroupSizes
from medreport.simulation.runner import rate_of

# Two honest runs differ by this many standard errors about twice in a billion.
STANDARD_ERRORS = 6
# A simulated size usually has a 95% interval of ±2%, so its logarithm has this standard error.
_SIZE_ERROR = 0.01
# Only the trials near the final size tell about it. They are at least this share of all trials.
_INFORMATIVE_SHARE = 0.25


@dataclass
class Replay(Simulator):
    archived: Content
    settings: SimulationTable
    exact: bool
    """Whether this simulator draws the same trials as the record's did."""
    ran: bool = False
    rerun_warnings: list[str] = field(default_factory=list)

    def size(
        self, scenario: int | None, design: SolvedDesign, progress: Progress
    ) -> SizeBySimulation | None:
        if not design.inputs.sizes_by_simulation:
            return None
        self.ran, rerun = True, size_by_simulation(design, self.settings, progress)
        place = () if scenario is None else ("scenarios", scenario)
        stored = value_at(self.archived, *place, "size_by_simulation")
        with contextlib.suppress(ValidationError):
            size = TypeAdapter(SizeBySimulation).validate_python(stored)
            if not self.exact and _sizes_agree(size, rerun, design):
                fixed = {name: getattr(rerun, name) for name in ("formula_n", "seed", "covariates")}
                return replace(size, **fixed)
        return rerun

    def study(
        self, design: SolvedDesign, sizes: GroupSizes, settings: SimulationTable
    ) -> SimulationStudy:
        self.ran, rerun = True, super().study(design, sizes, settings)
        if self.exact:
            return rerun
        content, stored = plain(rerun), self.archived.get("simulation")
        for name in ("power", "type_i_error", "failed_fits", "all_listed"):
            content[name] = _archived_if_close(value_at(stored, name), content[name], rerun.trials)
        study = TypeAdapter(SimulationStudy).validate_python(content)
        checks = (simulation_checks(each, design.plan) for each in (study, rerun))
        self.rerun_warnings = [
            now.finding
            for then, now in zip(*checks, strict=True)
            if (then.status, now.status) == ("pass", "warn")
        ]
        return study


def rates_agree(first: float, second: float, trials: float) -> bool:
    """Compare two rates by their likelihood ratio. A z statistic would fail near 0 and 1."""
    pooled = (first + second) / 2
    divergence = sum(rel_entr(r, pooled) + rel_entr(1 - r, 1 - pooled) for r in (first, second))
    return bool(2 * trials * divergence <= STANDARD_ERRORS**2)


def _archived_if_close(stored: Any, rerun: Any, trials: int) -> Any:
    """Return the rerun's counts and rates, with the archived one wherever the two agree."""
    if isinstance(rerun, int):
        agrees = type(stored) is int and rates_agree(stored / trials, rerun / trials, trials)
        return stored if agrees else rerun
    if rerun is None:
        return None
    if "rate" not in rerun:
        return {key: _archived_if_close(value_at(stored, key), rerun[key], trials) for key in rerun}
    rate = value_at(stored, "rate")
    if type(rate) in (int, float) and 0 <= rate <= 1 and rates_agree(rate, rerun["rate"], trials):
        return plain(rate_of(round(rate * trials), trials))
    return rerun


def _sizes_agree(size: SizeBySimulation, rerun: SizeBySimulation, design: SolvedDesign) -> bool:
    """Return whether the archived size is consistent in itself, and within chance of the rerun."""
    plan, formula, stretch = design.plan, design.as_analyzed, size.stretch
    if stretch.keys() != rerun.stretch.keys() or not all(0 < s < 1e3 for s in stretch.values()):
        return False
    # A search that ran out of trials gave a wider interval, which spans about four errors.
    error = max(_SIZE_ERROR, math.log(max(rerun.upper - 1, 1) / rerun.lower) / 4)
    reach = math.exp(STANDARD_ERRORS * math.sqrt(2) * error)
    ends = [(size.lower, rerun.lower), (size.n, rerun.n), (size.upper, rerun.upper)]
    if not all(now / reach - 1 <= then <= now * reach + 1 for then, now in ends):
        return False
    needs = {
        name: factor * formula.test.size(formula.evidence()[name], plan.levels[name], plan.power)
        for name, factor in stretch.items()
    }
    most = max(*map(float, needs.values()), 0.0)
    if not (
        abs(max(most, plan.smallest_simulated) + 0.5 - size.n) <= 0.5 + 1e-6 * size.n
        and math.isclose(needs.get(size.estimand, 0), most, rel_tol=1e-6)
        and size.lower <= size.n <= size.upper
    ):
        return False

    # Where power is nearly certain the trials hardly fix the stretch, but they do fix the power.
    def powers(name: str) -> list[float]:
        return [formula.power(name, rerun.n / each.stretch[name]) or 0 for each in (size, rerun)]

    trials = _INFORMATIVE_SHARE * rerun.trials
    return all(rates_agree(then, now, trials) for then, now in map(powers, stretch))
