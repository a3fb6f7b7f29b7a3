"""Measures a document against the limits on words and sentences."""

import copy
import re

from medreport.core.plain import plain
from medreport.report.publisher import record_publisher
from medreport.report.template_files import Overrides
from tests.support import record_of

LONGEST_SENTENCE = 35
MOST_WORDS = {"statement": 170, "protocol": 450, "ethics": 350}
MOST_LAY_PERCENTAGES = 8
_PROSE = ".//p | .//li[not(parent::ul[@class='references'])] | .//caption | .//figcaption"
_SENTENCE_END = re.compile(r"(?<!\bal)[.?][”)]? +")
# Greek letters, design keys and ids, parts of a person, and a value that failed to print.
_NOT_FOR_A_COMMITTEE = re.compile(
    r"[α-ωΔ]|\b[a-z]+_[a-z]+|\b[a-z]+\.[a-z]{2,}|\.\d+ (?:participants|people)\b(?! (?:with|per))"
    r"|\bNone\b|\bnan\b|hope|validated| [,.;]( |$)"
)
_PASSAGES = ("analysis_population", "missing_data", "sensitivity_analysis")


def words_in(text):
    """A symbol such as = or × is no word."""
    return sum(any(character.isalnum() for character in word) for word in text.split())


def _strings(value):
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)


def _plain(element):
    return " ".join(element.text_content().split())


def _replaced(text, phrases, by):
    for phrase in sorted(phrases, key=len, reverse=True):
        text = re.sub(re.escape(" ".join(phrase.split()).rstrip(".")), by, text, flags=re.I)
    return text


class Documents:
    """Each of the user's own names counts as one word, and their passages as none."""

    def __init__(self, record):
        publisher = record_publisher(record, Overrides())
        self.trees = {
            document: copy.deepcopy(publisher.compose(document, "html").root.body)
            for document in ("sap", "protocol", "ethics", "grant")
        }
        protocol = plain(record.protocol)
        sources = [item.source for item in record.inputs.values()]
        self.passages = list(filter(None, [*sources, *(protocol.pop(key) for key in _PASSAGES)]))
        covariates = record.inputs.get("analysis.covariates")
        categories = record.categories.names if record.categories else ()
        own = _strings([protocol, covariates.value if covariates else (), categories])
        self.names = [name for name in own if " " in name or "_" in name]

    def text(self, element):
        return _replaced(_replaced(_plain(element), self.passages, ""), self.names, "Name")

    def sentences(self, document):
        for block in self.trees[document].xpath(_PROSE):
            if "details" not in block.classes:
                yield from _SENTENCE_END.split(self.text(block))

    @property
    def statement(self):
        return self.trees["grant"].find_class("statement")[0]

    @property
    def lay_text(self):
        return self.text(self.trees["ethics"].find_class("lay")[0])

    def word_counts(self):
        prose = self.trees["protocol"].xpath(".//p[not(ancestor::header)]")
        return {
            "statement": words_in(self.text(self.statement)),
            "protocol": sum(words_in(self.text(paragraph)) for paragraph in prose),
            "ethics": words_in(self.lay_text),
        }

    def excesses(self):
        """Return whatever is over a limit."""
        found = [
            f"{document}: a sentence of {words_in(sentence)} words: {sentence}"
            for document in self.trees
            for sentence in self.sentences(document)
            if words_in(sentence) > LONGEST_SENTENCE
        ]
        counts = self.word_counts()
        found += [f"{part}: {n} words" for part, n in counts.items() if n > MOST_WORDS[part]]
        if self.lay_text.count("%") > MOST_LAY_PERCENTAGES:
            found.append(f"ethics: {self.lay_text.count('%')} percentages")
        return found


def faults_of(source):
    documents = Documents(record_of(source))
    short = (s for each in ("protocol", "ethics", "grant") for s in documents.sentences(each))
    return documents.excesses() + [s for s in short if _NOT_FOR_A_COMMITTEE.search(s)]
