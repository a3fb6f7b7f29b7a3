"""Assembles the design that a pilot implies."""

import contextlib
import re
import textwrap
from dataclasses import dataclass, replace
from typing import Any

from medreport.core.errors import IncoherentDesignError, InputError
from medreport.core.progress import Progress, no_progress
from medreport.core.text import printable, series
from medreport.design.loader import load
from medreport.design.schema import Tables
from medreport.design.uncertainty import read_ranges
from medreport.design.writer import design_text
from medreport.pilot.bootstrap import INTERVAL_LEVEL, bootstrap_intervals
from medreport.pilot.dataset import Dataset
from medreport.pilot.doubts import Doubt
from medreport.pilot.fitting import FittedPilot, fit_pilot
from medreport.pilot.offers import Offer, comments_by_table, offers_for
from medreport.pilot.options import Options
from medreport.pilot.request import Request
from medreport.pilot.resampling import resampled_power
from medreport.planning.calibration import calibrated

_DIGITS = 8
_HEADING = """Written by `medreport calibrate`; [pilot] below describes the data.
A pilot's effects are noisy. Where you can, replace them with the smallest effects that
would matter, and say so under [sources]. Names under [trial] will improve the prose."""
_RANGES_HEADING = """## The pilot's intervals, as ranges for the trial's overall chance of success.
## To use them, remove the "# " from the lines below. Edit any whose value you have changed."""
_NOT_RESAMPLED = "An effect whose N is beyond the limit for simulation was not resampled."
_MOST_ARMS_NAMED = 8


@dataclass(frozen=True)
class PilotDesign:
    text: str
    """That of a commented design file."""
    offers: tuple[Offer, ...]
    doubts: tuple[Doubt, ...]
    """Those that arose in fitting. The dataset holds the others."""


def design_from_pilot(
    dataset: Dataset, options: Options, progress: Progress = no_progress
) -> PilotDesign:
    fitted = fit_pilot(dataset, options)
    content = _rounded(_inputs(fitted, options))
    try:
        tables = load(content).tables
    except InputError as error:
        raise _out_of_range(error, dataset.request) from None
    pilot, doubts = _description(fitted), tuple[Doubt, ...]()
    if options.bootstrap:
        intervals, failed, doubts = bootstrap_intervals(fitted, options, progress)
        pilot["bootstrap"] = {"resamples": options.bootstrap, "failed": failed}
        pilot["bootstrap"] |= {"seed": options.seed, "level": INTERVAL_LEVEL}
        pilot["intervals"] = intervals
    if options.resamples:
        _add_resampling(pilot, fitted, tables, options, progress)
    content["pilot"] = _rounded({key: value for key, value in pilot.items() if value != []})
    offers = offers_for(fitted, options)
    text = design_text(content, _heading(*dataset.doubts, *doubts), comments_by_table(offers))
    ranges = _commented_ranges(content["pilot"].get("intervals", []), fitted.fit.implied)
    return PilotDesign(text + ranges, offers, doubts)


def _add_resampling(
    pilot: dict[str, Any], fitted: FittedPilot, tables: Tables, options: Options, progress: Progress
) -> None:
    assert fitted.fit.reestimate
    with contextlib.suppress(IncoherentDesignError):  # The caller reports it.
        design = calibrated(tables)
        checks = resampled_power(fitted.trial, fitted.fit.reestimate, design, options, progress)
        pilot["resampling"] = checks
        if len(checks) < len(design.plan.natural):
            pilot["notes"].append(_NOT_RESAMPLED)


def _heading(*doubts: Doubt) -> str:
    if not doubts:
        return _HEADING
    topics = printable(series(dict.fromkeys(doubt.topic for doubt in doubts)))
    warning = f"WARNING: calibrate warned of {topics}. Settle that before you rely on this design."
    return f"{_HEADING}\n{textwrap.fill(warning, 96)}"


def _commented_ranges(intervals: list[dict[str, Any]], implied: tuple[str, ...]) -> str:
    lines = []
    for interval in intervals:
        name = ".".join(filter(None, [interval["input"], interval.get("arm")]))
        ends = {"low": interval["lower"], "high": interval["upper"]}
        if interval["input"] not in implied and read_ranges({name: ends}, []):
            lines.append(f"{name} = {{ low = {ends['low']}, high = {ends['high']} }}")
    commented = "".join(f"# {line}\n" for line in ["[uncertainty]", *lines])
    return f"\n{_RANGES_HEADING}\n{commented}" if lines else ""


def _inputs(fitted: FittedPilot, options: Options) -> dict[str, Any]:
    dataset, content = fitted.dataset, dict[str, Any](format=1)
    if names := dataset.arms.names:
        content["trial"] = vars(names.map(printable))
    content["design"] = _plan(dataset, options)
    for table, variable in [("mediator", fitted.mediator), ("outcome", dataset.outcome)]:
        content[table] = {"name": variable.name, "type": variable.type}
    covariates = list(dict.fromkeys(dataset.terms.owners))
    stated = {"method": options.method, "test": options.test}
    chosen = {key: value for key, value in stated.items() if value is not None}
    content["effects"] = {}
    content["analysis"] = {"covariates": covariates, **chosen, **fitted.method.analysis}
    source = f"Estimated from the pilot data ({sum(dataset.rows_used):,} participants)."
    sources = {} if options.allocation else {"design.allocation": "The pilot's own allocation."}
    for (key, arm), value in fitted.fit.values.items():
        if key in fitted.fit.implied:
            continue
        table, name = key.split(".")
        content[table][name] = content[table].get(name, {}) | {arm: value} if arm else value
        sources[key] = source
    return content | {"sources": sources}


def _plan(dataset: Dataset, options: Options) -> dict[str, Any]:
    control, treated = map(_flag, options.allocation) if options.allocation else dataset.rows_used
    plan = {"alpha": _flag(options.alpha), "sides": options.sides, "power": _flag(options.power)}
    plan["allocation"] = {"control": control, "treated": treated}
    plan["attrition"] = _flag(options.attrition or "0")
    return plan | ({"estimands": list(options.estimands)} if options.estimands else {})


def _description(fitted: FittedPilot) -> dict[str, Any]:
    dataset = fitted.dataset
    return {
        "file": printable(dataset.request.data.name),
        "sha256": dataset.sha256,
        "rows_used": vars(dataset.rows_used),
        "rows_left_out": dataset.rows_left_out,
        "missing": [vars(gap) for gap in dataset.gaps],
        "model": fitted.method.description,
        "coding": dataset.coding,
        "notes": [*_other_arms(dataset), *dataset.terms.notes, *fitted.fit.notes],
    }


def _other_arms(dataset: Dataset) -> list[str]:
    others = [rows for rows in dataset.omissions if rows.arm]
    if not others:
        return []
    names = [f'"{rows.arm}"' for rows in others[:_MOST_ARMS_NAMED]]
    names += ["others"] * (len(others) > len(names))
    size = sum(len(rows.places) for rows in others)
    return [f"The data hold {size:,} more, assigned to {series(names)}, who are not counted here."]


def _flag(text: str) -> object:
    """A flag's number. Anything else, such as "80%", is left for the design's own reader."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


def _out_of_range(error: InputError, request: Request) -> InputError:
    problems = []
    for problem in error.problems:
        table, _, name = (problem.key or "").partition(".")
        if table in ("design", "analysis"):
            flag = re.split(r"[.\[]", name)[0]
            remedy = problem.remedy.replace(", in quotes", "")
            problems.append(replace(problem, key=f"--{flag}", remedy=remedy))
        else:
            rule = f"The pilot gives {problem.key} = {problem.value}. {problem.rule}"
            remedy = "Use another threshold, other covariates or more data."
            column = request.mediators[0] if table == "mediator" else request.outcome
            problems += request.refusal(rule, remedy, column).problems
    return InputError(*problems)
