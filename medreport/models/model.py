"""What every model provides before it is calibrated: its keys, their checks, and its effects."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

from medreport.core.checks import Check
from medreport.core.estimands import FIVE_EFFECTS, Estimand
from medreport.core.normal import Numbers
from medreport.core.vocabulary import PerArm, both_arms
from medreport.core.wording import Said, Wording
from medreport.keys.key import Draft, Fault, InputValue, Key, generic
from medreport.models.laws import Laws, NoLawError

if TYPE_CHECKING:
    from medreport.estimation.covariates import Covariates
    from medreport.models.analysis import TrialAnalysis
    from medreport.models.pilot import PilotMethod
    from medreport.simulation.population import Population

TEST = "analysis.test"


@dataclass(frozen=True)
class Dial:
    """An input to sweep."""

    key: str
    step: float | None = None
    """None for a step in proportion to the value."""
    arm: int | None = None
    floor: float | None = None
    """In place of the lower end of the key's supported range."""


@dataclass(frozen=True)
class Model(ABC):
    """A working model, with the values that a design states for it."""

    types: ClassVar[Mapping[str, str]]
    """The type of the `mediator` and of the `outcome`."""
    keys: ClassVar[tuple[Key, ...]]
    tolerated: ClassVar[tuple[str, ...]] = ()
    """Other models' keys that it ignores with a warning, and does not refuse."""
    estimators: ClassVar[tuple[str, ...]]
    """The choices of analysis.method; the first is the default."""
    fixed_estimands: ClassVar[tuple[Estimand, ...]] = FIVE_EFFECTS
    """Those that it has in any design."""
    several: ClassVar[bool] = False
    """Whether it reads [[mediators]], in place of [mediator]."""
    splits_variance: ClassVar[bool] = False
    """Whether its laws give a `composition`, and its population takes `Draws`."""
    revision: ClassVar[int] = 1
    """Of its formulas. Records name it."""
    idealization: ClassVar[tuple[str, str] | None] = None
    """If it can be sized by a method that is not the planned one: the check's id, and the key."""

    values: Mapping[str, Any]
    """By design key, so that sweeps and searches can change any one of them."""

    @classmethod
    def name(cls) -> str:
        mediator = "several" if cls.several else cls.types["mediator"]
        return f"{mediator}_{cls.types['outcome']}".replace("-", "_")

    @classmethod
    def family(cls) -> str:
        """The name of its folder, here and under templates/models."""
        return cls.__module__.split(".")[2]

    @classmethod
    def wording(cls) -> Wording:
        return Wording(f"models/{cls.family()}/checks.toml")

    @classmethod
    def accepts(cls, key: str) -> bool:
        return key in cls.tolerated or any(generic(key) == own.name for own in cls.keys)

    @classmethod
    @abstractmethod
    def faults(cls, draft: Draft) -> Iterable[Fault]:
        """Keys that are missing, or that cannot stand together."""

    @classmethod
    def defaults(cls, supplied: Mapping[str, Any]) -> dict[str, InputValue]:
        return {"analysis.method": cls.estimators[0]}

    @classmethod
    def ignored(cls, supplied: Mapping[str, Any]) -> dict[str, Said]:
        """The supplied keys that have no effect, each with the reason."""
        return {}

    @classmethod
    def from_inputs(cls, values: Mapping[str, Any]) -> Self:
        return cls(values)

    @classmethod
    def pilot_method(cls) -> "PilotMethod | None":
        """None if `calibrate` cannot estimate its inputs."""
        return None

    @property
    def estimands(self) -> tuple[Estimand, ...]:
        return self.fixed_estimands

    @property
    def usual_estimands(self) -> Iterable[Estimand]:
        """Those of them that have a target are sized for, if a design lists none."""
        return (estimand for estimand in self.estimands if estimand.natural)

    @property
    @abstractmethod
    def planned_method(self) -> str:
        """The method, among its laws', of the analysis that the documents prescribe."""

    @property
    def paper_method(self) -> str | None:
        """The method of the paper's own figures; None if the paper does not cover the design."""
        return None

    @property
    def sizing_method(self) -> str:
        """The method whose variance sets the size."""
        return self.planned_method

    @property
    def shared_tests(self) -> tuple[tuple[Estimand, ...], ...]:
        """Groups of estimands that the planned method cannot tell apart."""
        return ()

    @property
    def sizing_qualifier(self) -> Said:
        """Words that follow a figure from a sizing method that is not the planned one."""
        return Said()

    @property
    def simulation_note(self) -> Said:
        """What a reader of the simulated rates must know about its analyses."""
        return Said()

    @property
    @abstractmethod
    def indirect_key(self) -> str:
        """The key that states the indirect effect."""

    @property
    @abstractmethod
    def mediator_change(self) -> float:
        """How far treatment moves the mediator's mean."""

    def key_behind(self, estimand: Estimand) -> str:
        """The key that states this indirect effect."""
        return self.indirect_key

    def change_behind(self, estimand: Estimand) -> float:
        """How far treatment moves the mediator of this indirect effect."""
        return self.mediator_change

    @property
    @abstractmethod
    def outcome_sd(self) -> float:
        """The unit of a standardized effect."""

    @property
    def proportions(self) -> dict[str, PerArm[float]]:
        """The share of each arm that has the `mediator` or the `outcome`, if it is an event."""
        return {}

    @abstractmethod
    def effects(self) -> dict[str, float | None]:
        """Each estimand's target; None if the design does not determine it."""

    @abstractmethod
    def total_variance(self, share: Numbers) -> Numbers:
        """That of the total effect, which needs no law for the mediator."""

    @abstractmethod
    def checks(self) -> Iterator[Check]:
        """Whether some law has these values. One of them fails wherever `calibrate` raises."""

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        """Where its formulas may mislead, for a trial of this size."""
        return iter(())

    @abstractmethod
    def solve(self) -> Laws: ...

    @abstractmethod
    def population(self, covariates: "Covariates") -> "Population": ...

    def trial_analysis(self) -> "TrialAnalysis | None":
        """None if `analyze` cannot run its planned analysis."""
        return None

    @abstractmethod
    def derived(self) -> dict[str, InputValue]:
        """The value that each other way of stating the inputs would have."""

    def completed(self) -> dict[str, InputValue]:
        """Each input that the design gives for one arm only, with the other arm filled in."""
        return {}

    def expected_events(self, analyzed: PerArm[float]) -> float | None:
        """For an outcome whose tests rest on the number of events."""
        return None

    @abstractmethod
    def said_once(self) -> Self:
        """A copy that states each effect once, so that changing one input contradicts nothing."""

    @abstractmethod
    def with_effect(self, estimand: Estimand, effect: float) -> Self: ...

    @abstractmethod
    def with_mediator_effect_of(self, other: Self) -> Self:
        """A copy with the other's path from mediator to outcome, whatever its own shift."""

    @abstractmethod
    def with_input(self, key: str, value: float, arm: int | None = None) -> Self:
        """Like `with_value`, for an effect too, however the design states it."""

    def varies(self, key: str, arm: int | None = None) -> bool:
        """Whether this is an input whose value, in this arm, matters."""
        return key in self.values

    def with_estimable_effect(self, estimand: Estimand, effect: float) -> Self:
        """Like `with_effect`, moving too whatever the planned method cannot tell apart from it.

        The effect through one of several mediators may only come near the value given.
        """
        return self.with_effect(estimand, effect)

    @abstractmethod
    def dials(self) -> Iterator[Dial]: ...

    def calibrate(self) -> Laws:
        """Raises NoLawError where the values are incoherent."""
        self.require_supported()
        return self.solve()

    def require_supported(self) -> None:
        """A design is held to these ranges when it is read; a sweep or a search can leave them."""
        for key in self.keys:
            if key.supported and key.name in self.values:
                low, high = key.supported
                if not all(low <= value <= high for value in self.pair(key.name)):
                    raise NoLawError("supported_range")

    def number(self, key: str) -> float:
        value: float = self.values[key]
        return value

    def pair(self, key: str) -> PerArm[float]:
        return both_arms(self.values[key])

    def with_values(self, changes: Mapping[str, Any]) -> Self:
        """A copy with these inputs changed, or removed where the change is None."""
        values = {**self.values, **changes}
        return replace(self, values={k: v for k, v in values.items() if v is not None})

    def with_value(self, key: str, value: float, arm: int | None = None) -> Self:
        """A copy with one input changed, in one arm or in both."""
        if not isinstance(self.values[key], PerArm):
            return self.with_values({key: value})
        pair = PerArm(value, value) if arm is None else self.pair(key).with_arm(arm, value)
        return self.with_values({key: pair})
