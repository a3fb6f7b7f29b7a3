"""Each participant is randomized alone. Rounding is in exact fractions."""

from dataclasses import dataclass

from medreport.randomization.scheme import GroupSizes, Scheme


@dataclass(frozen=True)
class Individuals(Scheme):
    def analyzed(self, n: int) -> GroupSizes:
        treated, whole = self.analyzed_share.as_integer_ratio()
        return _sizes(_ceiling((whole - treated) * n, whole), _ceiling(treated * n, whole))

    def randomized(self, n: int) -> GroupSizes:
        arms = zip(self.analyzed(n).arms, self.retention, strict=True)
        return _sizes(*(_ceiling(size * kept.denominator, kept.numerator) for size, kept in arms))


def _ceiling(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def _sizes(control: int, treated: int) -> GroupSizes:
    return GroupSizes(control, treated, control + treated)
