"""Why a sample size changed, where the design's own inputs do not say."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from medreport.audit.editions import defaulted_keys
from medreport.audit.environment import CALCULATING_SOFTWARE
from medreport.audit.revisions import SIMULATOR, SIZING_FORMULAS, revised
from medreport.audit.versions import DesignVersion
from medreport.core import limits
from medreport.inference import TESTS
from medreport.keys.key import InputValue
from medreport.models.estimator import TEST
from medreport.planning.inputs import CALCULATION_KEYS, ESTIMANDS, FEWEST_IN_ARM, calculation_keys

# A model chooses its own defaults by these.
_DECIDING_KEYS = {"mediator.type", "outcome.type", "design.randomization", TEST}


@dataclass(frozen=True)
class Cause:
    kind: Literal["default", "revision", "simulation", "software"]
    key: str
    old: InputValue | None
    new: InputValue | None


def causes_of(
    old: DesignVersion, new: DesignVersion, changed_inputs: set[str]
) -> tuple[Cause, ...]:
    """Never empty if a size changed and no input did."""
    defaults = list(_defaults(old, new, changed_inputs))
    if (old.answer.n, old.answer.recommendation) == (new.answer.n, new.answer.recommendation):
        return tuple(cause for cause in defaults if None not in (cause.old, cause.new))
    causes = (*defaults, *_formulas(old, new), *_minimum(old, new), *_simulation(old, new))
    return causes if causes or changed_inputs else _software(old, new)


def _defaults(old: DesignVersion, new: DesignVersion, changed_inputs: set[str]) -> Iterator[Cause]:
    excluded = old.supplied.keys() | new.supplied.keys()
    if changed_inputs:
        excluded.add(ESTIMANDS)
    several = {bool(version.design.tables.mediators) for version in (old, new)}
    if changed_inputs & _DECIDING_KEYS or len(several) > 1:
        excluded |= {key for key, usual, _ in calculation_keys(old.design.tables) if usual is None}
        excluded |= {key for key, usual, _ in calculation_keys(new.design.tables) if usual is None}
    for key in CALCULATION_KEYS:
        then, now = (version.provenance.defaults.get(key) for version in (old, new))
        if then != now and key not in excluded:
            yield Cause("default", key, then, now)


def _formulas(old: DesignVersion, new: DesignVersion) -> Iterator[Cause]:
    then, now = old.provenance.revisions, new.provenance.revisions
    named = {**new.provenance.defaults, **new.supplied}.get(TEST)
    unused = {f"test.{name}" for name in TESTS if name != named}
    for name in revised(then, now):
        if name.startswith(SIZING_FORMULAS) and name not in unused:
            yield Cause("revision", name, then[name], now[name])


def _minimum(old: DesignVersion, new: DesignVersion) -> Iterator[Cause]:
    """Name the minimum in an arm if one side came before it, and has a size that it would raise."""
    then, now = (
        limits.FEWEST_IN_ARM if FEWEST_IN_ARM in defaulted_keys(each.provenance.revisions) else None
        for each in (old, new)
    )
    earlier = new if then else old
    size, named = (
        earlier.answer.recommendation,
        TEST in {*earlier.provenance.defaults, *earlier.supplied},
    )
    if then != now and named and size and min(size.analyzed.arms) < limits.FEWEST_IN_ARM:
        yield Cause("revision", FEWEST_IN_ARM, then, now)


def _simulation(old: DesignVersion, new: DesignVersion) -> Iterator[Cause]:
    then, now = (_behind_simulated_size(version) for version in (old, new))
    for key in then:
        if then[key] != now.get(key, then[key]):
            yield Cause("simulation", key, then[key], now[key])


def _behind_simulated_size(version: DesignVersion) -> dict[str, InputValue | None]:
    provenance = version.provenance
    if not (size := provenance.size_by_simulation):
        return {}
    return {
        "simulation.seed": size.seed,
        "simulation.covariates": size.covariates,
        **{name: provenance.revisions.get(name) for name in SIMULATOR},
        "numpy": provenance.software.get("numpy"),
    }


def _software(old: DesignVersion, new: DesignVersion) -> tuple[Cause, ...]:
    then, now = old.provenance.software, new.provenance.software
    names = [name for name in CALCULATING_SOFTWARE if then.get(name) != now.get(name)]
    return tuple(Cause("software", n, then.get(n), now.get(n)) for n in names or ["medreport"])
