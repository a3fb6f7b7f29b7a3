"""Estimands as values, and the five that every model with two arms has."""

from dataclasses import dataclass
from typing import Literal

from medreport.core.numbers import difference
from medreport.core.vocabulary import ARM_NAMES, ARMS, ArmName, PerArm

Kind = Literal["indirect", "direct", "total"]


@dataclass(frozen=True)
class Estimand:
    id: str
    """Its name in designs and records."""
    kind: Kind
    arm: ArmName | None
    """The arm that is held fixed: the a of δ(a) and ζ(a)."""
    symbol: str
    mediator: str | None = None
    """The one mediator that it acts through, where there are several."""

    @property
    def arm_index(self) -> int:
        assert self.arm
        return ARM_NAMES.index(self.arm)

    @property
    def natural(self) -> bool:
        return self.kind != "total"

    @property
    def phrase(self) -> str:
        """Name the effect inside a sentence, with words first and then the symbol."""
        if not self.natural:
            return "the total effect"
        if self.mediator:
            return f"the indirect effect through {self.mediator}"
        under = "treatment" if self.arm == "treated" else "control"
        return f"the {self.kind} effect under {under} {self.symbol}"

    @property
    def label(self) -> str:
        """Name the effect in the terminal, with its id in a design and then the symbol."""
        return f"{self.id} {self.symbol}" if self.arm else self.id


INDIRECT = PerArm(
    Estimand("nie_control", "indirect", "control", "δ(0)"),
    Estimand("nie_treated", "indirect", "treated", "δ(1)"),
)
DIRECT = PerArm(
    Estimand("nde_control", "direct", "control", "ζ(0)"),
    Estimand("nde_treated", "direct", "treated", "ζ(1)"),
)
TOTAL = Estimand("ate", "total", None, "ATE")
NATURAL_EFFECTS = (INDIRECT.treated, INDIRECT.control, DIRECT.treated, DIRECT.control)
FIVE_EFFECTS = (*NATURAL_EFFECTS, TOTAL)
# The total and pure natural effects, as other software names them.
ALIASES = {"tnie": INDIRECT.treated.id, "pnie": INDIRECT.control.id}
ALIASES |= {"tnde": DIRECT.treated.id, "pnde": DIRECT.control.id, "total": TOTAL.id}
THROUGH = "nie_via_"


def through(mediator: str) -> Estimand:
    """Return the indirect effect through one of several mediators."""
    return Estimand(THROUGH + mediator, "indirect", None, f"δ[{mediator}]", mediator)


def contrast(estimand: Estimand) -> tuple[tuple[int, int], tuple[int, int]]:
    """Return two pairs (a, k). The effect is θ(a, k) at the first minus θ(a, k) at the second."""
    if not estimand.natural:
        return (1, 1), (0, 0)
    arm = estimand.arm_index
    return ((arm, 1), (arm, 0)) if estimand.kind == "indirect" else ((1, arm), (0, arm))


@dataclass(frozen=True)
class Targets:
    """The two indirect effects and the total effect, which give the direct effects."""

    indirect: PerArm[float]
    total: float | None
    overall: float | None = None
    """The total effect in everyone, if the others cover only those who reach the mediator."""

    def by_estimand(self) -> dict[str, float | None]:
        effects: dict[str, float | None] = {estimand.id: None for estimand in FIVE_EFFECTS}
        effects[TOTAL.id] = self.total if self.overall is None else self.overall
        for arm in ARMS:
            effects[INDIRECT[arm].id] = self.indirect[arm]
            if self.total is not None:
                effects[DIRECT[arm].id] = difference(self.total, self.indirect[1 - arm])
        return effects
