"""Finds where a template for 1.0.0 reads a name that depends on the analysis.

A name is called neutral if it is true of any design, however that design is analyzed.
"""

from collections.abc import Iterator

from jinja2 import TemplateSyntaxError, meta, nodes

from medreport.report.released.files import RELEASED_LIBRARIES
from medreport.report.released.libraries import closed_environment

Name = tuple[str, ...]

_NEUTRAL_WORDS = (
    *("trial", "treated", "control", "brief", "under", "outcome", "enrolled", "target"),
    *("target_power", "sidedness", "section", "table", "picture", "separator", "size", "total"),
)
# Each neutral macro or value of an old library, with the name in 1.1 that stands in for it.
_STAND_INS = {
    "w": {name: f"words.{name}" for name in _NEUTRAL_WORDS},
    "q": {"s": "symbol"},
    "say": {"software": "statement.software"},
    "lay": {},
}
_NEUTRAL: set[Name] = {
    *((library, name) for library, names in _STAND_INS.items() for name in names),
    *(("record", name) for name in ("format", "created", "software", "design", "checksum")),
    *(("record", "protocol", name) for name in ("trial", "outcome", "report", "revisions")),
    ("record", "protocol", "sensitivity_analysis"),
    ("record", "templates"),
    *(("values", f"design.{name}") for name in ("alpha", "sides", "power")),
}
# An outline may ask whether these exist, to know which sections to include.
_NEUTRAL_AS_CONDITION: set[Name] = {
    ("record", name) for name in ("pilot", "simulation", "scenarios", "changes", "previous")
}
# Any other name is the template's own, a library of 1.1, or a fact about the page.
_ROOTS = {*RELEASED_LIBRARIES, "record", "values", "SYMBOLS", "equation", "figure"}
_LIBRARY_OF = {file: name for name, file in RELEASED_LIBRARIES.items()}


def neutral_library(file: str) -> str:
    """Return a stand-in for an old library, whose own code may fail on a newer design."""
    names = _STAND_INS[_LIBRARY_OF[file]]
    return "".join(f"{{% set {old} = {current} %}}" for old, current in names.items())


def dependent_name(source: str) -> tuple[str, int] | None:
    """Return the first name that the template reads and that is not neutral, with its line."""
    try:
        tree = closed_environment().parse(source)
        roots = {name: name for name in meta.find_undeclared_variables(tree) & _ROOTS}
    except TemplateSyntaxError:
        return None  # The error is reported when the template is rendered.
    for statement in tree.find_all(nodes.Import):
        if library := _imported_library(statement):
            roots[statement.target] = library
    for name, line in _names_read(tree, roots):
        if not any(name[:length] in _NEUTRAL for length in range(2, len(name) + 1)):
            return ".".join(name), line
    return None


def _imported_library(statement: nodes.Import | nodes.FromImport) -> str | None:
    file = statement.template
    return _LIBRARY_OF.get(file.value) if isinstance(file, nodes.Const) else None


def _names_read(
    node: nodes.Node, roots: dict[str, str], condition: bool = False
) -> Iterator[tuple[Name, int]]:
    if name := _dotted_name(node, roots):
        if not (condition and name in _NEUTRAL_AS_CONDITION):
            yield name, node.lineno
    elif isinstance(node, nodes.FromImport) and (library := _imported_library(node)):
        for item in node.names:
            yield (library, item if isinstance(item, str) else item[0]), node.lineno
    else:
        logical = condition and isinstance(node, nodes.Not | nodes.And | nodes.Or)
        test = node.test if isinstance(node, nodes.If | nodes.CondExpr) else None
        for child in node.iter_child_nodes():
            yield from _names_read(child, roots, logical or child is test)


def _dotted_name(node: nodes.Node, roots: dict[str, str]) -> Name | None:
    if isinstance(node, nodes.Name):
        return (roots[node.name],) if node.ctx == "load" and node.name in roots else None
    if isinstance(node, nodes.Getattr):
        last = node.attr
    elif isinstance(node, nodes.Getitem) and isinstance(node.arg, nodes.Const):
        last = str(node.arg.value)
    else:
        return None
    start = _dotted_name(node.node, roots)
    return (*start, last) if start else None
