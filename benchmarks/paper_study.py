"""Reruns the simulation study of Cui, Yang and Yang: power at each formula N, 500 trials each."""

import statistics

import medreport
from medreport.audit.validation import reference_designs
from medreport.core.estimands import NATURAL_EFFECTS
from medreport.core.vocabulary import CovariateLaw
from medreport.estimation.covariates import Covariates
from medreport.planning.simulated_size import runner_for
from medreport.planning.solving import solved

TRIALS = 500
ANALYSES = ("known_ratio", "fixed_ratio", "two_step")
LAWS: tuple[CovariateLaw, ...] = ("gaussian", "mixed")


def residual_share(name: str) -> float:
    """In the paper, covariates enter the outcome with length 0.4, at an angle ρ to the score."""
    rho = float(name.partition("rho=")[2] or 0.5) * (not name.endswith("r2=0.0"))
    beside_score = 0.4**2 * (1 - rho**2)
    return beside_score / (1 + beside_score)


def powers(entry: dict, law: CovariateLaw, seed: int) -> list[list[float]]:
    """For each natural effect at its own N, the power of the three analyses."""
    design = solved(medreport.load(entry["design"]).tables)
    population = design.model.estimator.population(Covariates(law, residual_share(entry["name"])))
    runner, rows = runner_for(design, TRIALS, seed), []
    for position, name in enumerate(estimand.id for estimand in NATURAL_EFFECTS):
        arms = design.plan.scheme.split_analyzed(design.sized.sizes[name] or 0).arms
        tallies = runner.count(population, arms, position, name)
        rows.append([tallies[analysis].rejections[name] / TRIALS for analysis in ANALYSES])
    return rows


def main() -> None:
    print("outcome     covariates  cells  known_ratio  fixed_ratio  two_step")
    for outcome in ("continuous", "binary"):
        entries = [e for e in reference_designs("published") if e["name"].startswith(outcome)]
        for law in LAWS:
            rows = [row for seed, entry in enumerate(entries) for row in powers(entry, law, seed)]
            means = "".join(
                f"{statistics.mean(column):12.3f}" for column in zip(*rows, strict=True)
            )
            print(f"{outcome:12}{law:12}{len(rows):5}{means}", flush=True)


if __name__ == "__main__":
    main()
