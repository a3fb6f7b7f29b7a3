"""Calculates an archived record again, with its own defaults, revisions and curve points."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from pydantic import TypeAdapter

from medreport.audit import release_1_0
from medreport.audit.changes import compare
from medreport.audit.checksum import Content
from medreport.audit.comparison import ABSENT, Difference
from medreport.audit.defaults import input_defaults, settings_in, simulation_settings, with_settings
from medreport.audit.editions import (
    SIMULATOR,
    SIZING_FORMULAS,
    checks_added_since,
    claimed_revisions,
    defaulted_keys,
    edition_of,
    revised,
    revisions_for,
)
from medreport.audit.record import Previous, Record, unsealed_record
from medreport.audit.replay import STANDARD_ERRORS, Replay
from medreport.audit.versions import (
    SIMULATED_CHECKS,
    DesignVersion,
    EmbeddedDesign,
    answer_of,
    embed,
    provenance_in_1_0,
    provenance_of,
    software,
)
from medreport.core.plain import plain, table_at, value_at
from medreport.core.progress import Progress
from medreport.planning.calculation import calculation_of, solved_design
from medreport.planning.inputs import FEWEST_IN_ARM, resolve
from medreport.planning.power import trial_size
from medreport.planning.robustness import robustness_of
from medreport.planning.sensitivity import Panel, panel_point, power_curves
from medreport.planning.solving import SolvedDesign
from medreport.planning.sweeps import Point, Sweep, sweepers

# Any of these can change a simulated trial.
_SIMULATING_SOFTWARE = ("numpy", "scipy", "platform")
# Every earlier revision of these parts is still calculated.
_STILL_CALCULATED = ("record", "checks", "sweeps")
_FEWEST_POINTS = 3
_UNKNOWN_KEY = "unknown to a record of this revision"
Curve = TypeVar("Curve", Panel, Sweep)
T = TypeVar("T")


class Recalculation:
    def __init__(self, archived: Content, embedded: EmbeddedDesign, progress: Progress) -> None:
        self.archived, self.name, self.written = archived, embedded.name, embedded.load()
        self.claimed, self.allowances = claimed_revisions(archived), list[str]()
        self.edition = edition_of(self.claimed)
        settings = settings_in(value_at(archived, "protocol", "report"), _simulation_part(archived))
        self.design = with_settings(self.written, settings)
        stored = {
            key: value_at(item, "value")
            for key, item in table_at(archived, "inputs").items()
            if value_at(item, "origin") == "default"
        }
        defaults = input_defaults(self.design, stored, defaulted_keys(self.edition))
        self.solved = solved_design(self.design, defaults)
        self.today = revisions_for(self.solved.inputs)
        then, now = table_at(archived, "software"), software()
        exact = all(then.get(name) == now[name] for name in _SIMULATING_SOFTWARE)
        exact = exact and not set(SIMULATOR) & set(revised(self.claimed, self.today))
        self.replay = Replay(progress, archived, simulation_settings(self.written, settings), exact)

    def record(self) -> Record:
        revisions = self._possible_revisions()
        fresh = unsealed_record(self.design, self.solved, self.replay, revisions["sweeps"])
        fresh = replace(fresh, revisions=revisions, design=replace(fresh.design, name=self.name))
        if not fresh.mechanism:
            fresh = _at_archived_points(fresh, self.archived, self.solved)
        if self.replay.ran and not self.replay.exact:
            self.allowances.append(
                "Its simulation comes from another simulator, NumPy, SciPy or platform, so it was "
                f"rerun and compared within Monte Carlo error ({STANDARD_ERRORS} standard errors)."
            )
        if self.archived.get("previous") is not None:
            fresh, recalculated = _with_amendment(fresh, self.archived)
            if not recalculated:
                self.allowances.append(
                    "The previous record's answer comes from another version or formula, and is "
                    "taken as archived. Verify that record itself."
                )
        return fresh

    def keys_too_new(self) -> Iterator[Difference]:
        """Yield the design's keys that 1.0.0 did not know, if the record claims that edition."""
        newer = release_1_0.newer_keys(self.written.origin.content) if self.edition == 1 else ()
        for key in dict.fromkeys(newer):
            yield Difference(f"design.text, {key}", "present", _UNKNOWN_KEY)

    def changed_revisions(self) -> Iterator[Difference]:
        for name in revised(self.claimed, self.today):
            if name not in _STILL_CALCULATED or self.claimed[name] > self.today[name]:
                yield Difference(name, self.claimed[name], self.today[name])

    def changed_defaults(self) -> Iterator[Difference]:
        then = plain(self.solved.inputs.defaults)
        now = plain(resolve(self.written.tables).defaults)
        used = settings_in(self.design.tables.report, self.replay.settings)
        usual = settings_in(self.written.tables.report, simulation_settings(self.written, {}))
        then, now = then | used, now | usual
        for key in dict.fromkeys([*now, *then]):
            # The check `smallest_arm` tells of the minimum, for the few records that it would move.
            if then.get(key) != now.get(key) and key != FEWEST_IN_ARM:
                yield Difference(key, then.get(key, ABSENT), now.get(key, ABSENT))

    def _possible_revisions(self) -> dict[str, int]:
        """Return the record's revisions, with today's in place of any that never existed."""
        revisions = dict(self.today)
        for name in revised(self.claimed, self.today):
            if name in SIMULATOR or 0 < self.claimed[name] < self.today[name]:
                revisions[name] = self.claimed[name]
        return revisions | {"record": self.edition, "checks": self.edition}


def _simulation_part(archived: Content) -> object:
    """Return the part of a record that states the simulation's settings.

    A size by simulation has a number of trials of its own, which is not the setting.
    """
    scenarios = archived.get("scenarios")
    holders = [archived, *scenarios] if isinstance(scenarios, list) else [archived]
    size = next(filter(None, (table_at(each, "size_by_simulation") for each in holders)), {})
    return archived.get("simulation") or {k: v for k, v in size.items() if k != "trials"}


def _at_archived_points(fresh: Record, archived: Content, design: SolvedDesign) -> Record:
    """Recalculate the curves at the points that the record archived.

    A curve without usable points stays as it is drawn today, and so shows as different.
    """
    drawn, stored = fresh.sensitivity, archived.get("sensitivity")
    trial = trial_size(design.plan, fresh.recommendation)
    makers = sweepers(design.model, design.plan, trial, fresh.revisions["sweeps"])
    panels = tuple(
        _curve(panel, value_at(stored, "panels", at), partial(panel_point, design, panel.name))
        for at, panel in enumerate(drawn.panels)
    )
    sweeps = tuple(
        _curve(sweep, value_at(stored, "sweeps", at), makers[at].point)
        for at, sweep in enumerate(drawn.sweeps)
    )
    totals, curves = value_at(stored, "power_curves", "analyzed"), drawn.power_curves
    curves = _redrawn(totals, curves.analyzed, partial(power_curves, design, fresh)) or curves
    robustness = fresh.robustness
    if robustness and robustness.surface:
        factors = value_at(archived, "robustness", "surface", "factors")
        draw = partial(robustness_of, design, trial)
        robustness = _redrawn(factors, robustness.surface.factors, draw) or robustness
    if sizes := drawn.cluster_sizes:
        point = partial(panel_point, design, sizes.name)
        sizes = _curve(sizes, value_at(stored, "cluster_sizes"), point)
    sensitivity = replace(
        drawn, panels=panels, sweeps=sweeps, power_curves=curves, cluster_sizes=sizes
    )
    return replace(fresh, sensitivity=sensitivity, robustness=robustness)


def _curve(curve: Curve, stored: object, point: Callable[[float], Point]) -> Curve:
    """Return the curve at the stored points, or as it is if they are today's or unusable."""
    points = value_at(stored, "points")
    values = [value_at(each, "value") for each in points] if isinstance(points, list) else None
    today = [each.value for each in curve.points]
    redrawn = _redrawn(values, today, lambda places: tuple(map(point, places)))
    return replace(curve, points=redrawn or curve.points)


def _redrawn(places: Any, today: Sequence[float], draw: Callable[[list[float]], T]) -> T | None:
    """Draw at the archived places. Return None if they are today's, or make no curve."""
    if not isinstance(places, list) or not all(type(place) in (int, float) for place in places):
        return None
    same = len(places) == len(today) and all(map(math.isclose, places, today))
    if same or len(set(places)) < max(len(places), _FEWEST_POINTS):
        return None
    try:
        return draw([float(place) for place in places])
    except (ArithmeticError, ValueError, TypeError):  # Such as a negative size, or an empty arm.
        return None


def _with_amendment(fresh: Record, archived: Content) -> tuple[Record, bool]:
    """Add `previous` and `changes`, and say whether the earlier answer was recalculated."""
    stored = TypeAdapter(Previous).validate_python(archived["previous"])
    version = stored.version()
    previous = replace(stored, design=replace(embed(version.design), name=stored.design.name))
    formulas = revised(version.provenance.revisions, revisions_for(resolve(version.design.tables)))
    # An amendment may exist because other software, or another formula, gave another answer.
    comparable = stored.medreport == value_at(archived, "software", "medreport") and not any(
        name.startswith(SIZING_FORMULAS) for name in formulas
    )
    if comparable:
        previous = _recalculated(previous, version)
    else:  # The answer is taken as archived, but the values must still be those of its design.
        stated = {**version.provenance.defaults, **version.supplied}
        previous = replace(previous, values={k: stated.get(k, v) for k, v in stored.values.items()})
    made_with = {name: str(number) for name, number in table_at(archived, "software").items()}
    own = replace(fresh, software=made_with).as_previous()
    if "revisions" not in archived:
        own = replace(own, provenance=provenance_in_1_0(own.medreport))
    changes = compare(previous.version(), own.version())
    return replace(fresh, previous=previous, changes=changes), comparable


def _recalculated(previous: Previous, version: DesignVersion) -> Previous:
    """Recalculate the earlier answer, but not its simulations, of which too little is stored."""
    stated, revisions = version.provenance, version.provenance.revisions
    design, edition = with_settings(version.design, stated.settings), edition_of(revisions)
    defaults = input_defaults(design, plain(stated.defaults), defaulted_keys(edition))
    solved = solved_design(design, defaults)
    simulated = stated.size_by_simulation
    if simulated and (simulated.n < 1 or simulated.estimand not in solved.plan.by_id):
        simulated = None
    simulated = simulated and replace(simulated, stretch={})  # The answer does not rest on it.
    calculation = calculation_of(solved, design.sources, simulated=simulated)
    answer, later = answer_of(calculation), checks_added_since(edition)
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
