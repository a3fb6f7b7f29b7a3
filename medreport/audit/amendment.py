"""Recalculates what an amended record says of the one before it."""

from dataclasses import replace

from pydantic import TypeAdapter

from medreport.audit.changes import compare
from medreport.audit.checksum import Content
from medreport.audit.defaults import input_defaults, with_settings
from medreport.audit.editions import checks_added_since, defaulted_keys
from medreport.audit.embedded import embed
from medreport.audit.record import Previous, Record
from medreport.audit.revisions import SIZING_FORMULAS, revised, revisions_for
from medreport.audit.untrusted import part_of, table_at
from medreport.audit.versions import SIMULATED_CHECKS, answer_of, provenance_in_1_0, provenance_of
from medreport.core.plain import plain
from medreport.planning.calculation import calculation_of, calibrated_design
from medreport.planning.inputs import resolve


def with_amendment(fresh: Record, archived: Content) -> tuple[Record, bool]:
    """The record with `previous` and `changes`, and whether the earlier answer was recalculated."""
    stored = TypeAdapter(Previous).validate_python(archived["previous"])
    design = stored.design.load()
    previous = replace(stored, design=replace(embed(design), name=stored.design.name))
    formulas = revised(stored.version().provenance.revisions, revisions_for(resolve(design.tables)))
    # An amendment may exist because other software, or another formula, gave another answer.
    comparable = stored.medreport == part_of(archived, "software", "medreport") and not any(
        name.startswith(SIZING_FORMULAS) for name in formulas
    )
    previous = _recalculated(previous) if comparable else _as_its_design_states(previous)
    software = {name: str(version) for name, version in table_at(archived, "software").items()}
    own = replace(fresh, software=software).as_previous()
    if "revisions" not in archived:
        own = replace(own, provenance=provenance_in_1_0(own.medreport))
    changes = compare(previous.version(), own.version())
    return replace(fresh, previous=previous, changes=changes), comparable


def _as_its_design_states(previous: Previous) -> Previous:
    version = previous.version()
    stated = {**version.provenance.defaults, **version.supplied}
    return replace(previous, values={k: stated.get(k, v) for k, v in previous.values.items()})


def _recalculated(previous: Previous) -> Previous:
    """Its simulations are taken as archived: the record holds too little of them to compare."""
    version = previous.version()
    stated, revisions = version.provenance, version.provenance.revisions
    design = with_settings(version.design, stated.settings)
    defaults = input_defaults(design, plain(stated.defaults), defaulted_keys(revisions))
    calibrated = calibrated_design(design, defaults)
    simulated = stated.size_by_simulation
    if simulated and (simulated.n < 1 or simulated.estimand not in calibrated.plan.by_id):
        simulated = None
    simulated = simulated and replace(simulated, stretch={})  # The answer does not rest on it.
    calculation = calculation_of(calibrated, design.sources, simulated=simulated)
    answer, later = answer_of(calculation), checks_added_since(revisions)
    checks = {name: status for name, status in answer.checks.items() if name not in later}
    if design.tables.simulation:
        checks |= {k: v for k, v in previous.answer.checks.items() if k in SIMULATED_CHECKS}
    provenance = provenance_of(calculation, stated.settings, revisions, stated.software)
    if simulated:
        provenance = replace(provenance, size_by_simulation=stated.size_by_simulation)
    return replace(
        previous,
        answer=replace(answer, checks=checks),
        values={key: item.value for key, item in calculation.inputs.items()},
        provenance=previous.provenance and provenance,
    )
