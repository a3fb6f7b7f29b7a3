"""What a house template may rely on. Every later release must keep these blocks and names."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from jinja2 import Environment, TemplateSyntaxError, nodes

from medreport.core.errors import InputError, Problem
from medreport.core.spelling import nearest
from medreport.core.text import series
from medreport.core.version import VERSION
from medreport.report.context.facts import Facts
from medreport.report.sandbox import FILTERS
from medreport.report.template_files import DEFAULT, EDITION, HOUSE_FILES, OWN, Overrides, Source

FRAME = "parts/page.html"
BLOCKS = {
    "sap.html": (
        *("summary", "estimands", "analysis", "inputs", "pilot", "sizes", "total_effect"),
        *("methods", "simulation", "sensitivity", "scenarios", "checks", "limits", "appendix"),
        *("checklist", "control"),
    ),
    "protocol.html": (
        *("title", "statement", "analysis", "assumptions", "sensitivity", "causal", "references"),
    ),
    "ethics.html": ("title", "lay", "statement"),
    "grant.html": ("title", "statement", "method", "table"),
    FRAME: ("head", "top", "bottom", "footer"),
}
NAMES = (
    "trial",
    "size",
    "powers",
    "size_statement",
    "section",
    "ref",
    "document",
    "medium",
    "stamp",
)
PROMISED_FILTERS = ("count", "number", "percent", "series", "opening")
# Jinja itself supplies these inside a block, a loop or a macro.
_JINJAS_NAMES = ("super", "loop", "caller", "varargs", "kwargs")
_MANUAL = "docs/templates.md"


@dataclass(frozen=True)
class TrialNames:
    title: str | None
    id: str | None
    registration: str | None
    version: str | None
    sponsor: str | None
    control: str
    treated: str
    outcome: str
    mediators: tuple[str, ...]


@dataclass(frozen=True)
class StatedSize:
    randomized: int
    control: int
    treated: int
    """The number in one treated arm."""
    analyzed: int
    clusters: int | None


@dataclass(frozen=True)
class StatedPower:
    effect: str
    test: str
    value: float
    text: str


def promised_values(facts: Facts) -> dict[str, object]:
    """Return plain copies, so that no attribute leads on to the internal context."""
    trial, people, clusters = facts.record.protocol.trial, facts.randomized, facts.clusters
    return {
        "trial": TrialNames(
            title=trial.title,
            id=trial.id,
            registration=trial.registration,
            version=trial.version,
            sponsor=trial.sponsor,
            control=facts.arms.control,
            treated=facts.arms.treated,
            outcome=facts.outcome,
            mediators=tuple(mediator.name for mediator in facts.mediators),
        ),
        "size": StatedSize(
            randomized=people.total,
            control=people.control,
            treated=people.treated,
            analyzed=facts.analyzed,
            clusters=clusters.total if clusters else None,
        ),
        "powers": tuple(
            StatedPower(effect.name, effect.test, effect.power, facts.whole_power(effect.power))
            for effect in facts.listed
            if effect.figures.power is not None
        ),
    }


def check_files(overrides: Overrides) -> None:
    """Refuse a folder that holds a file of another edition, or overrides an internal one."""
    sources = overrides.sources
    current = [name for name, each in sources.items() if each.edition and each.edition >= EDITION]
    problems = []
    for name, source in sources.items():
        needs_marker = name.endswith(".html") and not name.startswith(OWN)
        edition = source.edition or ((1, 0) if needs_marker else EDITION)
        allowed = name in HOUSE_FILES or name.startswith(OWN)
        place = (
            "Move its edits into the file of this name that `medreport templates DIR` writes."
            if name in HOUSE_FILES
            else f"Move its text into a block of a document ({_MANUAL}), and delete it. "
            f"A file of your own that a block includes belongs in {OWN}."
        )
        if edition > EDITION:
            rule = f"It was written for a later edition than medreport {VERSION} has."
            problems.append(Problem(rule, "Install a newer medreport.", source.path))
        elif edition < EDITION and needs_marker:
            rule = (
                f"A folder cannot mix editions: {current[0]} is of edition 1.2, "
                "and this file is marked as older or has no mark."
            )
            problems.append(Problem(rule, place, source.path))
        elif not allowed:
            rule = f"A house style can change only {series(HOUSE_FILES)}. The rest is internal."
            problems.append(Problem(rule, place, source.path))
    if problems:
        raise InputError(*problems)


def check_code(overrides: Overrides, environment: Environment, internal: Collection[str]) -> None:
    """Refuse a house file that uses more than is promised, since a later release could break it.

    The house files and the defaults share one context, so the files are read before they are run.
    """
    trees = {}
    for name, source in overrides.sources.items():
        try:
            trees[name] = environment.parse(source.text)
        except TemplateSyntaxError as error:
            rule = f"The template cannot be read: {(error.message or '').rstrip('.')}."
            raise InputError(Problem(rule, "Correct it.", source.path, error.lineno)) from error
    defined = {name for tree in trees.values() for name in _defined(tree)}
    known = {*NAMES, *_JINJAS_NAMES, *environment.globals, *defined} - {*internal}
    problems = [
        Problem(rule, remedy, overrides.sources[name].path, line)
        for name, tree in trees.items()
        for line, rule, remedy in (
            *_faults_of_outline(name, tree),
            *_faults_of_names(tree, known),
            *_faults_of_includes(name, tree, overrides.sources),
        )
    ]
    if problems:
        raise InputError(*dict.fromkeys(problems))


_Fault = tuple[int, str, str]
"""A line, the rule that it breaks, and the remedy."""


def _faults_of_outline(name: str, tree: nodes.Template) -> Iterator[_Fault]:
    blocks = dict.fromkeys([*BLOCKS[name], *BLOCKS[FRAME]] if name in BLOCKS else [])
    for block in tree.find_all(nodes.Block):
        if block.name not in blocks:
            listed = f"Its blocks are {series(BLOCKS[name])}." if blocks else "It has none."
            rule = f'{name} has no block named "{block.name}".'
            yield block.lineno, rule, _guess(block.name, blocks) or listed
    if name not in BLOCKS:
        return
    parents = [node for node in tree.body if isinstance(node, nodes.Extends)]
    if [_included(node) for node in parents] != [DEFAULT + name]:
        yield 1, "It must extend its default.", f'Start it with {{% extends "{DEFAULT}{name}" %}}.'
        return
    # Outside a block, Jinja drops text in silence, and a variable could replace a default's own.
    for node in tree.body:
        if isinstance(node, nodes.Output):
            for part in node.nodes:
                text = part.data if isinstance(part, nodes.TemplateData) else "?"
                if text.strip():
                    line = part.lineno + text[: -len(text.lstrip())].count("\n")
                    yield line, "This text is outside every block.", "Move it into a block."
        elif not isinstance(node, nodes.Block | nodes.Extends):
            yield node.lineno, "This tag is outside every block.", "Move it into a block."


def _faults_of_names(tree: nodes.Template, known: Collection[str]) -> Iterator[_Fault]:
    own = set(_defined(tree))
    for node in tree.find_all(nodes.Name):
        if node.name not in known and node.name not in own:
            rule = f'"{node.name}" is not a name that a house template can use.'
            listed = f"It can use {series(NAMES)} ({_MANUAL})."
            yield node.lineno, rule, _guess(node.name, NAMES) or listed
    private = {function.__name__ for function in FILTERS} - {*PROMISED_FILTERS}
    for used in tree.find_all(nodes.Filter):
        if used.name in private:
            remedy = f"A house template can use Jinja's own, and {series(PROMISED_FILTERS)}."
            yield used.lineno, f'The filter "{used.name}" is internal.', remedy


def _faults_of_includes(
    name: str, tree: nodes.Template, sources: dict[str, Source]
) -> Iterator[_Fault]:
    for node in tree.find_all((nodes.Include, nodes.Import, nodes.FromImport, nodes.Extends)):
        file = _included(node)
        if file != DEFAULT + name and not (file.startswith(OWN) and file in sources):
            rule = f"A house template can include only the files in the folder's {OWN}."
            yield node.lineno, rule, f'Name one in quotation marks, such as "{OWN}unit.html".'


def _included(node: nodes.Node) -> str:
    file = getattr(node, "template", None)
    return str(file.value) if isinstance(file, nodes.Const) else ""


def _defined(tree: nodes.Template) -> Iterator[str]:
    """Yield each name that the template itself gives a value."""
    for node in tree.find_all(nodes.Node):
        if isinstance(node, nodes.Macro) or (isinstance(node, nodes.Name) and node.ctx != "load"):
            yield node.name
        elif isinstance(node, nodes.Import):
            yield node.target
        elif isinstance(node, nodes.FromImport):
            for item in node.names:
                yield item if isinstance(item, str) else item[1]


def _guess(name: str, known: Collection[str]) -> str | None:
    guess = nearest(name, known, cutoff=0.75)
    return guess and f'Did you mean "{guess}"?'
