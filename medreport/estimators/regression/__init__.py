"""Any mediators with any outcome, by a regression for each mediator and one for the outcome.

A continuous outcome has variances in closed form (least_squares.py). Any other has a link, and its
variances come from the expected information (link.py). Several mediators act through one normal
index, so they reduce to one of those two (parallel.py).
"""

from collections.abc import Iterator
from dataclasses import replace

from medreport.estimators.regression.least_squares import (
    LEAST_SQUARES_KEYS,
    METHODS,
    POOLED_METHOD,
    LeastSquares,
)
from medreport.estimators.regression.link import LinkRegression, with_one_value
from medreport.estimators.regression.parallel import ParallelRegression, parallel_keys
from medreport.mediators.binary import BinaryMediator
from medreport.mediators.normal import NormalMediator
from medreport.mediators.parallel import ParallelMediators
from medreport.models.model import ModelKind
from medreport.outcomes.base import Outcome
from medreport.outcomes.link import LinkedOutcome


def regression_kinds(outcome: type[Outcome]) -> Iterator[ModelKind]:
    name, keys = outcome.regression, (*NormalMediator.keys, *outcome.keys)
    if issubclass(outcome, LinkedOutcome):
        keys = with_one_value(keys)
        one = ModelKind(NormalMediator, outcome, LinkRegression, name, (name,), keys)
    else:
        keys += LEAST_SQUARES_KEYS
        one = ModelKind(NormalMediator, outcome, LeastSquares, name, tuple(METHODS), keys)
    yield (one := replace(one, in_clusters=outcome.in_clusters))
    if one.estimator is LinkRegression:
        keys = with_one_value((*BinaryMediator.keys, *outcome.keys))
        yield replace(one, mediators=BinaryMediator, keys=keys, in_clusters=False)
    yield replace(
        one,
        mediators=ParallelMediators,
        estimator=ParallelRegression,
        methods=(POOLED_METHOD,) if one.estimator is LeastSquares else one.methods,
        keys=parallel_keys(one),
        single=one,
    )
