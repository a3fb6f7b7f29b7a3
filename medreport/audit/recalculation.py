"""Makes a record again as it was made then: with its defaults, revisions and points."""

from collections.abc import Iterator
from dataclasses import replace

from medreport.audit.amendment import with_amendment
from medreport.audit.checksum import Content
from medreport.audit.comparison import ABSENT, Difference
from medreport.audit.curves import at_archived_points
from medreport.audit.defaults import input_defaults, settings_in, simulation_settings, with_settings
from medreport.audit.editions import defaulted_keys, edition_of
from medreport.audit.embedded import EmbeddedDesign
from medreport.audit.environment import software
from medreport.audit.record import Record, unsealed_record
from medreport.audit.replay import STANDARD_ERRORS, Replay
from medreport.audit.revisions import SIMULATOR, claimed_revisions, revised, revisions_for
from medreport.audit.untrusted import part_of, table_at
from medreport.core.plain import plain
from medreport.core.progress import Progress
from medreport.planning.calculation import calibrated_design
from medreport.planning.inputs import FEWEST_IN_ARM, resolve

# Any of these can change a simulated trial.
_SIMULATING_SOFTWARE = ("numpy", "scipy", "platform")
# Every earlier revision of these is still calculated.
_KEPT = ("record", "checks", "sweeps")


class Recalculation:
    def __init__(self, archived: Content, embedded: EmbeddedDesign, progress: Progress) -> None:
        self.archived, self.name, self.written = archived, embedded.name, embedded.load()
        self.claimed, self.allowances = claimed_revisions(archived), list[str]()
        self.settings = settings_in(part_of(archived, "protocol", "report"), _simulated(archived))
        self.design = with_settings(self.written, self.settings)
        stored = {
            key: part_of(item, "value")
            for key, item in table_at(archived, "inputs").items()
            if part_of(item, "origin") == "default"
        }
        defaults = input_defaults(self.design, stored, defaulted_keys(self.claimed))
        self.calibrated = calibrated_design(self.design, defaults)
        self.today = revisions_for(self.calibrated.inputs)
        then, now = table_at(archived, "software"), software()
        exact = all(then.get(name) == now[name] for name in _SIMULATING_SOFTWARE)
        exact = exact and not set(SIMULATOR) & set(revised(self.claimed, self.today))
        self.replay = Replay(
            archived, simulation_settings(self.written, self.settings), exact, progress
        )

    def record(self) -> Record:
        revisions = self._possible_revisions()
        fresh = unsealed_record(self.design, self.calibrated, self.replay, revisions["sweeps"])
        fresh = replace(fresh, revisions=revisions, design=replace(fresh.design, name=self.name))
        fresh = at_archived_points(fresh, self.archived, self.calibrated)
        if self.replay.ran and not self.replay.exact:
            self.allowances.append(
                "Its simulation comes from another simulator, NumPy, SciPy or platform, so it was "
                f"rerun and compared within Monte Carlo error ({STANDARD_ERRORS} standard errors)."
            )
        if self.archived.get("previous") is not None:
            fresh, recalculated = with_amendment(fresh, self.archived)
            if not recalculated:
                self.allowances.append(
                    "The previous record's answer comes from another version or formula, and is "
                    "taken as archived. Verify that record itself."
                )
        return fresh

    def anachronisms(self) -> Iterator[Difference]:
        """A record cannot be older than a key of its design."""
        for key in dict.fromkeys(edition_of(self.claimed).newer_keys(self.written.origin.content)):
            yield Difference(
                f"design.text, {key}", "present", "unknown to a record of this revision"
            )

    def changed_revisions(self) -> Iterator[Difference]:
        for name in revised(self.claimed, self.today):
            if name not in _KEPT or self.claimed[name] > self.today[name]:
                yield Difference(name, self.claimed[name], self.today[name])

    def changed_defaults(self) -> Iterator[Difference]:
        then = plain(self.calibrated.inputs.defaults)
        now = plain(resolve(self.written.tables).defaults)
        used = settings_in(self.design.tables.report, self.replay.settings)
        usual = settings_in(self.written.tables.report, simulation_settings(self.written, {}))
        then, now = then | used, now | usual
        for key in dict.fromkeys([*now, *then]):
            # The check `smallest_arm` tells of the minimum, for the few records that it would move.
            if then.get(key) != now.get(key) and key != FEWEST_IN_ARM:
                yield Difference(key, then.get(key, ABSENT), now.get(key, ABSENT))

    def _possible_revisions(self) -> dict[str, int]:
        """The record's own, except that one which never existed gives way to today's."""
        revisions, edition = dict(self.today), edition_of(self.claimed)
        for name in revised(self.claimed, self.today):
            if name in SIMULATOR or 0 < self.claimed[name] < self.today[name]:
                revisions[name] = self.claimed[name]
        return revisions | {"record": edition.record, "checks": edition.checks}


def _simulated(archived: Content) -> object:
    """The part of a record that states the simulation's settings.

    A size by simulation has a number of trials of its own, which is not the setting.
    """
    scenarios = archived.get("scenarios")
    holders = [archived, *scenarios] if isinstance(scenarios, list) else [archived]
    size = next(filter(None, (table_at(each, "size_by_simulation") for each in holders)), {})
    return archived.get("simulation") or {k: v for k, v in size.items() if k != "trials"}
