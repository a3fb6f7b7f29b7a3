"""A continuous mediator and a continuous outcome: the regressions of the paper's S6."""

from medreport.models.linear.model import LinearModel
from medreport.models.linear.several import SeveralLinear

MODELS = (LinearModel, SeveralLinear)
