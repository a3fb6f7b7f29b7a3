"""Assembles the design that a pilot implies."""

import contextlib
from dataclasses import replace
from typing import Any

from medreport.core.errors import IncoherentDesignError, InputError
from medreport.core.progress import Progress, no_progress
from medreport.core.text import printable
from medreport.design.loader import load
from medreport.design.uncertainty import read_ranges
from medreport.design.writer import design_text
from medreport.models.pilot import PilotFit
from medreport.pilot.dataset import Dataset, read_dataset
from medreport.pilot.fitting import INTERVAL_LEVEL, bootstrap_intervals, fit_pilot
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


def design_from_pilot(request: Request, progress: Progress = no_progress) -> str:
    """The text of a commented design file."""
    dataset = read_dataset(request)
    fit = fit_pilot(dataset, request)
    if request.resamples and not fit.reestimate:
        rule = f"The resampling check is not available for a {dataset.mediator.type} mediator."
        remedy = "Leave out --resample, and run `medreport simulate` on the design."
        raise request.refusal(rule, remedy, request.mediator)
    content = _rounded(_inputs(dataset, fit, request))
    try:
        tables = load(content).tables
    except InputError as error:
        raise _out_of_range(error, request) from None
    pilot = _description(dataset, fit, request)
    if request.bootstrap:
        intervals, failed = bootstrap_intervals(dataset, fit, request, progress)
        pilot["bootstrap"] = {"resamples": request.bootstrap, "failed": failed}
        pilot["bootstrap"] |= {"seed": request.seed, "level": INTERVAL_LEVEL}
        pilot["intervals"] = intervals
    if request.resamples and fit.reestimate:
        with contextlib.suppress(IncoherentDesignError):  # The caller reports it.
            design = calibrated(tables)
            pilot["resampling"] = resampled_power(
                dataset.trial, fit.reestimate, design, request, progress
            )
            if len(pilot["resampling"]) < len(design.plan.natural):
                pilot["notes"].append(_NOT_RESAMPLED)
    content["pilot"] = _rounded({key: value for key, value in pilot.items() if value != []})
    intervals = content["pilot"].get("intervals", [])
    return design_text(content, _HEADING) + _commented_ranges(intervals, fit.implied)


def _commented_ranges(intervals: list[dict[str, Any]], implied: tuple[str, ...]) -> str:
    lines = []
    for interval in intervals:
        name = ".".join(filter(None, [interval["input"], interval.get("arm")]))
        ends = {"low": interval["lower"], "high": interval["upper"]}
        if interval["input"] not in implied and read_ranges({name: ends}, []):
            lines.append(f"{name} = {{ low = {ends['low']}, high = {ends['high']} }}")
    commented = "".join(f"# {line}\n" for line in ["[uncertainty]", *lines])
    return f"\n{_RANGES_HEADING}\n{commented}" if lines else ""


def _inputs(dataset: Dataset, fit: PilotFit, request: Request) -> dict[str, Any]:
    control, treated = map(_flag, request.allocation) if request.allocation else dataset.rows_used
    plan = {"alpha": _flag(request.alpha), "sides": request.sides, "power": _flag(request.power)}
    plan["allocation"] = {"control": control, "treated": treated}
    plan["attrition"] = _flag(request.attrition or "0")
    content: dict[str, Any] = {"format": 1, "design": plan}
    for table, variable in [("mediator", dataset.mediator), ("outcome", dataset.outcome)]:
        content[table] = {"name": variable.name, "type": variable.type}
    covariates = list(dict.fromkeys(dataset.terms.owners))
    content |= {"effects": {}, "analysis": {"covariates": covariates, **dataset.method.analysis}}
    source = f"Estimated from the pilot data ({sum(dataset.rows_used):,} participants)."
    sources = {} if request.allocation else {"design.allocation": "The pilot's own allocation."}
    for (key, arm), value in fit.values.items():
        if key in fit.implied:
            continue
        table, name = key.split(".")
        content[table][name] = content[table].get(name, {}) | {arm: value} if arm else value
        sources[key] = source
    return content | {"sources": sources}


def _description(dataset: Dataset, fit: PilotFit, request: Request) -> dict[str, Any]:
    return {
        "file": printable(request.data.name),
        "sha256": dataset.sha256,
        "rows_used": vars(dataset.rows_used),
        "rows_left_out": dataset.rows_left_out,
        "missing": dataset.missing,
        "model": dataset.method.description,
        "coding": [dataset.treatment.coding, dataset.mediator.coding, dataset.outcome.coding],
        "notes": [*dataset.terms.notes, *fit.notes],
    }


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
        if table == "design":
            problems.append(replace(problem, key=f"--{name.partition('.')[0]}"))
        else:
            rule = f"The pilot gives {problem.key} = {problem.value}. {problem.rule}"
            remedy = "Use another threshold, other covariates or more data."
            column = request.mediator if table == "mediator" else request.outcome
            problems += request.refusal(rule, remedy, column).problems
    return InputError(*problems)
