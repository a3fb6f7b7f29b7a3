"""Runs many trials in blocks and counts the rejections."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.progress import Progress, no_progress
from medreport.core.vocabulary import ESTIMANDS, Estimand, PerArm
from medreport.engine.plan import Plan
from medreport.simulation.populations import Population
from medreport.simulation.samples import Estimates

Counts = NDArray[np.int64]
"""Indexed [analysis, estimand]; a last column counts the trials whose fit failed."""

# A block's size depends on N alone and each block has its own random stream, so the result does
# not depend on how many threads share the blocks. Changing this changes every seeded result.
_BLOCK_PARTICIPANTS = 65_536
_PARTICIPANTS_IN_MEMORY = 300_000
_ALLOCATOR_HINT_BYTES = 30 * limits.MIB
_SMALLEST_ARM = 2


@dataclass(frozen=True)
class Runner:
    plan: Plan
    effects: Mapping[Estimand, float | None]
    trials: int
    seed: int
    progress: Progress = no_progress
    threads: int = min(os.cpu_count() or 1, 6)

    def count(self, population: Population, arms: PerArm[int], stream: int, task: str) -> Counts:
        """`stream` keeps apart the random numbers of different runs at one size."""
        size = sum(arms)
        self._require_within_limits(arms)
        block = max(1, _BLOCK_PARTICIPANTS // size)

        def run_block(first: int) -> Counts:
            random = np.random.default_rng([self.seed, stream, size, first])
            # A degenerate trial may divide by zero; it then fails the test for rejection.
            with np.errstate(all="ignore"):
                analyses = population.analyze(random, min(block, self.trials - first), arms)
                return np.array([self._tally(estimates) for estimates in analyses])

        # Freeing one large array makes glibc keep the blocks' memory, where it would otherwise
        # return it and fault it in again for every block. That is a third of the running time.
        np.empty(_ALLOCATOR_HINT_BYTES, dtype=np.uint8)
        starts = range(0, self.trials, block)
        threads = max(1, min(self.threads, _PARTICIPANTS_IN_MEMORY // size))
        counts = np.zeros((len(population.analyses), len(ESTIMANDS) + 1), dtype=np.int64)
        for done, block_counts in enumerate(_mapped(run_block, starts, threads), 1):
            counts += block_counts
            self.progress(task, min(done * block, self.trials), self.trials)
        return counts

    def _tally(self, estimates: Estimates) -> Counts:
        directions = np.array([np.sign(self.effects[name] or 1) for name in ESTIMANDS])
        distance = np.abs(estimates.value) if self.plan.sides == 2 else directions * estimates.value
        critical = np.array([self.plan.critical[name] for name in ESTIMANDS])
        rejected = (estimates.variance > 0) & (distance > critical * np.sqrt(estimates.variance))
        rejected[estimates.failed, :-1] = False
        return np.append(rejected.sum(axis=0), estimates.failed.sum())

    def _require_within_limits(self, arms: PerArm[int]) -> None:
        size = sum(arms)
        if min(arms) < _SMALLEST_ARM:
            rule = f"A trial of {size:,} leaves fewer than {_SMALLEST_ARM} in one arm."
            raise InputError(Problem(rule, "Simulate a larger trial."))
        if size > limits.SIMULATED_N:
            rule = f"N = {size:,} is above the limit of {limits.SIMULATED_N:,} for a simulation."
            remedy = "Give a smaller --n, or remove [simulation] from the design."
            raise InputError(Problem(rule, remedy))
        if size * self.trials > limits.SIMULATED_PARTICIPANTS:
            rule = (
                f"{self.trials:,} trials of {size:,} are above the limit of "
                f"{limits.SIMULATED_PARTICIPANTS:,} simulated participants."
            )
            raise InputError(Problem(rule, "Simulate fewer trials."))


def _mapped(work: Callable[[int], Counts], items: Iterable[int], threads: int) -> Iterator[Counts]:
    """Like Executor.map, but with a short queue: memory stays flat and Ctrl-C acts at once."""
    with ThreadPoolExecutor(threads) as pool:
        queue: deque[Future[Counts]] = deque()
        for item in items:
            queue.append(pool.submit(work, item))
            if len(queue) > threads:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
