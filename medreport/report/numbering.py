"""Numbers sections, tables and figures, and lets the text refer to them."""

from collections import Counter

from markupsafe import Markup

_UNFILLED = "\ufdd0"  # Unicode reserves it for a program's own use.


class Numbering:
    """The numbers given out in one pass over a template.

    The first pass leaves a gap for each reference, which `completed` fills. If that fails, a second
    pass takes the numbers from the first.
    """

    def __init__(self, first_section: str, earlier: "Numbering | None") -> None:
        self._prefix, dot, start = first_section.rpartition(".")
        self._prefix += dot
        self._counts = Counter({"Section": int(start) - 1})
        self._labels: dict[str, tuple[str, str]] = {}
        self._expected = earlier._labels if earlier else {}
        self._last_pass = earlier is not None
        self._gaps: dict[str, tuple[str, bool]] = {}

    def completed(self, html: str) -> str | None:
        """Return the page with its references filled in, or None if it needs a second pass."""
        for gap, (target, bare) in self._gaps.items():
            if gap not in html or target not in self._labels:  # A filter may have changed it.
                return None
            html = html.replace(gap, _link(target, self._labels[target], bare))
        return None if self._gaps and _UNFILLED in html else html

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
        if target in self._expected:
            return _link(target, self._expected[target], bare)
        if self._last_pass:
            raise LookupError(f'no section, table or figure has the id "{target}"')
        # The gap is in mixed case, so that `completed` notices a filter that changes case.
        gap = Markup('<a href="#Gap-{}">{}</a>').format(len(self._gaps), _UNFILLED)
        self._gaps[str(gap)] = target, bare
        return gap


def _link(target: str, label: tuple[str, str], bare: bool) -> Markup:
    kind, number = label
    return Markup('<a href="#{}">{}</a>').format(target, number if bare else f"{kind}\xa0{number}")
