"""Assembles the design that a pilot implies."""

import contextlib
import math
import re
import textwrap
from dataclasses import dataclass, replace
from typing import Any

from medreport.core import limits
from medreport.core.errors import IncoherentDesignError, InputError
from medreport.core.progress import Progress, no_progress
from medreport.core.text import printable, series
from medreport.data.dataset import Dataset
from medreport.data.messages import Doubt
from medreport.data.request import Request
from medreport.design.loader import load
from medreport.design.uncertainty import read_ranges
from medreport.design.writer import design_text
from medreport.inference import RECOMMENDED_TEST
from medreport.keys.key import MEDIATORS, mediator_in, path_of
from medreport.outcomes.link import BASELINE_RATIO
from medreport.pilot import baseline, clusters, dispersion, follow_up
from medreport.pilot.disagreements import disagreements
from medreport.pilot.fitting import FittedPilot, Options, fit_pilot
from medreport.pilot.offers import Offer, comments_by_table, offers_for
from medreport.pilot.resampling import INTERVAL_LEVEL, intervals_of, resampled_fits, resampled_power
from medreport.planning.solving import solved
from medreport.randomization.clusters import MEDIATOR_ICC, OUTCOME_ICC

_DIGITS = 8
_HEADING = """Written by `medreport calibrate`; [pilot] below describes the data.
A pilot's effects are noisy. Where you can, replace them with the smallest effects that
would matter, and say so under [sources]. Names under [trial] will improve the prose."""
_RANGES_HEADING = """## The pilot's intervals, as ranges for the trial's overall chance of success.
## To use them, remove the "# " from the lines below. Edit any whose value you have changed."""
_NOT_RESAMPLED = "An effect whose N is beyond the limit for simulation was not resampled."
_RAISED = "The pilot's estimate, raised to agree with the other ICC."
_MOST_ARMS_NAMED = 8
_LEAST_ICC = 0.001


@dataclass(frozen=True)
class PilotDesign:
    text: str
    """The design file, with its comments."""
    offers: tuple[Offer, ...]
    doubts: tuple[Doubt, ...]
    """The warnings that arose in fitting. The dataset holds the others."""


def design_from_pilot(
    dataset: Dataset, options: Options, progress: Progress = no_progress
) -> PilotDesign:
    fitted = fit_pilot(dataset, options)
    if options.test is None and (fitted.trial.clusters or not fitted.kind.estimator.in_paper):
        options = replace(options, test=RECOMMENDED_TEST.name)  # It is such a design's default.
    if fitted.trial.clusters and fitted.kind.has_one_event:  # Without them it would be weighting.
        options = replace(options, method=options.method or fitted.kind.methods[0])
    content = _rounded(_inputs(fitted, options))
    try:
        tables = load(content).tables
    except InputError as error:
        raise _out_of_range(error, dataset.request) from None
    pilot, doubts, raised = _pilot_table(fitted), fitted.doubts, dict[str, float]()
    if fitted.trial.clusters:
        raised, conflicts = clusters.coherent_iccs(content, fitted.trial)
        content["cluster"] |= raised
        content["sources"] |= {f"cluster.{key}": _RAISED for key in raised}
        doubts += conflicts
    # A range about an estimate that was replaced would contradict the design.
    rangeless = (*fitted.fit.implied, *((MEDIATOR_ICC, OUTCOME_ICC) if raised else ()))
    if found := dispersion.coherent_dispersion(content):
        content["outcome"]["dispersion"], doubt = found
        content["sources"][dispersion.KEY] = dispersion.SOURCE
        doubts, rangeless = (*doubts, doubt), (*rangeless, dispersion.KEY)
    refits, causes = resampled_fits(fitted, options, progress)
    doubts += causes
    with contextlib.suppress(IncoherentDesignError):  # The caller reports it.
        design = solved(load(content).tables)
        doubts += tuple(disagreements(design, fitted, refits, options, progress))
    if options.bootstrap:
        failed = options.bootstrap - len(refits)
        pilot["bootstrap"] = {"resamples": options.bootstrap, "failed": failed}
        pilot["bootstrap"] |= {"seed": options.seed, "level": INTERVAL_LEVEL}
        intervals = intervals_of(fitted.fit, refits)
        pilot["intervals"] = [i for i in intervals if i["input"] not in fitted.not_resampled]
    if options.resamples:
        with contextlib.suppress(IncoherentDesignError):  # The caller reports it.
            design = solved(tables)
            pilot["resampling"] = resampled_power(fitted, design, options, progress)
            if len(pilot["resampling"]) < len(design.plan.natural):
                pilot["notes"].append(_NOT_RESAMPLED)
    content["pilot"] = _rounded({key: value for key, value in pilot.items() if value != []})
    offers = offers_for(fitted, options)
    text = design_text(content, _heading(*dataset.doubts, *doubts), comments_by_table(offers))
    ranges = _commented_ranges(content["pilot"].get("intervals", []), rangeless)
    return PilotDesign(text + ranges, offers, doubts)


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
        remark = ""
        if name in (MEDIATOR_ICC, OUTCOME_ICC) and ends["low"] < _LEAST_ICC < interval["estimate"]:
            ends["low"], remark = _LEAST_ICC, f"  # From {ends['low']}: a range cannot reach 0."
        if interval["input"] not in implied and read_ranges({name: ends}, []):
            lines.append(f"{name} = {{ low = {ends['low']}, high = {ends['high']} }}{remark}")
    commented = "".join(f"# {line}\n" for line in ["[uncertainty]", *lines])
    return f"\n{_RANGES_HEADING}\n{commented}" if lines else ""


def _inputs(fitted: FittedPilot, options: Options) -> dict[str, Any]:
    dataset, content = fitted.dataset, dict[str, Any](format=1)
    if names := dataset.arms.names:
        content["trial"] = vars(names.map(printable))
    content["design"] = _design_table(dataset, options)
    *mediators, outcome = (
        dict[str, Any](name=variable.name, type=variable.type)
        for variable in (*dataset.mediators, dataset.outcome)
    )
    by_id = {name: {"id": name} | entry for name, entry in zip(fitted.ids, mediators, strict=False)}
    content |= {MEDIATORS: list(by_id.values())} if by_id else {"mediator": mediators[0]}
    content["outcome"], values = outcome, fitted.fit.values
    if dataset.request.time_unit:
        content[follow_up.TABLE] = follow_up.follow_up_table(dataset)
    covariates = list(dict.fromkeys(dataset.terms.owners))
    flags = {"method": options.method, "test": options.test}
    chosen = {key: value for key, value in flags.items() if value is not None}
    named = {f"analysis.{key}": value for key, value in chosen.items()}
    usual = {path_of(k)[1]: v for k, v in fitted.kind.estimator.defaults(named).items()}
    content["effects"] = {}
    content["analysis"] = {"covariates": covariates, **chosen, **usual}
    if dataset.cluster_sizes:
        content["design"]["randomization"], content["cluster"] = "cluster", {}
        values = clusters.size_values(dataset) | values
    source = f"Estimated from the pilot data ({sum(dataset.rows_used):,} participants)."
    sources = {} if options.allocation else {"design.allocation": "The pilot's own allocation."}
    sources |= {f"{follow_up.TABLE}.dropout": source} if dataset.request.time_unit else {}
    stated = values | {(key, None): 0.0 for key in fitted.fit.matrices}
    for (key, arm), value in stated.items():
        if key in fitted.fit.implied:
            continue
        first, *_, name = path_of(key)
        mediator = mediator_in(key)
        table: dict[str, Any] = by_id[mediator] if mediator else content[first]
        table[name] = table.get(name, {}) | {arm: value} if arm else value
        table[name] = fitted.fit.matrices.get(key, table[name])
        sources[key] = source
    if dataset.outcome.categories:
        outcome |= _categories(dataset, outcome["probabilities"])
    return {key: table for key, table in content.items() if table} | {"sources": sources}


def _categories(dataset: Dataset, shares: list[float]) -> dict[str, Any]:
    """The fit cannot see an empty category at the top. It too gets half a participant."""
    names = dataset.outcome.categories
    shares = shares + [0.5 / dataset.rows_used.control] * (len(names) - len(shares))
    least, whole = limits.RAREST_CATEGORY, math.fsum(shares)
    return {
        "probabilities": [max(share / whole, least) for share in shares],
        "categories": list(map(printable, names)),
    }


def _design_table(dataset: Dataset, options: Options) -> dict[str, Any]:
    control, treated = map(_number, options.allocation) if options.allocation else dataset.units
    plan = {
        "alpha": _number(options.alpha),
        "sides": options.sides,
        "power": _number(options.power),
    }
    plan["allocation"] = {"control": control, "treated": treated}
    first, by_arm, second = (options.attrition or "0").partition(":")
    pair = {"control": _number(first), "treated": _number(second)}
    plan["attrition"] = pair if by_arm else pair["control"]
    return plan | ({"estimands": list(options.estimands)} if options.estimands else {})


def _pilot_table(fitted: FittedPilot) -> dict[str, Any]:
    dataset, trial = fitted.dataset, fitted.trial
    notes = [*_other_arms(dataset), *dataset.terms.notes, *fitted.fit.notes]
    notes += clusters.icc_notes(dataset, trial) if trial.clusters else ()
    if early := sum(dataset.censored_early):
        notes.append(
            f"Of those used, {early:,} left before the end of follow-up without the event, and "
            "count as at risk until then."
        )
    if early := int(dataset.with_outcome.ended_early.sum()):
        notes.append(
            f"Another {early:,} had the event or left by the mediator's time, and count only "
            "toward the arms' probabilities and dropout."
        )
    model = fitted.analysis.pilot_description
    model += baseline.DESCRIPTION * ((BASELINE_RATIO, None) in fitted.fit.values)
    return {
        "file": printable(dataset.request.data.name),
        "sha256": dataset.sha256,
        "rows_used": vars(dataset.rows_used),
        "rows_left_out": dataset.rows_left_out,
        "missing": [vars(gap) for gap in dataset.gaps],
        "model": model + clusters.DESCRIPTION * bool(trial.clusters),
        "coding": dataset.coding,
        "notes": notes,
    }


def _other_arms(dataset: Dataset) -> list[str]:
    column, others = dataset.arms.column, dataset.arms.others
    if not others:
        return []
    names = [f'"{column.label(level)}"' for level in others[:_MOST_ARMS_NAMED]]
    names += ["others"] * (len(others) > len(names))
    size = len(column.places_of(*others))
    return [f"The data hold {size:,} more, assigned to {series(names)}, who are not counted here."]


def _number(text: str) -> object:
    """Read a flag's number. Anything else, such as "80%", is left for the design's reader."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text


def _rounded(value: Any, is_ratio: bool = False) -> Any:
    if isinstance(value, dict):
        about = str(value.get("input", ""))
        return {
            key: _rounded(item, any(name.endswith("_ratio") for name in (key, about)))
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    if not isinstance(value, float):
        return value
    # The ratio for a small unit of the mediator has its digits in its distance from 1.
    zeros = max(-math.floor(math.log10(abs(value - 1))) - 1, 0) if is_ratio and value != 1 else 0
    return float(f"{value:.{_DIGITS + zeros}g}")


def _out_of_range(error: InputError, request: Request) -> InputError:
    problems = []
    for problem in error.problems:
        table, *path = re.split(r"[.\[\]]+", problem.key or "")
        if table in ("design", "analysis") and path[:1] != ["mediator_correlation"]:
            remedy = problem.remedy.replace(", in quotes", "")
            problems.append(replace(problem, key=f"--{path[0]}", remedy=remedy))
            continue
        rule = f"The pilot gives {problem.key} = {problem.value}. {problem.rule}"
        remedy = "Use another threshold, other covariates or more data."
        columns = {"mediator": request.mediators[0], "cluster": request.cluster}
        column = None if table in (MEDIATORS, "design") else columns.get(table, request.outcome)
        if table == "cluster":
            remedy = "Check that the column names what was randomized."
        elif problem.key == BASELINE_RATIO:
            remedy = "Check that no covariate is made from the outcome, or leave out --adjust."
        elif table in ("outcome", follow_up.TABLE) and request.time:
            remedy = "Give a --follow-up by which some, and not all, have had the event."
        elif "mediator_" in (problem.key or "") and (problem.key or "").endswith("_ratio"):
            rule = f"The pilot's {problem.key} is out of range. {problem.rule}"
            remedy = "It is the ratio for one unit, so give the mediator in a smaller unit."
            column = column and request.mediators[0]
        problems += request.refusal(rule, remedy, column).problems
    return InputError(*problems)
