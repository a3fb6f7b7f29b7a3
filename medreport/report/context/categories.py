"""An ordinal outcome's categories, and which way treatment moves participants along them."""

from medreport.core.numbers import number, percent
from medreport.core.vocabulary import PerArm
from medreport.outcomes.base import Categories
from medreport.outcomes.risk import ODDS_RATIO
from medreport.report.context.section import Section
from medreport.report.sandbox import quoted

# Beyond these, the categories no longer fit across a page as columns.
_MOST_COLUMNS, _MOST_CHARACTERS, _LONGEST_NAME = 10, 70, 40


class OrdinalScale(Section):
    @property
    def stated(self) -> Categories:
        assert self.record.categories
        return self.record.categories

    @property
    def length(self) -> int:
        return len(self.stated.probabilities.control)

    @property
    def names(self) -> list[str]:
        """Categories without names go by their numbers, from 0."""
        return list(self.stated.names or map(str, range(self.length)))

    @property
    def ends(self) -> tuple[str, str] | None:
        """The lowest category and the highest, if they have names."""
        names = self.stated.names
        return (quoted(names[0]), quoted(names[-1])) if names else None

    def toward(self, is_up: bool) -> str:
        if self.ends:
            return f"toward {self.ends[is_up]}"
        return f"toward {'higher' if is_up else 'lower'} categories"

    @property
    def has_treated(self) -> bool:
        """A secondary aim may leave the total effect open."""
        return self.facts.total.size is not None

    @property
    def odds_ratio(self) -> str:
        return number(self.stated.odds_ratio, 4 if self.facts.is_supplied(ODDS_RATIO) else 3)

    def shares(self, in_full: bool) -> PerArm[list[str]]:
        """A short document has whole percentages, unless that would make a share nothing."""

        def shown(share: float) -> str:
            return percent(share, 4 if in_full else 2 if share >= 0.1 else 1)

        return self.stated.probabilities.map(lambda own: list(map(shown, own)))

    def nearest_half(self, is_up: bool) -> tuple[int, PerArm[str]]:
        """Return how many categories at one end hold about half, and each arm's percentage."""
        shares = self.stated.probabilities.map(lambda own: own[::-1] if is_up else own)
        length = min(range(1, self.length), key=lambda n: abs(sum(shares.control[:n]) - 0.5))
        return length, shares.map(lambda own: number(100 * sum(own[:length]), 2))

    @property
    def fits_across(self) -> bool:
        words = sum(max(4, *map(len, name.split())) for name in self.names)
        is_short = words <= _MOST_CHARACTERS and max(map(len, self.names)) <= _LONGEST_NAME
        return is_short and self.length <= _MOST_COLUMNS
