"""Files to start from: a design, and copies of the templates."""

from pathlib import Path
from string import Template

from medreport.core.errors import InputError, Problem
from medreport.core.wording import TEMPLATES
from medreport.core.writing import create_files
from medreport.keys.values import BadValueError, Choice
from medreport.models.registry import TYPES, model_for
from medreport.report.template_files import house_template_names


def write_starter(path: Path, mediator: str, outcome: str) -> None:
    model = model_for(_type("mediator", mediator), _type("outcome", outcome))
    own = TEMPLATES / "models" / model.family() / f"starter.{model.name()}.toml"
    frame = Template((TEMPLATES / "starter.toml").read_text(encoding="utf-8"))
    create_files({path: frame.substitute(model=own.read_text(encoding="utf-8").rstrip()).encode()})


def _type(table: str, stated: str) -> str:
    try:
        return Choice(TYPES[table]).parse(stated)
    except BadValueError as error:
        remedy = error.remedy.replace(", in quotes", "")
        raise InputError(Problem(error.rule, remedy, key=f"--{table}", value=stated)) from None


def copy_templates(folder: Path) -> list[Path]:
    files = {folder / name: (TEMPLATES / name).read_bytes() for name in house_template_names()}
    create_files(files)
    return list(files)
