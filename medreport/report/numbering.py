"""Numbers sections, tables and figures, and lets the text refer to them."""

from collections import Counter

from markupsafe import Markup


class Numbering:
    """A template is rendered twice: the second pass knows the numbers that the first gave out."""

    def __init__(self, first_section: str, earlier: "Numbering | None" = None) -> None:
        self._prefix, dot, start = first_section.rpartition(".")
        self._prefix += dot
        self._counts = Counter({"Section": int(start) - 1})
        self._labels: dict[str, tuple[str, str]] = {}
        self._earlier = earlier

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
        if self._earlier is None:
            return Markup()
        if target not in self._earlier._labels:
            raise LookupError(f'no section, table or figure has the id "{target}"')
        kind, number = self._earlier._labels[target]
        return Markup('<a href="#{}">{}</a>').format(
            target, number if bare else f"{kind}\xa0{number}"
        )
