"""What the design leaves unstated, of the things that reporting guidelines ask for."""

from functools import cached_property

from medreport.report.context.section import Section

_ASSUMED = ("mediator.", "mediators.", "outcome.", "cluster.", "follow_up.dropout")
_NEED_NO_SOURCE = (".type", ".follow_up", "cluster.planned")


class Checklist(Section):
    def unstated(self, topics: list[str]) -> list[str]:
        return [topic for topic in topics if not self._is_stated[topic]]

    @property
    def sized_elsewhere(self) -> bool:
        return self.facts.is_secondary and self.facts.is_fixed

    @cached_property
    def _is_stated(self) -> dict[str, object]:
        facts, protocol = self.facts, self.record.protocol
        trial = protocol.trial
        return {
            "title": trial.title,
            "registration": trial.registration,
            "version": trial.version,
            "date": trial.date,
            "protocol version": trial.protocol_version,
            "revisions": protocol.revisions,
            "authors": trial.authors,
            "signatures": trial.signatures,
            "population": trial.population,
            "treatments": trial.control and trial.treated,
            "intercurrent events": trial.intercurrent_events,
            "mediator’s name": protocol.mediator.name or protocol.mediators,
            "outcome’s name": protocol.outcome.name,
            "outcome’s unit": facts.unit,
            "attrition": any(map(facts.is_supplied, ("design.attrition", "follow_up.dropout"))),
            "analysis population": protocol.analysis_population,
            "missing data": protocol.missing_data,
            "covariates": facts.covariates or not facts.has_covariates,
            "basis of the size": not self.sized_elsewhere
            or self._have_source("design.planned_n", "cluster.planned"),
            "ICCs’ uncertainty": not self.sized_elsewhere,
            "mediator ICC’s uncertainty": not facts.is_secondary or self.sized_elsewhere,
            "source of an effect": self._have_sources("effects."),
            "source of an assumption": self._have_sources(*_ASSUMED),
            "source of an ICC": self._have_sources("cluster.mediator_icc", "cluster.outcome_icc"),
        }

    def _have_source(self, *keys: str) -> bool:
        return any(item.source for key, item in self.record.inputs.items() if key in keys)

    def _have_sources(self, *prefixes: str) -> bool:
        return all(
            item.source
            for key, item in self.record.inputs.items()
            if item.origin == "supplied"
            and key.startswith(prefixes)
            and not key.endswith(_NEED_NO_SOURCE)
        )
