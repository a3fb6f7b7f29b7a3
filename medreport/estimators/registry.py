"""Every kind of model. Each type of mediator goes with each type of outcome."""

from medreport.core.estimands import FIVE_EFFECTS, THROUGH, Estimand, through
from medreport.estimators.regression import regression_kinds
from medreport.estimators.rmpw.estimator import WEIGHTING_KINDS
from medreport.keys.key import Key, generic
from medreport.models.model import ModelKind
from medreport.outcomes import OUTCOMES
from medreport.randomization import SCHEMES

_WEIGHTED = [kind.types for kind in WEIGHTING_KINDS]
MODELS: tuple[ModelKind, ...] = (
    *WEIGHTING_KINDS,
    *(k for outcome in OUTCOMES for k in regression_kinds(outcome) if k.types not in _WEIGHTED),
)
MODEL_KEYS: dict[str, Key] = {key.name: key for model in MODELS for key in model.keys}
KEYS = MODEL_KEYS | {key.name: key for scheme in SCHEMES.values() for key in scheme.keys}
METHODS = tuple(dict.fromkeys(name for model in MODELS for name in model.methods))
TOTAL_TESTS = ("z", *(outcome.conventional_test for outcome in OUTCOMES))
ESTIMANDS = {estimand.id: estimand for estimand in FIVE_EFFECTS}
TYPES = {
    table: tuple(sorted({model.types[table] for model in MODELS}))
    for table in ("mediator", "outcome")
}


def declared(key: str) -> Key:
    return KEYS[generic(key)]


def estimand_named(name: str) -> Estimand:
    return ESTIMANDS.get(name) or through(name.removeprefix(THROUGH))


def model_for(mediator: str, outcome: str, several: bool = False) -> ModelKind:
    types = {"mediator": mediator, "outcome": outcome}
    return next(m for m in MODELS if m.types == types and m.mediators.several == several)
