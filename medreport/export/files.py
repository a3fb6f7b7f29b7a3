"""The three files of an export."""

from medreport.core.errors import InputError, Problem
from medreport.core.progress import Progress, no_progress
from medreport.design.loader import Design
from medreport.export.description import Description
from medreport.export.example import example_data
from medreport.export.expected import analyzed, results_text
from medreport.export.script import script_text
from medreport.planning.calculation import solved_design

_ATTEMPTS = 5


def file_names(stem: str) -> tuple[str, str, str]:
    return f"{stem}.analysis.R", f"{stem}.example-data.csv", f"{stem}.expected.csv"


def export_files(design: Design, stem: str, progress: Progress = no_progress) -> dict[str, bytes]:
    """Return the script, the example data and their results, by file name. Nothing is written."""
    described, (script, data, expected) = Description(solved_design(design)), file_names(stem)
    reasons: tuple[Problem, ...] = ()
    for attempt in range(_ATTEMPTS):  # A small trial may by chance have no fit.
        content = example_data(described, attempt)
        try:
            found = analyzed(described, content, progress=progress)
        except InputError as error:
            reasons = error.problems
            continue
        if len(found.results) == len(described.tests):
            text, results = script_text(described, script), results_text(found)
            return {script: text.encode(), data: content, expected: results.encode()}
    rule = f"None of {_ATTEMPTS} simulated trials of this design could be analyzed."
    remedy = (
        "Check for a very rare mediator or outcome, or a mediator that all but decides the outcome."
    )
    raise InputError(Problem(rule, remedy), *reasons)
