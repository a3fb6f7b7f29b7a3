"""The cost of one simulated trial, and memory against the number of trials.

Usage: python benchmarks/simulation.py [--statsmodels]
"""

import argparse
import statistics
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from extended_designs import OUTCOMES
from measure import EXAMPLES, MEDREPORT, Targets, processor_seconds, run, seconds
from power import realistic, with_keys, with_test
from scipy.special import ndtr
from speed import TIMING, mixed

import medreport
from medreport.audit.validation import reference_designs
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.estimation.samples import Trials
from medreport.planning.simulated_size import runner_for
from medreport.planning.solving import solved

TRIALS, ROUNDS = 2620, 15
RISK_MODELS = ("continuous_binary", "continuous_time_to_event", "binary_time_to_event")
PEER_TRIALS, PEER_ROUNDS = 10, 7
SPEEDUP, EXTENDED_SPEEDUP = 20, 10


def sizing_cost(stated: dict) -> tuple[float, str]:
    """In trials of the same size, each with every analysis of a design that names no test."""
    design = solved(medreport.load(stated).tables)
    population = design.model.estimator.population(Covariates("score"))
    simulated = medreport.load(stated | {"analysis": {"test": "joint", "sizing": "simulation"}})
    arms = medreport.calculate(simulated).recommendation.analyzed.arms
    trials = partial(runner_for(design, 10_000, seed=1).count, population, arms, 0, "")
    ratios = [seconds(partial(medreport.calculate, simulated)) / seconds(trials) for _ in range(3)]
    return 10_000 * statistics.median(ratios), "trials"


def fit_with_statsmodels(trials: Trials, stated: dict) -> None:
    """The regressions of each trial's natural effects, with their standard errors.

    A count or an ordinal outcome also needs a regression for its total effect.
    """
    import statsmodels.api as sm
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    outcome, count = stated["outcome"].get("type"), trials.mediators.shape[1]
    by_probit = "prevalence" in stated.get("mediator", {})
    for at, x in enumerate(trials.regressors(with_mediator=True)):
        y, before = trials.outcome[at], x[:-count].T
        fits = [
            sm.Probit(each, before).fit(disp=0) if by_probit else sm.OLS(each, before).fit()
            for each in trials.mediators[at]
        ]
        if outcome == "time-to-event":
            fits.append(sm.PHReg(trials.times[at], x[1:].T, status=y).fit())
        elif outcome == "count":
            fits += [sm.NegativeBinomial(y, terms.T).fit(disp=0) for terms in (x, x[:2])]
        elif outcome == "ordinal":
            models = (OrderedModel(y, terms.T, distr="logit") for terms in (x[1:], x[1:2]))
            fits += [model.fit(method="bfgs", disp=0) for model in models]
        else:
            fits.append(sm.Logit(y, x.T).fit(disp=0) if outcome else sm.OLS(y, x.T).fit())
        # Near the Poisson boundary, statsmodels may give no errors.
        assert all(np.isfinite(fit.bse).all() or outcome == "count" for fit in fits)


def peer_designs() -> Iterator[tuple[str, dict, int]]:
    """Yield a name, a design, and how many times faster than statsmodels it should be."""
    for model in RISK_MODELS:
        plain = next(realistic(model, seed=1))
        yield model, plain, SPEEDUP
        added = with_keys(plain, "outcome", baseline_ratio=2)
        if model.endswith("time_to_event"):
            yield f"{model}, follow-up", added | {"follow_up": TIMING}, SPEEDUP
        else:
            yield f"{model}, baseline", added, SPEEDUP
    for outcome, key in product(("count", "ordinal"), ("shift", "prevalence")):
        design = next(d for d in realistic(outcome, seed=1) if key in d.get("mediator", {}))
        yield f"{outcome}, {design['mediator']['type']} mediator", design, EXTENDED_SPEEDUP
    for outcome in OUTCOMES:
        yield f"three mixed, {outcome}", mixed(outcome, "bbc"), EXTENDED_SPEEDUP


def against_statsmodels(targets: Targets) -> None:
    """medreport draws, fits and tests, on one thread; statsmodels only fits."""
    for model, stated, speedup in peer_designs():
        design, arms = solved(medreport.load(stated).tables), PerArm(250, 250)
        population = design.model.estimator.population(Covariates("score"))
        runner = replace(runner_for(design, TRIALS, seed=1), threads=1)
        own = partial(runner.count, population, arms, 0, "")
        drawn = population.draw(np.random.default_rng(1), PEER_TRIALS, arms)
        peer = partial(fit_with_statsmodels, drawn, stated)
        pairs = [
            (processor_seconds(own) / TRIALS, processor_seconds(peer) / PEER_TRIALS)
            for _ in range(PEER_ROUNDS)
        ]
        cost, theirs = (1000 * statistics.median(each) for each in zip(*pairs, strict=True))
        name = f"{model} ({cost:.3f} ms; statsmodels {theirs:.1f})"
        targets.report(name, 100 * statistics.median(a / b for a, b in pairs), "%", 100 / speedup)


def against_individuals(targets: Targets) -> None:
    """2,000 trials of 40 clusters of 20, over the same trials without clusters."""
    cluster = {"size": 20, "size_cv": 0.4, "mediator_icc": 0.05, "outcome_icc": 0.06}
    for model in (
        "continuous_continuous",
        "continuous_binary",
        "several_continuous",
        "several_binary",
    ):
        alone, works = with_test(next(realistic(model, seed=1)), "joint"), []
        grouped = alone | {"design": alone["design"] | {"randomization": "cluster"}}
        for stated in (grouped | {"cluster": cluster}, alone):
            design = solved(medreport.load(stated).tables)
            runner = replace(runner_for(design, 2000, seed=1), threads=1)
            population = design.population(Covariates("score"))
            works.append(partial(runner.count, population, PerArm(400, 400), 0, ""))
        ratio = statistics.median(seconds(works[0]) / seconds(works[1]) for _ in range(5))
        targets.report(f"{model}, in clusters", ratio, "times", 5)


def memory(targets: Targets) -> None:
    """First, and before statsmodels loads: a child's peak memory starts from this process's."""
    simulate = [*MEDREPORT, "simulate", EXAMPLES / "smoking.toml"]
    for n, trials, covariates in [
        (500, 2000, "score"),
        (500, 100_000, "score"),
        (200_000, 6, "mixed"),
    ]:
        used = run([*simulate, "--n", n, "--trials", trials, "--covariates", covariates])
        targets.report(
            f"memory, {trials:,} trials of {n:,}, {covariates}", used.megabytes, "MB", 500
        )


def main() -> None:
    targets, values = Targets(), np.random.default_rng(1).standard_normal(500)
    parser = argparse.ArgumentParser()
    parser.add_argument("--statsmodels", action="store_true", help="only compare with statsmodels")
    if parser.parse_args().statsmodels:
        against_statsmodels(targets)
        targets.finish()
    memory(targets)
    against_statsmodels(targets)
    against_individuals(targets)
    for entry in reference_designs("independent")[:2]:
        design = solved(medreport.load(entry["design"]).tables)
        population = design.model.estimator.population(Covariates("score"))
        usual = runner_for(design, TRIALS, seed=1)
        for runner in (replace(usual, threads=1), usual):
            work = partial(runner.count, population, PerArm(250, 250), 0, "")
            pairs = [
                (seconds(work) / TRIALS, seconds(partial(ndtr, values), 20_000))
                for _ in range(ROUNDS)
            ]
            cost = statistics.median(trial for trial, _ in pairs)
            name = f"{entry['name']}, threads: {runner.threads} ({1000 * cost:.3f} ms a trial)"
            targets.report(name, statistics.median(t / one for t, one in pairs), "passes", 25)
    for entry in reference_designs("independent")[:2]:
        targets.report(
            f"sizing by simulation, {entry['name']}", *sizing_cost(entry["design"]), 20_000
        )
    targets.finish()


if __name__ == "__main__":
    main()
