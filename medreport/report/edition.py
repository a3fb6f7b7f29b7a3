"""The current edition of the templates, with a house folder's changes to it."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from medreport.core.text import series
from medreport.core.vocabulary import DOCUMENTS
from medreport.core.wording import TEMPLATES
from medreport.design.schema import DECLARED
from medreport.keys.key import generic
from medreport.report import promise
from medreport.report.page import Page
from medreport.report.sandbox import new_environment
from medreport.report.template_files import DEFAULT, MARKER, Overrides, Source, packaged
from medreport.report.templating import Templates

# The sap lists its own gaps, in its checklist. The other documents may be sent unread.
_SENT_AS_THEY_ARE = ("protocol", "ethics", "grant")
_SOURCE = "sources."
_MOST_ALIKE = 2


class CurrentEdition(Templates):
    def __init__(self, overrides: Overrides) -> None:
        promise.check_files(overrides)
        super().__init__(overrides, self._source, new_environment())
        self._unstated: dict[str, list[str]] = {}

    def templates_for(self, document: str) -> Templates:
        return self

    def render(self, name: str, context: Mapping[str, Any]) -> str:
        if self._overrides.contents:
            promise.check_code(self._overrides, self._environment, context.keys() - promise.NAMES)
            context = {**context, **self._promised(context)}
        return super().render(name, context)

    def note_unstated(self, document: str, page: Page) -> None:
        if page.unstated and document in _SENT_AS_THEY_ARE:
            self._unstated[document] = page.unstated

    @property
    def notes(self) -> list[str]:
        return [_unstated_note(self._unstated)] if self._unstated else []

    def _source(self, name: str) -> Source | None:
        return self._overrides.own(name) or packaged(TEMPLATES, name.removeprefix(DEFAULT))

    def _promised(self, context: Mapping[str, Any]) -> dict[str, object]:
        template = self._environment.get_template
        layout: Any = template("parts/layout.html").make_module(dict(context))
        return promise.promised_values(context["facts"]) | {
            "size_statement": lambda: Markup(template("parts/statement.html").render(context)),
            "section": lambda id, title: layout.section(id, title),
            "ref": lambda id: context["numbering"].ref(id),
        }


def _unstated_note(keys_by_document: Mapping[str, list[str]]) -> str:
    """Say once what all of the documents lack, with the keys to fill in."""
    keys = dict.fromkeys(key for own in keys_by_document.values() for key in own)
    prose = _in_words([key for key in keys if not key.startswith(_SOURCE)])
    unsourced = _in_words([key.removeprefix(_SOURCE) for key in keys if key.startswith(_SOURCE)])
    texts = "texts lack" if len(keys_by_document) > 1 else "text lacks"
    sentences = [f"The {series(list(keys_by_document))} {texts} what the design does not state."]
    if prose:
        sentences.append(f"Fill in the keys that describe {prose}.")
    if unsourced:
        sentences.append(f"Under [sources], give a source for {unsourced}.")
    return " ".join(sentences)


def _in_words(keys: list[str]) -> str:
    """Name each key by its label. A key that many mediators lack is named once."""
    alike: dict[str, list[str]] = defaultdict(list)
    for key in keys:
        alike[generic(key)].append(key)
    items = []
    for name, own in alike.items():
        shown = ", ".join(own)
        if len(own) > _MOST_ALIKE:
            shown = f"{own[0]}, and the same for {len(own) - 1} other mediators"
        label = DECLARED[name].label if name in DECLARED else ""
        items.append(f"the {label[0].lower()}{label[1:]} ({shown})" if label else shown)
    return series(items) if items else ""


def starting_files() -> dict[str, str]:
    """Return a house folder that changes nothing yet, so that it follows every later default."""
    files = {
        "style.css": (
            f'{MARKER}\n{{% include "{DEFAULT}style.css" %}}\n'
            "{# Add your rules below, such as h1, h2 { color: navy; } #}\n"
        )
    }
    for name in (*(f"{document}.html" for document in DOCUMENTS), promise.FRAME):
        blocks = promise.BLOCKS[name]
        example, sample = _EXAMPLES.get(name, _EXAMPLES["*"])
        listed = textwrap.fill(f"The blocks of this file are {series(blocks)}.", 96)
        files[name] = _STARTER.format(
            marker=MARKER, default=DEFAULT + name, blocks=listed, block=example, sample=sample
        )
    return files


_STARTER = """{marker}
{{% extends "{default}" %}}
{{#
{blocks}
A block that you write here replaces the default one, and super() prints the default text.
docs/templates.md lists the names that a block can use.

To try this example, move it below the end of this comment.

{{% block {block} %}}
{{{{ super() }}}}
{sample}
{{% endblock %}}
#}}
"""
_REVIEWED = "<p>Our unit has reviewed the size of {{ size.randomized|count }} participants.</p>"
_EXAMPLES = {
    "*": ("statement", _REVIEWED),
    "sap.html": ("limits", _REVIEWED),
    promise.FRAME: ("top", '<p class="details">Our clinical trials unit</p>'),
}
