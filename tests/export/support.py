"""Runs exported scripts in R, and compares their results with those of `analyze`."""

import io
import subprocess
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import medreport
from medreport.estimation import newton
from medreport.export.description import Description
from medreport.export.expected import analyzed, results_text
from medreport.export.script import script_text
from medreport.planning.calculation import solved_design
from tests.report.programs import installed

RESAMPLES = 10


def described(design):
    return Description(solved_design(medreport.load(design)))


def table(text):
    return pd.read_csv(io.StringIO(text), index_col="estimand")


@dataclass
class Case:
    """One script and one data file, in a folder of their own."""

    folder: Path
    description: Description
    data: bytes

    def __post_init__(self):
        self.folder.mkdir()
        script = script_text(self.description, "analysis.R")
        (self.folder / "analysis.R").write_text(script, "utf-8")
        (self.folder / "data.csv").write_bytes(self.data)
        draws = self._draws() if "[RESAMPLES]" in script else []
        (self.folder / "draws.txt").write_text("".join(" ".join(map(str, d)) + "\n" for d in draws))

    def _draws(self):
        """The positions that `analyze` draws in each arm, counted from 1."""
        frame = pd.read_csv(io.BytesIO(self.data)).drop(columns="id", errors="ignore")
        if self.description.in_groups:
            frame["cluster"] = frame.cluster.fillna(pd.Series(frame.index).astype(str))
        frame = frame.dropna()
        if landmark := self.description.mediator_at:
            frame = frame[frame.time > landmark]
        arms = [frame[frame.arm == arm] for arm in (0, 1)]
        counts = [a.cluster.nunique() if self.description.is_clustered else len(a) for a in arms]
        for number in range(RESAMPLES):
            random = np.random.default_rng([1, number])
            yield from (1 + random.integers(0, count, count) for count in counts)

    @property
    def said(self):
        return (self.folder / "said.txt").read_text("utf-8", errors="replace")

    @property
    def results(self):
        assert "error: " not in self.said, self.said
        assert "warning: " not in self.said, self.said
        return table((self.folder / "results.csv").read_text())

    def differences(self):
        """R less `analyze`. Estimates, errors and limits are in standard errors."""
        found = self.results
        with mock.patch.dict(vars(newton.RESAMPLED), tolerance=newton.TIGHT):
            trial = analyzed(self.description, self.data, RESAMPLES)
        expected = table(results_text(trial))
        assert list(found.index) == list(expected.index)
        assert found.notna().all(axis=None)
        scaled = (found - expected).div(expected.se, axis=0).assign(p=found.p - expected.p)
        if not trial.proportion_mediated:
            return scaled.stack().abs()
        printed = pd.read_csv(self.folder / "further.csv", index_col=0, header=None)[1]
        further = pd.Series(dict(_further(trial)), dtype=float)
        assert printed.isna().to_dict() == further.isna().to_dict(), (printed, further)
        relative = (printed - further) / np.maximum(further.abs(), 1)
        return pd.concat([scaled.stack(), relative.dropna()]).abs()


def _further(trial):
    """What the script prints beside the results, under the names that many.R gives it."""
    for field in ("estimate", "lower", "upper"):
        yield f"proportion_mediated.{field}", getattr(trial.proportion_mediated, field)
        for name, effect in (trial.corrected or {}).items():
            yield f"corrected.{name} {field}", getattr(effect, field)
    each = {f"nie_via_{name}": own for name, own in trial.sensitivity.mediators.items()}
    for name, found in {**each, "nie_treated": trial.sensitivity}.items():
        yield from (
            (f"sensitivity.{name} {k}", v) for k, v in vars(found).items() if k != "mediators"
        )


def run_in_r(cases):
    driver = Path(__file__).with_name("many.R")
    subprocess.run([installed("Rscript"), driver, *(case.folder for case in cases)], check=True)
