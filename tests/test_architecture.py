import ast

import medreport
from tests.support import ROOT

# What each package may import, besides itself. docs/architecture.md explains the order.
ALLOWED = {
    "core": set(),
    "design": {"core"},
    "engine": {"core", "design"},
    "simulation": {"core", "design", "engine"},
    "pilot": {"core", "design", "engine", "simulation"},
    "audit": {"core", "design", "engine", "simulation"},
    "report": {"core", "audit"},
    "pipeline": {"core", "design", "engine", "audit", "report"},
    "cli": {"core", "design", "engine", "simulation", "pilot", "audit", "pipeline"},
}


def imports_of(package):
    for path in (ROOT / "medreport" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.level
                yield from (f"{node.module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


def test_imports_run_one_way():
    assert {path.parent.name for path in (ROOT / "medreport").glob("*/__init__.py")} == set(ALLOWED)
    for package, allowed in ALLOWED.items():
        used = {name.split(".")[1] for name in imports_of(package) if name.startswith("medreport.")}
        assert used - {package} <= allowed, package


def test_the_simulator_uses_none_of_the_engines_variance_formulas():
    formulas = ("medreport.engine.rmpw", "medreport.engine.two_step", "medreport.engine.regression")
    assert not [name for name in imports_of("simulation") if name.startswith(formulas)]


def test_the_engine_touches_no_file_and_the_report_no_statistics():
    assert not {name.split(".")[0] for name in imports_of("engine")} & {
        "pathlib",
        "os",
        "matplotlib",
        "jinja2",
    }
    assert not {name.split(".")[0] for name in imports_of("report")} & {"numpy", "scipy"}


def test_the_public_surface():
    errors = ["IncoherentDesignError", "InputError", "OutputError", "VerificationError"]
    assert all(issubclass(getattr(medreport, name), medreport.MedreportError) for name in errors)
    others = [
        "BuildResult",
        "Calculation",
        "Design",
        "MedreportError",
        "build",
        "calculate",
        "load",
    ]
    assert sorted(medreport.__all__) == sorted(errors + others)
    assert all(callable(getattr(medreport, name)) for name in others)
