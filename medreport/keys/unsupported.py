"""Designs that the method does not cover. They are refused by name, never approximated."""

import re

from medreport.core.spelling import folded

Refusal = tuple[str, str]

CLUSTERS = (
    "Cluster randomization is not supported: the variances assume independent participants.",
    "Remove this only if individuals are randomized; a cluster trial needs another method.",
)
MORE_ARMS = (
    "More than two arms are not supported.",
    "Write one design for each comparison, with arms named control and treated.",
)
SEVERAL_MEDIATORS = (
    "Several mediators are not supported.",
    "Describe a single mediator in one [mediator] table.",
)
SURVIVAL = (
    "Survival (time-to-event) outcomes are not supported.",
    "If everyone's status at a fixed time will be known, describe that as a binary outcome.",
)

_WORDS = {
    r"cluster|^icc$|intraclass|design_effect|stepped_wedge": CLUSTERS,
    r"^(n_|num_|number_of_)?(arms|groups)$|^(arm|treated|treatment|control)_?\w$|third": MORE_ARMS,
    r"^(n_)?mediators$|^mediator_?\w$|second_mediator": SEVERAL_MEDIATORS,
    r"survival|hazard|time_to_event|censor|^tte$|^cox$": SURVIVAL,
}


def refusal_for(word: str) -> Refusal | None:
    """The refusal that an unknown key or choice points to, if any."""
    return next((why for words, why in _WORDS.items() if re.search(words, folded(word))), None)
