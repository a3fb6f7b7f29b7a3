"""Every kind of model. Each type of mediator goes with each type of outcome."""

from medreport.core.estimands import FIVE_EFFECTS, THROUGH, Estimand, through
from medreport.core.spelling import folded
from medreport.estimators.regression import regression_kinds
from medreport.estimators.rmpw.estimator import WEIGHTING_KINDS
from medreport.keys.key import Key, generic
from medreport.models.model import ModelKind
from medreport.outcomes import OUTCOMES
from medreport.randomization import SCHEMES

MODELS: tuple[ModelKind, ...] = (
    *WEIGHTING_KINDS,
    *(kind for outcome in OUTCOMES for kind in regression_kinds(outcome)),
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


def kinds_for(
    mediator: str | None,
    outcome: str | None,
    several: bool = False,
    method: object = None,
    clustered: bool = False,
) -> list[ModelKind]:
    """Return the one kind for each pair of types. A type that is None may be any.

    Several mediators are "binary" if any one is. Where two estimators serve a pair, the method
    chooses; failing that, a cluster trial takes the one that can size it; else the first serves.
    """
    by_types: dict[tuple[str, str], list[ModelKind]] = {}
    for kind in (kind for kind in MODELS if kind.mediators.several == several):
        if mediator in (None, kind.mediators.type) and outcome in (None, kind.outcome.type):
            by_types.setdefault((kind.mediators.type, kind.outcome.type), []).append(kind)

    def fitness(kind: ModelKind) -> tuple[bool, bool]:
        return folded(str(method)) in map(folded, kind.methods), clustered and kind.in_clusters

    return [max(kinds, key=fitness) for kinds in by_types.values()]


def model_for(
    mediator: str,
    outcome: str,
    several: bool = False,
    method: object = None,
    clustered: bool = False,
) -> ModelKind:
    return kinds_for(mediator, outcome, several, method, clustered)[0]
