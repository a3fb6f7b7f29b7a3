"""Compares an archived record with its recalculation, field by field."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from medreport.audit.checksum import Content
from medreport.audit.editions import EDITIONS, checks_added_since, edition_of, fields_added_since
from medreport.audit.message_numbers import Figures
from medreport.audit.release_1_0 import contents
from medreport.audit.ties import is_tie, is_tie_in_check
from medreport.audit.tolerance import Tolerance

ABSENT = "(absent)"
# These are facts about the build, which nothing can recalculate. Only the checksum covers them.
_UNCALCULATED = ("created", "software", "templates", "checksum")
_CHECK = re.compile(r"(scenarios\[\d+\]\.)?checks\.\w+")
_ANSWER = re.compile(r"(scenarios\[\d+\])?")
# Lists whose items go by a name, so that one item more or less does not displace the rest.
_NAMED_BY = {"checks": "id", "inputs": "key", "other": "key"}


@dataclass(frozen=True)
class Difference:
    field: str
    archived: Any
    recalculated: Any


class FieldComparison:
    """The archived record must hold exactly the fields and checks of the revisions it claims."""

    def __init__(self, revisions: Mapping[str, int], tolerance: Tolerance) -> None:
        self.tolerance, self.later_fields = tolerance, fields_added_since(revisions)
        self.later_checks = checks_added_since(revisions)
        self.is_first_release = edition_of(revisions) == EDITIONS[0]
        self.compared = 0
        self.differences: list[Difference] = []
        self.reworded: list[Difference] = []
        self.reworded_warnings: list[str] = []
        """As they read today."""

    def run(self, archived: Content, fresh: Content) -> None:
        old, new = (
            {k: v for k, v in r.items() if k not in _UNCALCULATED} for r in (archived, fresh)
        )
        self._compare("", old, new, fresh)

    def _compare(self, path: str, old: Any, new: Any, answer: Content) -> None:
        if isinstance(old, dict) and isinstance(new, dict):
            self._compare_tables(path, old, new, new if _ANSWER.fullmatch(path) else answer)
        elif isinstance(old, list) and isinstance(new, list):
            self._compare_lists(path, old, new, answer)
        elif self.tolerance.agrees(path, old, new):
            self.compared += 1
        else:
            self._differ(path, old, new)

    def _compare_tables(self, path: str, old: Content, new: Content, answer: Content) -> None:
        for name in dict.fromkeys([*new, *old]):
            field = f"{path}.{name}" if path else name
            if name not in new or self.later_fields.fullmatch(field):
                if name in old:
                    self._differ(field, old[name], ABSENT)
            elif name not in old:
                self._differ(field, ABSENT, new[name])
            elif name in ("message", "finding") and _CHECK.fullmatch(path):
                self._compare_words(field, name, old, new)
            elif old[name] != new[name] and self._tied(path, name, old[name], new, answer):
                self.compared += 1
            else:
                self._compare(field, old[name], new[name], answer)

    def _compare_lists(self, path: str, old: list[Any], new: list[Any], answer: Content) -> None:
        if path.endswith("verdict.warnings"):
            new = [name for name in new if name not in self.later_checks]
        key = _NAMED_BY.get(path.rpartition(".")[2])
        old_named, new_named = _named(old, key), _named(new, key)
        if old_named is not None and new_named is not None:
            self._compare_tables(path, old_named, new_named, answer)
        elif len(old) != len(new):
            self._differ(path, old, new)
        else:
            for position, pair in enumerate(zip(old, new, strict=True)):
                self._compare(f"{path}[{position}]", *pair, answer)

    def _tied(self, path: str, name: str, old: Any, holder: Content, answer: Content) -> bool:
        if _CHECK.fullmatch(path.removesuffix(".values")):
            return is_tie_in_check(name, old, holder[name], answer)
        return is_tie(name, old, holder, answer)

    def _compare_words(self, field: str, name: str, old: Content, new: Content) -> None:
        difference = Difference(field, old[name], new[name])
        self.compared += 1
        if not self._words_hold(field, name, old, new):
            self.differences.append(difference)
        elif old[name] != new[name]:
            self.reworded.append(difference)
            if field == f"checks.{new['id']}.finding" and new["status"] == "warn":
                self.reworded_warnings.append(new["finding"])

    def _words_hold(self, field: str, name: str, old: Content, new: Content) -> bool:
        text, finding = old[name], old.get("finding")
        if (text, finding) == (new[name], new["finding"]):
            return True
        if not (isinstance(text, str) and isinstance(finding, str) and text.strip()):
            return False
        values, order = new["values"], None
        if self.is_first_release:
            values = values | contents.CONSTANTS.get((new["id"], new["status"]), {})
            order = contents.PRINTED_IN_WARNING.get(new["id"]) if new["status"] == "warn" else None
        place = field.removesuffix(name)
        floors = [self.tolerance.floor(f"{place}values.{key}") for key in values]
        figures = Figures(values, new[name], min(floors, default=0))
        in_step = new["status"] == "pass" or figures.opens(finding, text)
        return in_step and (text == new[name] or figures.account_for(text, order))

    def _differ(self, path: str, old: Any, new: Any) -> None:
        """A check that is missing or added is named with its status."""
        if _CHECK.fullmatch(path) and ABSENT in (old, new):
            old, new = (x.get("status") if isinstance(x, dict) else x for x in (old, new))
            path += ".status"
        self.compared += 1
        self.differences.append(Difference(path, old, new))


def _named(items: list[Any], key: str | None) -> Content | None:
    named = {str(item[key]): item for item in items if isinstance(item, dict) and key in item}
    return named if key and len(named) == len(items) else None
