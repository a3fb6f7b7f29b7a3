"""Numbers sections, tables and figures, and lets the text refer to them."""

from collections import Counter

from markupsafe import Markup


class Numbering:
    """References take their numbers from an earlier pass, since they may point forward."""

    def __init__(self, first_section: str, earlier: "Numbering | None", last_pass: bool) -> None:
        self._prefix, dot, start = first_section.rpartition(".")
        self._prefix += dot
        self._counts = Counter({"Section": int(start) - 1})
        self._labels: dict[str, tuple[str, str]] = {}
        self._expected = earlier._labels if earlier else {}
        self._last_pass = last_pass
        self._targets: set[str] = set()

    @property
    def settled(self) -> bool:
        """Whether every reference of this pass got the right number."""
        return all(
            target in self._labels and self._labels[target] == self._expected.get(target)
            for target in self._targets
        )

    @property
    def sections(self) -> dict[str, str]:
        """Each section's number by id, in order."""
        return {name: number for name, (kind, number) in self._labels.items() if kind == "Section"}

    def section(self, target: str) -> str:
        self._counts["Section"] += 1
        self._labels[target] = "Section", f"{self._prefix}{self._counts['Section']}"
        return self._labels[target][1]

    def next(self, kind: str, target: str) -> Markup:
        self._counts[kind] += 1
        self._labels[target] = kind, str(self._counts[kind])
        label = Markup('<span data-sequence="{0}" data-target="{1}">{0}&nbsp;{2}</span>')
        return label.format(kind, target, self._counts[kind])

    def ref(self, target: str, bare: bool = False) -> Markup:
        self._targets.add(target)
        if target not in self._expected:
            if self._last_pass:
                raise LookupError(f'no section, table or figure has the id "{target}"')
            return Markup()
        kind, number = self._expected[target]
        return Markup('<a href="#{}">{}</a>').format(
            target, number if bare else f"{kind}\xa0{number}"
        )
