"""The cost of one simulated trial, and memory against the number of trials."""

import statistics
from dataclasses import replace
from functools import partial

import numpy as np
from measure import EXAMPLES, MEDREPORT, Targets, run, seconds
from power import realistic, with_test
from scipy.special import ndtr

import medreport
from medreport.audit.validation import reference_designs
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.estimation.samples import Trials
from medreport.planning.simulated_size import runner_for
from medreport.planning.solving import solved

TRIALS, ROUNDS = 2620, 15
RISK_MODELS = ("continuous_binary", "continuous_time_to_event", "binary_time_to_event")
PEER_TRIALS, SPEEDUP = 20, 20


def sizing_cost(stated: dict) -> tuple[float, str]:
    """In trials of the same size, each with every analysis of a design that names no test."""
    design = solved(medreport.load(stated).tables)
    population = design.model.estimator.population(Covariates("score"))
    simulated = medreport.load(stated | {"analysis": {"test": "joint", "sizing": "simulation"}})
    arms = medreport.calculate(simulated).recommendation.analyzed.arms
    trials = partial(runner_for(design, 10_000, seed=1).count, population, arms, 0, "")
    ratios = [seconds(partial(medreport.calculate, simulated)) / seconds(trials) for _ in range(3)]
    return 10_000 * statistics.median(ratios), "trials"


def fit_with_statsmodels(trials: Trials, binary_mediator: bool) -> None:
    """Both regressions of each trial, with their standard errors."""
    import statsmodels.api as sm

    for at, x in enumerate(trials.regressors(with_mediator=True)):
        if binary_mediator:
            first = sm.Probit(trials.mediator[at], x[:-1].T).fit(disp=0)
        else:
            first = sm.OLS(trials.mediator[at], x[:-1].T).fit()
        if trials.times is None:
            second = sm.Logit(trials.outcome[at], x.T).fit(disp=0)
        else:
            second = sm.PHReg(trials.times[at], x[1:].T, status=trials.outcome[at]).fit()
        assert np.isfinite([*first.bse, *second.bse]).all()


def against_statsmodels(targets: Targets) -> None:
    """medreport draws, fits and tests, on one thread; statsmodels only fits."""
    for model in RISK_MODELS:
        stated, arms = next(realistic(model, seed=1)), PerArm(250, 250)
        design = solved(medreport.load(stated).tables)
        population = design.model.estimator.population(Covariates("score"))
        runner = replace(runner_for(design, TRIALS, seed=1), threads=1)
        own = partial(runner.count, population, arms, 0, "")
        drawn = population.draw(np.random.default_rng(1), PEER_TRIALS, arms)
        peer = partial(fit_with_statsmodels, drawn, "prevalence" in stated["mediator"])
        pairs = [(seconds(own) / TRIALS, seconds(peer) / PEER_TRIALS) for _ in range(ROUNDS)]
        cost, theirs = (1000 * statistics.median(each) for each in zip(*pairs, strict=True))
        name = f"{model} ({cost:.3f} ms; statsmodels {theirs:.1f})"
        targets.report(name, 100 * statistics.median(a / b for a, b in pairs), "%", 100 / SPEEDUP)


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
