"""The work that a worker does for the planner. Each job calls what the commands call."""

import base64
import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath

from pydantic import BaseModel, Field

from medreport.app import piloting
from medreport.app.answer import PlannerAnswer
from medreport.app.charts import curve_chart, heat_maps
from medreport.app.comparing import changed_inputs
from medreport.app.editing import Editor
from medreport.app.rendering import rendered
from medreport.app.replying import Reply, answer_of, problems_of
from medreport.app.words import for_a_form
from medreport.audit.checksum import serialized
from medreport.audit.reading import (
    RECORD_SUFFIX,
    Stored,
    design_or_record,
    holds_record,
    parse_record,
)
from medreport.audit.record import Record
from medreport.core import limits
from medreport.core.errors import MedreportError
from medreport.core.numbers import count
from medreport.core.progress import Progress
from medreport.core.reading import ASSUMED_CODE_PAGE
from medreport.core.text import printable
from medreport.core.vocabulary import Document, Format
from medreport.design.loader import Design, design_text_in, load_bytes
from medreport.design.schema import SimulationTable
from medreport.export.files import export_files
from medreport.pipeline.advice import better_allocation, one_slope
from medreport.pipeline.building import attachments_of, record_content
from medreport.planning import study
from medreport.planning.alternatives import scenario_results
from medreport.planning.calculation import calculation_of, solved_design, to_simulate
from medreport.planning.confounding import confounding_of
from medreport.report.publisher import record_publisher
from medreport.report.template_files import Overrides

_LONGEST_FILE_NAME = 120


class Order(BaseModel):
    """What the page asks of a job. Each job reads only the fields that it needs."""

    text: str = ""
    name: str = ""
    width: int = 600
    pinned: str = ""
    document: Document = "protocol"
    format: Format = "html"
    record: str = ""
    """The record of an earlier job for the same design, so that its documents share a checksum."""
    draft: bool = False
    zipped: bool = False
    trials: int = Field(default=2000, ge=1, le=limits.SIMULATED_TRIALS)
    flags: list[tuple[str, str]] = []

    @property
    def file(self) -> str:
        """The name, made fit to label a file. It is never opened."""
        name = re.sub(r'[\\/:*?"<>|]', "_", printable(self.name))
        return name[-_LONGEST_FILE_NAME:].strip(". ") or "design.toml"

    def design(self) -> Design:
        return load_bytes(self.text.encode(), self.file)


class Job:
    def __init__(self, order: Order, upload: bytes, house: Overrides, progress: Progress) -> None:
        self.order, self.upload, self.house, self.progress = order, upload, house, progress

    def _summary(self, text: str) -> PlannerAnswer:
        design = solved_design(load_bytes(text.encode(), ""))
        return PlannerAnswer(
            Editor(text).worksheet(), design, calculation_of(design, {}, self.progress)
        )

    def details(self) -> Reply:
        summary = self._summary(self.order.text)
        calculation, how = summary.calculation, "one slope for both arms as the estimator"
        advice = [one_slope(self.order.design(), calculation, how)]
        advice += [] if calculation.mechanism else [better_allocation(calculation)]
        chart, maps = curve_chart(summary, self.order.width), heat_maps(summary)
        reply = answer_of(summary)
        context = {"s": summary, "confounding": confounding_of(summary.design, calculation)}
        reply["parts"]["charts"] = rendered(
            "charts", **context, chart=chart, maps=maps, advice=advice
        )
        return reply

    def compare(self) -> Reply:
        now = self._summary(self.order.text)
        pinned = self._summary(self.order.pinned) if self.order.pinned else None
        scenarios = scenario_results(self.order.design().scenarios, now.design, self.progress)
        changes = changed_inputs(pinned.sheet, now.sheet) if pinned else []
        context = {"now": now, "pinned": pinned, "changes": changes, "scenarios": scenarios}
        return {"html": rendered("compare", **context, for_a_form=for_a_form)}

    def simulate(self) -> Reply:
        summary = self._summary(self.order.text)
        design, sizes = to_simulate(summary.design, summary.calculation)
        settings = design.tables.simulation or SimulationTable()
        settings = settings.model_copy(update={"trials": self.order.trials})
        found = study.simulate(design, sizes, settings, progress=self.progress)
        checks = study.simulation_checks(found, design.plan)
        warnings = [for_a_form(c.message, summary.sheet) for c in checks if c.status == "warn"]
        context = {"s": summary, "study": found, "warnings": warnings}
        return {"html": rendered("simulation", **context, formula=design.as_analyzed)}

    def _record(self) -> tuple[Record, bytes, bool]:
        """Return the record, its file, and whether it is a draft that lacks its simulation."""
        order, design = self.order, self.order.design()
        if order.record:
            stored = Stored("record", parse_record(order.record.encode(), "record"))
            record = stored.trusted()
            if (record.design.text, record.design.name) == (order.text, order.file):
                content = record_content(stored, self.house, None, self.progress)
                return Stored("record", content).trusted(), serialized(content), False
        tables = design.tables
        is_draft = bool(
            order.draft and tables.simulation and tables.analysis.sizing != "simulation"
        )
        if is_draft:
            design = replace(design, tables=tables.model_copy(update={"simulation": None}))
        content = record_content(design, self.house, None, self.progress)
        return Stored("record", content).trusted(), serialized(content), is_draft

    def preview(self) -> Reply:
        record, stored, is_draft = self._record()
        publisher = record_publisher(record, self.house)
        page = publisher.render(self.order.document, "html") or b""
        return {
            "html": page.decode(),
            "record": None if is_draft else stored.decode(),
            "notes": [
                for_a_form(note, Editor(self.order.text).worksheet()) for note in publisher.notes
            ],
        }

    def build(self) -> Reply:
        order, (record, stored, _) = self.order, self._record()
        stem, publisher = PurePosixPath(order.file).stem, record_publisher(record, self.house)
        attached = attachments_of(order.document, record, stem + RECORD_SUFFIX, stored)
        if not (content := publisher.render(order.document, order.format, attached)):
            raise publisher.no_pdf or MedreportError("The document is empty.")
        name = f"{stem}.{order.document}.{order.format}"
        if order.zipped:
            files = {name: content, stem + RECORD_SUFFIX: stored, order.file: order.text.encode()}
            name, content = f"{stem}.{order.document}.zip", _zipped(files)
        file = {"name": name, "content": base64.b64encode(content).decode()}
        return {**file, "record": stored.decode(), "notes": publisher.notes}

    def export(self) -> Reply:
        stem = PurePosixPath(self.order.file).stem
        content = _zipped(export_files(self.order.design(), stem, self.progress))
        return {"name": f"{stem}.analysis.zip", "content": base64.b64encode(content).decode()}

    def open(self) -> Reply:
        return opened(self.upload, self.order.file)

    def columns(self) -> Reply:
        flags = dict(self.order.flags)
        sheet, encoding = flags.get("--sheet", ""), flags.get("--encoding", "")
        return {"columns": piloting.columns_in(self.upload, self.order.file, sheet, encoding)}

    def calibrate(self) -> Reply:
        order, sheet = self.order, Editor(self.order.text).worksheet()
        dataset = piloting.dataset_in(self.upload, order.file, order.flags)
        try:
            written = piloting.pilot_design(
                dataset, sheet, "--adjust" in dict(order.flags), self.progress
            )
        except MedreportError as error:  # A doubt about the data may explain the refusal.
            messages = [*map(str, problems_of(error)), *(d.message for d in dataset.doubts)]
            return {"errors": messages}
        pilot = Editor(written.text).worksheet()
        context = {
            "dataset": dataset,
            "doubts": [for_a_form(d.message, sheet) for d in (*dataset.doubts, *written.doubts)],
            "estimates": piloting.estimates(sheet, pilot),
            "is_same_kind": piloting.is_same_kind(sheet, pilot),
            "types": pilot.kind.types,
        }
        return {"html": rendered("pilot", **context), "design": written.text}


JOBS: dict[str, Callable[[Job], Reply]] = {
    job.__name__: job
    for job in (
        *(Job.details, Job.compare, Job.preview, Job.build, Job.export),
        *(Job.simulate, Job.open, Job.columns, Job.calibrate),
    )
}


def opened(content: bytes, file: str) -> Reply:
    """Return the design in a file. One with errors opens too, so that the form can mend them."""
    if not holds_record(content, file):
        decoded = design_text_in(content, file)
        notice = "The file is not UTF-8, and was read as Windows-1252. Check its accents."
        notices = [notice] * (decoded.encoding == ASSUMED_CODE_PAGE)
        return {"name": file, "text": decoded.text, "notices": notices}
    stored = design_or_record(content, file)
    assert isinstance(stored, Stored)
    record = stored.trusted()
    notice = (
        f"This is the design from a record of {record.created[:10]}, which randomized "
        f"{count(record.verdict.randomized.total)}. The planner calculates it anew."
    )
    return {"name": record.design.name, "text": record.design.text, "notices": [notice]}


def _zipped(files: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
