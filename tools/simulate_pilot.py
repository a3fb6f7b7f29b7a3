"""Writes examples/simulated-pilot.csv: invented data for a fictional blood pressure pilot."""

import csv
from pathlib import Path

import numpy as np

SIZE = 240
TARGET = Path(__file__).parents[1] / "examples/simulated-pilot.csv"


def main() -> None:
    random = np.random.default_rng(2026)
    treated = random.permutation(np.arange(SIZE) % 2)
    age = random.normal(61, 9, SIZE).round()
    baseline = random.normal(154, 11, SIZE).round()
    site = random.choice(["north", "south", "west"], SIZE)
    latent = 0.04 * (age - 61) - 0.02 * (baseline - 154) + 0.65 * treated + random.normal(size=SIZE)
    doses = np.clip(74 + 13 * latent, 0, 100).round()
    pressure = 149 + 0.5 * (baseline - 154) - 3 * treated - 8 * (doses >= 80)
    pressure = (pressure + random.normal(0, 12, SIZE)).round()
    lost = random.random(SIZE) < 0.05
    with TARGET.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["Simulated data for a fictional pilot. No real person is described here."])
        writer.writerow(["arm", "age", "baseline_sbp", "site", "doses_taken", "sbp"])
        for row in range(SIZE):
            arm = "coaching" if treated[row] else "usual care"
            outcome = "NA" if lost[row] else int(pressure[row])
            writer.writerow(
                [arm, int(age[row]), int(baseline[row]), site[row], int(doses[row]), outcome]
            )


if __name__ == "__main__":
    main()
