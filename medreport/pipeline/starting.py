"""Files to start from: a design, and copies of the templates."""

import textwrap
from functools import cache, partial
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from medreport.core.errors import InputError, Problem
from medreport.core.text import series
from medreport.core.wording import TEMPLATES
from medreport.core.writing import create_files
from medreport.design.schema import DECLARED
from medreport.estimators.registry import TYPES, model_for
from medreport.keys.unsupported import unsuited_to_clusters
from medreport.keys.values import BadValueError, Choice
from medreport.models.model import ModelKind


def starter_text(
    mediator: str | None,
    outcome: str,
    mediators: int = 1,
    cluster: bool = False,
    secondary: bool = False,
) -> str:
    several = mediators > 1
    mediator = _type("mediator", mediator or ("continuous" if several or cluster else "binary"))
    model = model_for(mediator, _type("outcome", outcome), several, clustered=cluster)
    if cluster and not model.in_clusters:
        raise InputError(Problem(*unsuited_to_clusters(model.types), key="--cluster"))
    usual, is_ratio = model.mediators, model.strength_scale == "ratio"
    text = _starter_template().render(
        family=model.family,
        mediator="several" if several else mediator,
        outcome=model.outcome.type,
        count=mediators,
        first_is_binary=several and mediator == "binary",
        cluster=cluster,
        secondary=secondary,
        shifts=list(usual.usual_shifts),
        strengths=list(usual.usual_ratios if is_ratio else usual.usual_effects),
        # A cluster trial has tests of its own, and a binary mediator has no least-squares fit.
        total_test=None if cluster else model.outcome.conventional_test,
        robust=not (cluster or usual.shift_scale),
        entry=partial(_entry, model),
    )
    return f"{text}\n"


@cache
def _starter_template() -> Template:
    loader = FileSystemLoader(TEMPLATES)
    templates = Environment(loader=loader, undefined=StrictUndefined, trim_blocks=True)
    return templates.get_template("starter.toml")


def _entry(
    model: ModelKind,
    name: str,
    value: str,
    note: str = "",
    unused: bool = False,
    only_way: bool = False,
) -> str:
    """Write a key under a comment that holds what it declares, and the other ways to say it."""
    key = (DECLARED | {own.name: own for own in model.keys})[name]
    alike = (other for other in model.keys if key.is_like(other) and key.table == other.table)
    others = [other.field for other in alike if other is not key]
    by_arm = "It may differ by arm." if key.by_arm and "{" not in value else ""
    instead = f"Or give {series(others, 'or')}." if others and not (unused or only_way) else ""
    comment = " ".join(filter(None, [key.help, by_arm, key.advice, instead, note]))
    lines = [f"# {line}" for line in textwrap.wrap(comment, 98, break_on_hyphens=False)]
    return "\n".join([*lines, f"{'# ' * unused}{key.field} = {value}"])


def _type(table: str, stated: str) -> str:
    try:
        return Choice(TYPES[table]).parse(stated)
    except BadValueError as error:
        remedy = error.remedy.replace(", in quotes", "")
        raise InputError(Problem(error.rule, remedy, key=f"--{table}", value=stated)) from None


def copy_templates(folder: Path) -> list[Path]:
    from medreport.report.edition import starting_files  # Slow to import, and `init` needs none.

    files = {folder / name: text.encode() for name, text in starting_files().items()}
    create_files(files)
    return list(files)
