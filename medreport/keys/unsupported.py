"""Designs that the method does not cover. They are refused by name, never approximated."""

import re
from collections.abc import Mapping

from medreport.core.spelling import folded

Refusal = tuple[str, str]

CLUSTERS = (
    "Cluster randomization is written in another way.",
    'Set randomization = "cluster" under [design], and give size, mediator_icc and outcome_icc '
    "under [cluster]; `medreport init --cluster` shows how.",
)
SIZE_SPREAD = (
    "The spread of the clusters' sizes is written in another way.",
    "Give size_cv under [cluster]: the SD of the sizes over their mean.",
)
STEPPED_WEDGE = (
    "Stepped wedges and crossovers are not supported: each cluster or person stays in one arm.",
    "Size a parallel trial here, or simulate the design in another program.",
)
MORE_ARMS = (
    "More than two arms are written in another way.",
    "Set treated_arms under [design]. All treated arms share the values given as treated; if they "
    "differ, use those of the arm with the smallest effects.",
)
SEVERAL_MEDIATORS = (
    "Several mediators are written in another way.",
    "Start each one with the line [[mediators]]; `medreport init --mediators 2` shows how.",
)
WEIGHTING_IN_CLUSTERS = (
    "Weighting (RMPW) is not supported in a cluster trial.",
    "Leave the method out: a binary mediator in clusters is analyzed by regression.",
)
SERIES = (
    "Mediators in series, where one causes another, are not supported.",
    "Size for the effect through all of them together (nie_treated), which holds however they "
    "affect each other; or give only the first, as [mediator].",
)
SURVIVAL = (
    "A survival outcome has another name here.",
    'Write type = "time-to-event" under [outcome], with its probability by the end of follow-up.',
)
UNEQUAL_FOLLOW_UP = (
    "Censoring and staggered follow-up are written in another way.",
    "For a time-to-event outcome, give unit, recruitment, minimum and dropout under [follow_up].",
)
COUNTS = (
    "A count is supported as the outcome, with the same exposure for all, and not as a mediator.",
    'Write type = "count" under [outcome], with rate and dispersion. Describe a count mediator as '
    "continuous, or as binary at a threshold.",
)
ORDINAL = (
    "Ordered categories are supported as the outcome, and not as a mediator.",
    'Write type = "ordinal" under [outcome], with probabilities. Describe an ordinal mediator as '
    "binary at a threshold, or as continuous if it has many levels.",
)
COMPETING_RISKS = (
    "Competing risks are not modeled as such.",
    "Count the competing event as dropout under [follow_up], for effects on the cause-specific "
    "hazard; or use the time to the first of the events.",
)
PRIMARY_ELSEWHERE = (
    "Repeated measures, non-inferiority, factorial and group-sequential trials are not sized here.",
    "Size the primary analysis as you usually would. Then give that size as planned_n under "
    "[design] and add [mechanism]; docs/secondary-aim.md shows each kind of trial.",
)

RESAMPLING_TEST = (
    "A bootstrap or Monte Carlo test is not sized here. The joint test has about the same power, "
    "and keeps its level.",
    'Write test = "joint" under [analysis], and interval = "bootstrap" for percentile intervals.',
)

DROPOUT = (
    "Losses are written in another way.",
    "Give attrition under [design]; or, for a time to event, dropout under [follow_up].",
)

_WORDS = {
    r"^drop_?outs?(_rate)?$": DROPOUT,
    r"boot_?strap|monte_?carlo|percentile|bias_corrected|^(bca?|mc|boot)$": RESAMPLING_TEST,
    r"repeated|longitudinal|time_?points|mmrm|inferior|equivalence|margin$|factorial|"
    r"^(n_|num_|number_of_)?(visits|looks)$|group_sequential|^sequential$|interim|futility|spending|stopping|"
    r"o_?brien|pocock": PRIMARY_ELSEWHERE,
    r"stepped|wedge|cross_?over|^(steps|periods)$": STEPPED_WEDGE,
    r"^(cluster_)?size_(sd|variance|range)$|^cv$": SIZE_SPREAD,
    r"cluster|^icc$|intraclass": CLUSTERS,
    r"^(n_|num_|number_of_)?(arms|groups)$|^(arm|treated|treatment|control)_?\w$|third": MORE_ARMS,
    r"serial|series|sequen|chain|^(after|follows|causes|caused_by|depends_on|parents?)$": SERIES,
    r"^(n_)?mediators$|^mediator_?\w$|second_mediator": SEVERAL_MEDIATORS,
    r"competing|fine_gray|subdistribution|cause_specific": COMPETING_RISKS,
    r"^counts?$|poisson|negative_binomial|recurrent|^(exposure|offset)$|zero_inflated": COUNTS,
    r"ordinal|ordered|proportional_odds|likert": ORDINAL,
    r"censor|accrual": UNEQUAL_FOLLOW_UP,
    r"survival|^tte$": SURVIVAL,
}


def unsuited_to_clusters(types: Mapping[str, str]) -> Refusal:
    return (
        f"Cluster randomization is not supported with this type of outcome: {types['outcome']}.",
        "It needs a continuous or binary outcome. Describe an event or a count by whether there "
        "was any by a fixed time, and ordered categories by a threshold.",
    )


def refusal_for(word: str) -> Refusal | None:
    """Return the refusal that an unknown key or choice points to, if there is one."""
    return next((why for words, why in _WORDS.items() if re.search(words, folded(word))), None)
