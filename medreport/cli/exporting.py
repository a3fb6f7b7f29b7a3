"""The command `export`."""

from pathlib import Path

import click

from medreport.cli.terminal import PATH, examples, progress_display, say
from medreport.core.writing import create_files, refuse_existing


@click.command(epilog=examples("export trial.toml", "export trial.toml -o analysis"))
@click.argument("path", metavar="DESIGN", type=PATH)
@click.option("-o", "--output-dir", type=PATH, metavar="DIR", help="Default: beside the design.")
def export(path: Path, output_dir: Path | None) -> None:
    """Write the planned analysis as an R script.

    It comes with a simulated data set, and the results to expect from it. An existing file is never
    overwritten.
    """
    from medreport.design.loader import load
    from medreport.export.files import export_files, file_names

    design, folder = load(path), output_dir or path.parent
    script, data, expected = paths = [folder / name for name in file_names(path.stem)]
    for target in paths:
        refuse_existing(target)
    with progress_display() as progress:
        files = export_files(design, path.stem, progress)
    create_files({folder / name: content for name, content in files.items()})
    for target in paths:
        say(f"Wrote {target}")
    say(f'To try it, run: Rscript "{script}" "{data}" results.csv')
    say(f"The data are simulated. The results should match {expected.name}.")
