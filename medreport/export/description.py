"""One design's planned analysis, as the script, the example data and their results all need it."""

import re
from dataclasses import dataclass, fields
from functools import cached_property

from medreport.analysis.hypotheses import hypotheses
from medreport.core.errors import InputError, Problem
from medreport.estimation.plan import AnalysisPlan
from medreport.estimators.registry import KEYS, declared
from medreport.export.columns import CLUSTER, TIME, DataColumns, columns_of
from medreport.inference.evidence import Hypothesis
from medreport.keys.key import generic
from medreport.outcomes.continuous import ADJUSTING_KEYS
from medreport.planning.solving import SolvedDesign

# The script follows these parts of a plan. Any other part that a design sets is refused, so that a
# new kind of analysis is never exported as an old one.
_FOLLOWED = {"slope_by_arm", "names_test", "adjusted", "stratified", "robust", "total_test"}
_FOLLOWED |= {"mediator_sd_by_arm", "outcome_sd_by_arm", "mediator_ids", "binary_mediators"}
_FAMILIES = ("rmpw", "linear", "logistic", "cox", "negative_binomial", "proportional_odds")
_BASELINE_GROUPS = ("mediator baseline", "outcome baseline")
_LENGTH = re.compile(
    r"(?i)([0-9]+(?:\.[0-9]+)?)[ -]?(hour|day|week|month|year)s?( (after|from) .*)?"
)
_UNNAMED_COVARIATE = "baseline score"


@dataclass(frozen=True)
class Description:
    design: SolvedDesign

    def __post_init__(self) -> None:
        others = (field for field in fields(self.plan) if field.name not in _FOLLOWED)
        unserved = [each.name for each in others if getattr(self.plan, each.name) != each.default]
        if self.family not in _FAMILIES or unserved:
            what = (unserved or [self.family])[0].replace("_", " ")
            rule = f"The R script cannot yet run an analysis with {what}."
            raise InputError(Problem(rule, "Run the planned analysis with `medreport analyze`."))

    @cached_property
    def plan(self) -> AnalysisPlan:
        return self.design.model.estimator.analysis.plan

    @property
    def family(self) -> str:
        return self.design.model.kind.family

    @property
    def outcome_type(self) -> str:
        return self.design.model.outcome.type

    @property
    def is_timed(self) -> bool:
        return self.outcome_type == "time-to-event"

    @property
    def in_groups(self) -> bool:
        return max(self.design.plan.scheme.design_effect or [1]) > 1

    @property
    def is_clustered(self) -> bool:
        return self.in_groups or not self.design.plan.scheme.independent

    @cached_property
    def tests(self) -> list[Hypothesis]:
        return hypotheses(self.design)

    @property
    def events(self) -> list[bool]:
        """Whether each mediator is binary."""
        mediators = self.design.model.mediators
        return [mediators.is_event(name) for name in mediators.ids or (None,)]

    @property
    def categories(self) -> int:
        """How many an ordinal outcome has; 0 for any other outcome."""
        return len(getattr(self.design.tables.outcome, "probabilities", None) or ())

    @property
    def is_staggered(self) -> bool:
        """Whether the tests use all the follow-up, and not only that up to the horizon."""
        return self.design.model.outcome.timing is not None

    @property
    def mediator_at(self) -> float:
        timing = self.design.model.outcome.timing
        return timing.mediator_at if timing else 0.0

    @property
    def follow_up_words(self) -> str:
        return str(getattr(self.design.tables.outcome, "follow_up", None) or "")

    @property
    def horizon(self) -> float | None:
        """When the risks are given; None if the design has no number for that."""
        if timing := self.design.model.outcome.timing:
            return timing.horizon
        length = _LENGTH.fullmatch(self.follow_up_words)
        return float(length[1]) or None if length else None

    @cached_property
    def assumes_covariates(self) -> bool:
        """Whether the inputs rest on baseline covariates that the design does not name."""
        analysis, supplied = self.design.tables.analysis, self.design.inputs.supplied
        if analysis.covariates:
            return False
        if any(key in supplied for key in ADJUSTING_KEYS):
            return True
        # An empty list says that there are none, whatever the other inputs suggest.
        stated = (key for key, value in supplied.items() if value and generic(key) in KEYS)
        is_assumed = any(declared(key).group in _BASELINE_GROUPS for key in stated)
        return is_assumed and "covariates" not in analysis.model_fields_set

    @cached_property
    def columns(self) -> DataColumns:
        tables = self.design.tables
        covariates = [_UNNAMED_COVARIATE] if self.assumes_covariates else tables.analysis.covariates
        fixed = [TIME] * self.is_timed + [CLUSTER] * self.is_clustered
        return columns_of(tables, fixed, covariates)
