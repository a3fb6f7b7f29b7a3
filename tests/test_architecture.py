import ast
import re

import pytest

import medreport
from medreport.outcomes import OUTCOMES
from medreport.randomization import SCHEMES
from tests.support import ROOT

# What each package may import, besides itself. docs/architecture.md explains the order.
LAYERS = ["core", "keys", "estimation", "inference", "randomization", "simulation"]
LAYERS += ["mediators", "outcomes", "models", "estimators"]
LAYERS += ["design", "planning", "data", "pilot", "analysis", "export", "audit", "report"]
LAYERS += ["pipeline", "app", "cli"]
ALLOWED = {package: set(LAYERS[:position]) for position, package in enumerate(LAYERS)}
ALLOWED["report"] -= {"mediators", "estimation", "data", "pilot", "analysis", "export"}
ALLOWED["cli"] -= {"report"}

# Where a name may stand, besides its own home: in what reads the files of a past release, and in
# the reference cases, which are designs.
EXEMPT = ("medreport/audit/release_1_0", "medreport/audit/validation.py", "templates/validation")
EXEMPT += ("templates/released/", "medreport/report/released/")


def imports_of(package):
    place = ROOT / "medreport" / package
    for path in place.rglob("*.py") if place.is_dir() else [place]:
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


def places_naming(pattern, *homes):
    """Every line of code or template outside the homes that matches."""
    files = [*(ROOT / "medreport").rglob("*.py"), *(ROOT / "templates").rglob("*.*")]
    names = {path.relative_to(ROOT).as_posix(): path for path in files if path.is_file()}
    return [
        f"{name}: {line.strip()[:120]}"
        for name, path in names.items()
        if not name.startswith((*homes, *EXEMPT))
        for line in path.read_text("utf-8").splitlines()
        if re.search(pattern, line)
    ]


@pytest.mark.parametrize("outcome", OUTCOMES[1:], ids=lambda outcome: outcome.regression)
def test_the_regressions_know_no_outcome_with_a_link_by_name(outcome):
    """Otherwise a new outcome would need more than its own module."""
    parts = ("estimators/regression", "models", "mediators", "planning", "simulation", "analysis")
    used = {name for part in parts for name in imports_of(part)}
    assert not [name for name in used if name.startswith(f"{outcome.__module__}.")]


def test_the_papers_method_and_the_regressions_are_apart():
    for part, other in [("rmpw", "regression"), ("regression", "rmpw")]:
        assert not [n for n in imports_of(f"estimators/{part}") if f"estimators.{other}." in n]


def test_nothing_outside_the_models_asks_which_method_or_mediator_this_is():
    methods = (
        r"""["'.](known_ratio|fixed_ratio|two_step|regression|baron_kenny)\b["']?(?! *=[^=])"""
    )
    types = r"""mediator[._]type["'\]]* *(==|!=| in )|binary_mediator\b"""
    homes = "medreport/estimators/", "medreport/outcomes/", "templates/models/"
    # The sap describes each method, and compares them.
    homes += "medreport/report/context/sap/", "templates/sap/methods", "templates/parts/findings"
    homes += ("medreport/app/words.py",)  # It labels the choices of a form.
    homes += ("medreport/analysis/confounding.py",)  # A tipping point is that of least squares.
    assert places_naming(f"{methods}|{types}", *homes) == []


def test_each_way_to_randomize_is_named_in_one_place():
    classes = "|".join(scheme.__name__ for scheme in SCHEMES.values())
    assert places_naming(rf"\b({classes})\b", "medreport/randomization/") == []


def test_nothing_slices_an_estimands_name():
    assert places_naming(r"""startswith\(["']n[id]e|\b(e|estimand|hardest)\[(:3|4:)\]""") == []


def test_no_two_classes_share_a_name():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "medreport").rglob("*.py"))
    names = re.findall(r"(?m)^class ([A-Z]\w+)", source)
    assert sorted(name for name in set(names) if names.count(name) > 1) == []


def test_the_simulator_uses_no_variance_formula():
    parts = ["rmpw/weights", "regression/least_squares_fits", "regression/link_analysis"]
    parts = [f"estimators/{part}.py" for part in (*parts, "regression/path_estimates")]
    used = {name for part in ["simulation", "estimation", *parts] for name in imports_of(part)}
    assert not [n for n in used if re.search(r"(laws|known_ratio|two_step)\.|\.Paths$", n)]


def test_the_statistics_touch_no_file_and_the_report_no_statistics():
    used = [name for part in [*LAYERS[6:10], "inference", "planning"] for name in imports_of(part)]
    assert not {name.split(".")[0] for name in used} & {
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
