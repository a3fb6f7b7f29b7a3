"""Every kind of model. An unknown pairing of mediator and outcome is an error."""

from medreport.core.errors import InputError, Problem
from medreport.core.estimands import FIVE_EFFECTS, THROUGH, Estimand, through
from medreport.core.text import series
from medreport.estimators.regression import regression_kinds
from medreport.estimators.rmpw.estimator import WEIGHTING_KINDS
from medreport.keys.key import Key, generic
from medreport.keys.unsupported import Refusal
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
    for model in MODELS:
        if (
            model.types == {"mediator": mediator, "outcome": outcome}
            and model.mediators.several == several
        ):
            return model
    raise InputError(Problem(*unsupported_pairing(mediator, outcome)))


def unsupported_pairing(mediator: str, outcome: str) -> Refusal:
    models = [model for model in MODELS if not model.mediators.several]
    outcomes = [m.types["outcome"] for m in models if m.types["mediator"] == mediator]
    mediators = [m.types["mediator"] for m in models if m.types["outcome"] == outcome]
    options = [f"a {name} outcome" for name in outcomes]
    options += [f"a {name} mediator" for name in mediators]
    remedy = f"Use {series(options, 'or')}." if options else "Use one of the manual's pairings."
    return f"A {mediator} mediator with a {outcome} outcome is not supported.", remedy
