"""Files to start from: a design, and copies of the templates."""

from pathlib import Path
from string import Template

from medreport.core.errors import InputError, Problem
from medreport.core.wording import TEMPLATES
from medreport.core.writing import create_files
from medreport.estimators.registry import MODELS, TYPES, model_for
from medreport.keys.unsupported import BINARY_AMONG_SEVERAL, unsuited_to_clusters
from medreport.keys.values import BadValueError, Choice
from medreport.report.template_files import house_template_names


def write_starter(
    path: Path, mediator: str | None, outcome: str, mediators: int = 1, cluster: bool = False
) -> None:
    several = mediators > 1
    mediator = _type("mediator", mediator or ("continuous" if several or cluster else "binary"))
    if several and not any(m.mediators.several and m.types["mediator"] == mediator for m in MODELS):
        raise InputError(Problem(*BINARY_AMONG_SEVERAL, key="--mediator", value=mediator))
    model = model_for(mediator, _type("outcome", outcome), several)
    if cluster and not model.in_clusters:
        raise InputError(Problem(*unsuited_to_clusters(model.types), key="--cluster"))
    own = _text(f"models/{model.family}/starter.{model.name}.toml")
    entry, _, rest = own.partition("[outcome]")
    if several:
        entries = (Template(entry).substitute(number=n) for n in range(1, mediators + 1))
        own = f"{''.join(entries)}[outcome]{rest}"
    estimands = _text(f"starter.{'several' if several else 'one'}.toml")
    randomized = _text(f"starter.{'cluster' if cluster else 'individual'}.toml")
    content = Template(_text("starter.toml")).substitute(
        model=own, estimands=estimands, randomized=randomized
    )
    create_files({path: f"{content}\n".encode()})


def _text(name: str) -> str:
    return (TEMPLATES / name).read_text(encoding="utf-8").rstrip()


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
