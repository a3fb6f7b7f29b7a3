"""The cost of one simulated trial, and memory against the number of trials."""

import statistics
from dataclasses import replace
from functools import partial

import numpy as np
from measure import EXAMPLES, MEDREPORT, Targets, run, seconds
from scipy.special import ndtr

import medreport
from medreport.audit.validation import reference_designs
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.planning.calibration import calibrated
from medreport.planning.simulated_size import runner_for

TRIALS, ROUNDS = 2620, 15


def sizing_cost(stated: dict) -> tuple[float, str]:
    """In trials of the same size, each with every analysis of a design that names no test."""
    design = calibrated(medreport.load(stated).tables)
    population = design.model.population(Covariates("score"))
    simulated = medreport.load(stated | {"analysis": {"test": "joint", "sizing": "simulation"}})
    arms = medreport.calculate(simulated).recommendation.analyzed.arms
    trials = partial(runner_for(design, 10_000, seed=1).count, population, arms, 0, "")
    ratios = [seconds(partial(medreport.calculate, simulated)) / seconds(trials) for _ in range(3)]
    return 10_000 * statistics.median(ratios), "trials"


def main() -> None:
    targets, values = Targets(), np.random.default_rng(1).standard_normal(500)
    for entry in reference_designs("independent")[:2]:
        design = calibrated(medreport.load(entry["design"]).tables)
        population = design.model.population(Covariates("score"))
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
    targets.finish()


if __name__ == "__main__":
    main()
