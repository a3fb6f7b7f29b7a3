"""The commands `init`, `check`, `build` and `templates`."""

import contextlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import click

from medreport.cli.answer import (
    say_answer,
    say_check_results,
    say_encoding,
    say_fragility,
    say_one_slope,
    say_scenarios,
)
from medreport.cli.terminal import PATH, examples, progress_display, say, say_json, say_wrapped
from medreport.core import limits
from medreport.core.errors import IncoherentDesignError, MedreportError
from medreport.core.plain import plain
from medreport.core.vocabulary import DOCUMENTS, FORMATS
from medreport.core.writing import create_files

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
_checks_option = click.option("--all-checks", is_flag=True, help="Show the passed checks too.")
_list_option = partial(click.option, multiple=True, show_default=True, metavar="LIST")


@contextlib.contextmanager
def checks_as_json_if(as_json: bool) -> Iterator[None]:
    """With --json, print the checks of an incoherent design before the error is reported."""
    try:
        yield
    except IncoherentDesignError as error:
        if as_json:
            say_json({"checks": plain(error.checks)})
        raise


@click.command(epilog=examples("init", "init trial.toml --secondary --outcome binary"))
@click.argument("path", type=PATH, default="design.toml")
@click.option(
    "--mediator",
    metavar="TYPE",
    help="binary, or continuous (the default with --mediators or --cluster).",
)
@click.option(
    "--outcome",
    default="continuous",
    show_default=True,
    metavar="TYPE",
    help="continuous, binary, count, ordinal or time-to-event.",
)
@click.option(
    "--mediators",
    type=click.IntRange(1, limits.MEDIATORS),
    default=1,
    metavar="K",
    help="How many mediators, in parallel.",
)
@click.option("--cluster", is_flag=True, help="Randomize clusters, not individuals.")
@click.option(
    "--secondary", is_flag=True, help="Mediation is a secondary aim, and does not set the size."
)
def init(
    path: Path, mediator: str | None, outcome: str, mediators: int, cluster: bool, secondary: bool
) -> None:
    """Write a commented design to start from.

    PATH defaults to design.toml. An existing file is never overwritten.
    """
    from medreport.pipeline.starting import starter_text

    create_files({path: starter_text(mediator, outcome, mediators, cluster, secondary).encode()})
    say(f"Wrote {path}. Edit its values, then run `medreport check` or `medreport build` on it.")


@click.command(epilog=examples("check trial.toml --all-checks", "check trial.toml --json"))
@click.argument("path", metavar="DESIGN", type=PATH)
@json_option
@_checks_option
def check(path: Path, as_json: bool, all_checks: bool) -> None:
    """Print the sample size and any warnings; write nothing."""
    from medreport.design.loader import load
    from medreport.planning.calculation import calculation_of, solved_design

    design = load(path)
    with checks_as_json_if(as_json):
        solved = solved_design(design)
    with progress_display() as progress:
        calculation = calculation_of(solved, design.sources, progress)
    if as_json:
        say_json(calculation.to_dict())
        return
    say_answer(calculation)
    say_one_slope(design, calculation)
    if design.scenarios:
        from medreport.planning.alternatives import scenario_results

        with progress_display() as progress:
            scenarios = scenario_results(design.scenarios, solved, progress)
        say_scenarios(scenarios)
    say_check_results(calculation, all_checks)
    say_encoding(design.origin.decoded.encoding if design.origin.decoded else "")


@click.command(
    epilog=examples(
        "build trial.toml",
        "build trial.toml -o out --format pdf,docx --document sap,ethics",
        "build trial.toml --previous approved/trial.audit.json",
        "build trial.audit.json -o reissued",
    )
)
@click.argument("path", metavar="DESIGN", type=PATH)
@click.option("-o", "--output-dir", type=PATH, metavar="DIR", help="Default: beside the design.")
@_list_option("--format", "formats", default=["html,pdf"], help=f"Any of {','.join(FORMATS)}.")
@_list_option("--document", "documents", default=["sap"], help=f"Any of {','.join(DOCUMENTS)}.")
@click.option("--templates", type=PATH, metavar="DIR", help="A folder of house templates.")
@click.option("--previous", type=PATH, metavar="RECORD", help="Add a table of changes since it.")
@_checks_option
def build(
    path: Path,
    output_dir: Path | None,
    formats: tuple[str, ...],
    documents: tuple[str, ...],
    templates: Path | None,
    previous: Path | None,
    all_checks: bool,
) -> None:
    """Write the documents and the audit record.

    DESIGN may also be an audit record, which is rendered again with its numbers as archived.
    """
    from medreport.pipeline.building import run_build

    lists = ",".join(formats), ",".join(documents)
    with progress_display() as progress:
        report = run_build(path, output_dir, *lists, templates, previous, progress)
    say_answer(report.record)
    with contextlib.suppress(MedreportError):  # An archived design may no longer load.
        say_one_slope(report.record.design.load(), report.record)
    say_fragility(report.record)
    say_scenarios(report.record.scenarios)
    say_check_results(report.record, all_checks)
    say()
    for written in (*report.documents, report.record_path):
        say(f"Wrote {written}")
    if report.pdf_engine:
        say(f"PDF made with {report.pdf_engine}.")
    for line in report.kept:
        say(line)
    for warning in report.warnings:
        say_wrapped(warning, "Warning: ")
    say_encoding(report.record.design.encoding)
    if report.failure:
        raise report.failure


@click.command(epilog=examples("templates house", "build trial.toml --templates house"))
@click.argument("folder", metavar="DIR", type=PATH)
def templates(folder: Path) -> None:
    """Copy the default templates out, to start a house style."""
    from medreport.pipeline.starting import copy_templates

    copied = copy_templates(folder)
    say(f"Wrote {len(copied)} templates to {folder}. Delete those that you do not change.")
