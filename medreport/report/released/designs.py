"""What a design could hold in 1.0.0. The lists are frozen: anything that they lack is newer."""

from collections.abc import Iterator, Mapping
from typing import Any

_MODELS = ("binary_continuous", "binary_binary", "continuous_continuous")
_BY_ARM = {
    *("design.allocation", "mediator.prevalence", "outcome.sd", "outcome.variance"),
    *("outcome.probability", "outcome.score_correlation", "outcome.residual_sd"),
    *("effects.nie", "effects.proportion_mediated", "effects.mediator_effect", "effects.nde"),
}
_SINGLE = {
    *("design.alpha", "design.sides", "design.power", "design.attrition", "design.planned_n"),
    *("mediator.r_squared", "mediator.shift", "mediator.residual_sd"),
    *("effects.ate", "analysis.covariates"),
}
_CHOICES = {
    "design.estimands": ("nie_treated", "nie_control", "nde_treated", "nde_control", "ate"),
    "design.multiplicity": ("none", "bonferroni"),
    "design.randomization": ("individual",),
    "mediator.type": ("binary", "continuous"),
    "outcome.type": ("binary", "continuous"),
    "analysis.method": ("rmpw", "regression", "baron-kenny"),
    "analysis.variance": ("known-ratio", "two-step"),
}
# With the other type of mediator, 1.0.0 refused these keys.
_ONLY_WITH_MEDIATOR = {
    "mediator.prevalence": "binary",
    "mediator.r_squared": "binary",
    "mediator.shift": "continuous",
    "mediator.residual_sd": "continuous",
}


def newer_keys(record: Mapping[str, Any]) -> list[str]:
    """Return the design keys that the record uses in a way that 1.0.0 could not describe."""
    inputs = record["inputs"]
    supplied = {key: item["value"] for key, item in inputs.items() if item["origin"] == "supplied"}
    mediator = inputs.get("mediator.type", {}).get("value")
    keys = list(_newer(supplied, mediator))
    if record["model"] not in _MODELS and not keys:
        keys.append("outcome.type")  # 1.0.0 had this type, but not with this mediator.
    for scenario in record["scenarios"]:
        keys += _newer(scenario["changes"], scenario["changes"].get("mediator.type", mediator))
    changes = record["changes"]["inputs"] if record["changes"] else []
    old, new = ({change["key"]: change[side] for change in changes} for side in ("old", "new"))
    keys += [*_newer(new, mediator), *_newer(old, old.get("mediator.type", mediator))]
    return list(dict.fromkeys(keys))


def _newer(inputs: Mapping[str, Any], mediator: str | None) -> Iterator[str]:
    for key, value in inputs.items():
        fits_mediator = _ONLY_WITH_MEDIATOR.get(key, mediator) == mediator
        if value is not None and not (fits_mediator and _existed(key, value)):
            yield key


def _existed(key: str, value: object) -> bool:
    if key in _CHOICES:
        items = value if isinstance(value, list) else [value]
        return all(item in _CHOICES[key] for item in items)
    return key in _BY_ARM or (key in _SINGLE and not isinstance(value, Mapping))
