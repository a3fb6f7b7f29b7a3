"""Recalculates a record's curves at the points that it archived."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from medreport.audit.checksum import Content
from medreport.audit.record import Record
from medreport.audit.untrusted import part_of
from medreport.planning.appraisal import trial_size
from medreport.planning.calibration import CalibratedDesign
from medreport.planning.points import Point
from medreport.planning.robustness import robustness_of
from medreport.planning.sensitivity import Panel, panel_point, power_curves
from medreport.planning.sweeps import Sweep, sweepers

_FEWEST_POINTS = 3
Curve = TypeVar("Curve", Panel, Sweep)
T = TypeVar("T")


def at_archived_points(fresh: Record, archived: Content, design: CalibratedDesign) -> Record:
    """A curve without usable points stays as it is drawn today, and so shows as different."""
    drawn, stored = fresh.sensitivity, archived.get("sensitivity")
    trial = trial_size(design.plan, fresh.recommendation)
    makers = sweepers(design.model, design.plan, trial, fresh.revisions["sweeps"])
    panels = tuple(
        _curve(panel, part_of(stored, "panels", at), partial(panel_point, design, panel.name))
        for at, panel in enumerate(drawn.panels)
    )
    sweeps = tuple(
        _curve(sweep, part_of(stored, "sweeps", at), makers[at].point)
        for at, sweep in enumerate(drawn.sweeps)
    )
    totals, curves = part_of(stored, "power_curves", "analyzed"), drawn.power_curves
    curves = _redrawn(totals, curves.analyzed, partial(power_curves, design, fresh)) or curves
    robustness = fresh.robustness
    if robustness and robustness.surface:
        factors = part_of(archived, "robustness", "surface", "factors")
        draw = partial(robustness_of, design, trial)
        robustness = _redrawn(factors, robustness.surface.factors, draw) or robustness
    sizes = drawn.cluster_sizes
    if sizes:
        sizes = _curve(
            sizes, part_of(stored, "cluster_sizes"), partial(panel_point, design, sizes.name)
        )
    sensitivity = replace(
        drawn, panels=panels, sweeps=sweeps, power_curves=curves, cluster_sizes=sizes
    )
    return replace(fresh, sensitivity=sensitivity, robustness=robustness)


def _curve(curve: Curve, stored: object, point: Callable[[float], Point]) -> Curve:
    points = part_of(stored, "points")
    values = [part_of(each, "value") for each in points] if isinstance(points, list) else None
    today = [each.value for each in curve.points]
    redrawn = _redrawn(values, today, lambda places: tuple(map(point, places)))
    return replace(curve, points=redrawn or curve.points)


def _redrawn(places: Any, today: Sequence[float], draw: Callable[[list[float]], T]) -> T | None:
    """None where today's points will do, or the archived ones make no curve."""
    if not isinstance(places, list) or not all(type(place) in (int, float) for place in places):
        return None
    same = len(places) == len(today) and all(map(math.isclose, places, today))
    if same or len(set(places)) < max(len(places), _FEWEST_POINTS):
        return None
    try:
        return draw([float(place) for place in places])
    except (ArithmeticError, ValueError, TypeError):  # Such as a negative size, or an empty arm.
        return None
