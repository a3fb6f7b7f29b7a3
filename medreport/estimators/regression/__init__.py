"""Any mediators with any outcome, by a regression for each mediator and one for the outcome.

A continuous outcome has variances in closed form (least_squares.py). Any other has a link, and its
variances come from the expected information (link.py). Several mediators act through one index, so
they reduce to one of those two (parallel.py, and mixed.py if any is binary). Error in a mediator
changes what the analysis sees of those laws (measurement.py).
"""

from collections.abc import Iterator
from dataclasses import replace

from medreport.estimators.regression.least_squares import (
    LEAST_SQUARES_KEYS,
    METHODS,
    PARTIAL_CORRELATION,
    POOLED_METHOD,
    LeastSquares,
)
from medreport.estimators.regression.link import LinkRegression, with_one_value
from medreport.estimators.regression.measurement import with_error
from medreport.estimators.regression.mixed import IndexMediator, MixedRegression
from medreport.estimators.regression.parallel import ParallelRegression, parallel_keys
from medreport.estimators.regression.proportion import (
    BinaryLeastSquares,
    ProportionLeastSquares,
    ProportionLinkRegression,
)
from medreport.mediators.binary import BinaryMediator
from medreport.mediators.mixed import MixedMediators
from medreport.mediators.normal import NormalMediator
from medreport.mediators.parallel import ParallelMediators
from medreport.mediators.proportion import ProportionMediator
from medreport.models.estimator import Estimator
from medreport.models.model import ModelKind
from medreport.outcomes.base import Outcome
from medreport.outcomes.link import LinkedOutcome


def regression_kinds(outcome: type[Outcome]) -> Iterator[ModelKind]:
    name, keys = outcome.regression, (*NormalMediator.keys, *outcome.keys)
    if issubclass(outcome, LinkedOutcome):
        keys = with_one_value(keys)
        one = ModelKind(NormalMediator, outcome, LinkRegression, name, (name,), keys)
        index = replace(one, mediators=IndexMediator)
    else:
        keys += LEAST_SQUARES_KEYS
        one = ModelKind(NormalMediator, outcome, LeastSquares, name, tuple(METHODS), keys)
        index = replace(one, estimator=BinaryLeastSquares)
    one = replace(one, in_clusters=outcome.in_clusters)
    yield replace(one, with_error=with_error(one.estimator))
    yield _binary(one)
    yield _several(one, ParallelMediators, ParallelRegression, one)
    yield _several(one, MixedMediators, MixedRegression, index)


def _binary(one: ModelKind) -> ModelKind:
    """Where clusters are allowed, the shift is a difference in proportions, which CR2 can test."""
    own = (key for key in one.keys if key.table != "mediator" and key.name != PARTIAL_CORRELATION)
    kind = replace(one, mediators=ProportionMediator, keys=(*BinaryMediator.keys, *own))
    if one.estimator is LeastSquares:
        return replace(kind, estimator=ProportionLeastSquares, methods=(POOLED_METHOD,))
    if one.in_clusters:
        return replace(kind, estimator=ProportionLinkRegression)
    return replace(kind, mediators=BinaryMediator)


def _several(
    one: ModelKind, mediators: type[ParallelMediators], estimator: type[Estimator], index: ModelKind
) -> ModelKind:
    return replace(
        one,
        mediators=mediators,
        estimator=estimator,
        methods=(POOLED_METHOD,) if one.estimator is LeastSquares else one.methods,
        keys=parallel_keys(one, mediators),
        single=index,
        with_error=with_error(estimator),
    )
