"""Compares an archived record with its recalculation, field by field."""

import re
from dataclasses import dataclass
from typing import Any

from medreport.audit.checksum import Content
from medreport.audit.editions import EDITIONS, in_edition
from medreport.audit.message_numbers import prints_its_values
from medreport.audit.record import Record
from medreport.audit.tolerance import Tolerance, is_tie, is_tie_in_check
from medreport.core.checks import digest_of
from medreport.core.plain import plain

ABSENT = "(absent)"
# These are facts about the build, which nothing can recalculate. Only the checksum covers them.
_UNCALCULATED = ("created", "software", "templates", "checksum")
_CHECK = re.compile(r"(scenarios\[\d+\]\.)?checks\.\w+")
# The items of these lists are matched by name, so that a missing one does not displace the rest.
_NAMED_BY = {"checks": "id", "inputs": "key", "other": "key"}


@dataclass(frozen=True)
class Difference:
    field: str
    archived: Any
    recalculated: Any


class FieldComparison:
    """Collects differences. A record must hold exactly the fields and checks of its edition."""

    def __init__(self, fresh: Record, edition: int, tolerance: Tolerance) -> None:
        self.edition, self.tolerance = edition, tolerance
        self.expected: Content = in_edition(fresh, edition)
        self.complete: Content = plain(fresh)
        self.compared = 0
        self.differences: list[Difference] = []
        self.reworded: list[Difference] = []
        self.reworded_warnings: list[str] = []
        """The reworded warnings as they read today."""

    def run(self, archived: Content) -> None:
        self._compare("", _calculated_part(archived), _calculated_part(self.expected))

    def _compare(self, path: str, old: Any, new: Any) -> None:
        if isinstance(old, dict) and isinstance(new, dict):
            self._compare_tables(path, old, new)
        elif isinstance(old, list) and isinstance(new, list):
            self._compare_lists(path, old, new)
        elif self.tolerance.agrees(path, old, new):
            self.compared += 1
        else:
            self._differ(path, old, new)

    def _compare_tables(self, path: str, old: Content, new: Content) -> None:
        is_check = _CHECK.fullmatch(path)
        for name in dict.fromkeys([*new, *old]):
            field = f"{path}.{name}" if path else name
            if name not in old or name not in new:
                self._differ(field, old.get(name, ABSENT), new.get(name, ABSENT))
            elif is_check and name in ("message", "finding"):
                self._compare_words(path, name, old, new)
            elif is_check and name == "digest":
                continue  # It belongs to the archived words, and is compared with them.
            elif is_check and name == "message_ids" and self.edition < len(EDITIONS):
                continue  # A later edition may report the same values in another message.
            elif old[name] != new[name] and self._tied(path, name, old[name], new):
                self.compared += 1
            else:
                self._compare(field, old[name], new[name])

    def _compare_lists(self, path: str, old: list[Any], new: list[Any]) -> None:
        key = _NAMED_BY.get(path.rpartition(".")[2])
        old_named, new_named = _named(old, key), _named(new, key)
        if old_named is not None and new_named is not None:
            self._compare_tables(path, old_named, new_named)
        elif len(old) != len(new):
            self._differ(path, old, new)
        else:
            for position, pair in enumerate(zip(old, new, strict=True)):
                self._compare(f"{path}[{position}]", *pair)

    def _answer_at(self, path: str) -> Any:
        """Return the recalculated scenario that the path is in, or else the whole record."""
        scenario = re.match(r"scenarios\[(\d+)\]", path)
        return self.complete["scenarios"][int(scenario[1])] if scenario else self.complete

    def _tied(self, path: str, name: str, old: Any, holder: Content) -> bool:
        if _CHECK.fullmatch(path.removesuffix(".values")):
            return is_tie_in_check(name, old, holder[name], self._answer_at(path))
        return is_tie(name, old, holder, self._answer_at(path))

    def _compare_words(self, path: str, name: str, old: Content, new: Content) -> None:
        difference = Difference(f"{path}.{name}", old[name], new[name])
        self.compared += 1
        if not self._numbers_hold(path, name, old, new):
            self.differences.append(difference)
        elif old[name] != new[name]:
            self.reworded.append(difference)
            if difference.field == f"checks.{new['id']}.finding" and new["status"] == "warn":
                self.reworded_warnings.append(new["finding"])

    def _numbers_hold(self, path: str, name: str, old: Content, new: Content) -> bool:
        """Return whether a check's archived message or finding prints the right numbers."""
        text, finding = old[name], old.get("finding")
        if (text, finding) == (new[name], new["finding"]):
            return True
        if not (isinstance(text, str) and isinstance(finding, str) and text.strip()):
            return False
        if "digest" in new:
            return old.get("digest") == digest_of(str(old.get("message")), finding)
        today = next(c for c in self._answer_at(path)["checks"] if c["id"] == new["id"])
        floors = [self.tolerance.floor(f"{path}.values.{key}") for key in today["values"]]
        return prints_its_values(name, old, today, min(floors, default=0), self.edition)

    def _differ(self, path: str, old: Any, new: Any) -> None:
        """Note a difference. For a missing or added check, give only its status."""
        if _CHECK.fullmatch(path) and ABSENT in (old, new):
            old, new = (x.get("status") if isinstance(x, dict) else x for x in (old, new))
            path += ".status"
        self.compared += 1
        self.differences.append(Difference(path, old, new))


def _calculated_part(record: Content) -> Content:
    return {name: value for name, value in record.items() if name not in _UNCALCULATED}


def _named(items: list[Any], key: str | None) -> Content | None:
    """Return the items by name, or None unless each has a name of its own."""
    named = {str(item[key]): item for item in items if isinstance(item, dict) and key in item}
    return named if key and len(named) == len(items) else None
