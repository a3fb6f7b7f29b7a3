"""Runs many trials in blocks and counts the rejections."""

import math
import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.estimands import Estimand
from medreport.core.progress import Progress, no_progress
from medreport.core.vocabulary import PerArm
from medreport.estimation.samples import Estimates
from medreport.inference import PAPER_FORMULA
from medreport.inference.evidence import Hypothesis
from medreport.inference.procedure import Procedure
from medreport.simulation.population import PLANNED, Population

REVISION = 1
"""Raise it with any change to how trials are drawn or analyzed."""
# A block's size depends on N alone and each block has its own random stream, so the result does
# not depend on how many threads share the blocks. Changing this changes every seeded result.
BLOCK_PARTICIPANTS = 65_536
_PARTICIPANTS_IN_MEMORY = 300_000
_ALLOCATOR_HINT_BYTES = 30 * limits.MIB
_SMALLEST_ARM = 2


@dataclass(frozen=True)
class Rate:
    rate: float
    mc_se: float


def rate_of(events: int, trials: int) -> Rate:
    rate = events / trials
    return Rate(rate, math.sqrt(rate * (1 - rate) / trials))


@dataclass
class Tally:
    """The counts for one analysis."""

    rejections: Counter[str] = field(default_factory=Counter)
    all_listed: int = 0
    """The trials that rejected every listed estimand."""
    failed: int = 0
    """The trials whose model could not be fitted."""


Tallies = dict[str, Tally]


@dataclass(frozen=True)
class Runner:
    hypotheses: tuple[Hypothesis, ...]
    """They are in the order of the estimates' columns."""
    listed: tuple[Estimand, ...]
    test: Procedure
    """The planned analysis's test. The other analyses, run for comparison, use a Wald test."""
    trials: int
    seed: int
    progress: Progress = no_progress
    threads: int = min(os.cpu_count() or 1, 6)

    def count(self, population: Population, arms: PerArm[int], stream: int, task: str) -> Tallies:
        """`stream` keeps apart the random numbers of different runs at one size."""
        size = sum(arms)
        self._require_within_limits(arms)
        block = max(1, BLOCK_PARTICIPANTS // size)

        def run_block(first: int) -> Tallies:
            random = np.random.default_rng([self.seed, stream, size, first])
            # A degenerate trial may divide by zero; it then fails the test for rejection.
            with np.errstate(all="ignore"):
                analyses = population.analyze(random, min(block, self.trials - first), arms)
                return {name: self._tally(name, estimates) for name, estimates in analyses.items()}

        # Freeing one large array makes glibc keep the blocks' memory, where it would otherwise
        # return it and fault it in again for every block. That is a third of the running time.
        np.empty(_ALLOCATOR_HINT_BYTES, dtype=np.uint8)
        starts = range(0, self.trials, block)
        threads = max(1, min(self.threads, _PARTICIPANTS_IN_MEMORY // size))
        totals: Tallies = {}
        for done, tallies in enumerate(_mapped(run_block, starts, threads), 1):
            for name, tally in tallies.items():
                total = totals.setdefault(name, Tally())
                total.rejections.update(tally.rejections)
                total.all_listed += tally.all_listed
                total.failed += tally.failed
            self.progress(task, min(done * block, self.trials), self.trials)
        return totals

    def _tally(self, analysis: str, estimates: Estimates) -> Tally:
        test, rejected = self.test if analysis == PLANNED else PAPER_FORMULA, {}
        for column, tested in enumerate(self.hypotheses):
            rejected[tested.estimand] = test.rejects(estimates, column, tested)
            if tested.estimand.natural:
                rejected[tested.estimand] &= ~estimates.failed
        return Tally(
            Counter({estimand.id: int(flags.sum()) for estimand, flags in rejected.items()}),
            int(np.logical_and.reduce([rejected[estimand] for estimand in self.listed]).sum()),
            int(estimates.failed.sum()),
        )

    def _require_within_limits(self, arms: PerArm[int]) -> None:
        size = sum(arms)
        if min(arms) < _SMALLEST_ARM:
            rule = f"A trial of {size:,} leaves fewer than {_SMALLEST_ARM} in one arm."
            raise InputError(Problem(rule, "Simulate a larger trial."))
        if size > limits.SIMULATED_N:
            rule = f"N = {size:,} is above the limit of {limits.SIMULATED_N:,} for a simulation."
            remedy = (
                "Remove [simulation] from the design, or give `medreport simulate` a smaller --n."
            )
            raise InputError(Problem(rule, remedy))
        if size * self.trials > limits.SIMULATED_PARTICIPANTS:
            rule = (
                f"{self.trials:,} trials of {size:,} are above the limit of "
                f"{limits.SIMULATED_PARTICIPANTS:,} simulated participants."
            )
            raise InputError(Problem(rule, "Simulate fewer trials."))


def _mapped(
    work: Callable[[int], Tallies], items: Iterable[int], threads: int
) -> Iterator[Tallies]:
    """Work like Executor.map with a short queue, so memory stays flat and Ctrl-C acts at once."""
    with ThreadPoolExecutor(threads) as pool:
        queue: deque[Future[Tallies]] = deque()
        for item in items:
            queue.append(pool.submit(work, item))
            if len(queue) > threads:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
