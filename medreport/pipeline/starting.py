"""Files to start from: a design, and copies of the templates."""

from pathlib import Path

from medreport.core.errors import InputError, Problem
from medreport.core.writing import create_files
from medreport.design.unsupported import CONTINUOUS_MEDIATOR_BINARY_OUTCOME
from medreport.report.template_files import DEFAULTS, Overrides, template_names
from medreport.report.templating import Templates


def write_starter(path: Path, mediator: str, outcome: str) -> None:
    if (mediator, outcome) == ("continuous", "binary"):
        raise InputError(Problem(*CONTINUOUS_MEDIATOR_BINARY_OUTCOME))
    text = Templates(Overrides()).render("starter.toml", {"mediator": mediator, "outcome": outcome})
    create_files({path: text.encode()})


def copy_templates(folder: Path) -> list[Path]:
    names = [name for name in template_names(DEFAULTS) if name != "validation.html"]
    files = {folder / name: (DEFAULTS / name).read_bytes() for name in names}
    create_files(files)
    return list(files)
