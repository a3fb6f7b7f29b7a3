"""Sample size for the natural indirect and direct effects of a randomized trial."""

from importlib import import_module
from threading import RLock

from medreport.core.version import VERSION

# The command cannot handle Ctrl-C until this module has loaded, so it does not import `typing`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from medreport.core.errors import (
        IncoherentDesignError,
        InputError,
        MedreportError,
        OutputError,
        VerificationError,
    )
    from medreport.design.loader import Design, load
    from medreport.pipeline.building import BuildResult, build
    from medreport.planning.calculation import Calculation, calculate

__version__ = VERSION
__all__ = [
    "BuildResult",
    "Calculation",
    "Design",
    "IncoherentDesignError",
    "InputError",
    "MedreportError",
    "OutputError",
    "VerificationError",
    "build",
    "calculate",
    "load",
]

# Imported on first use, so that `--help` loads no numerical library.
_HOMES = {
    "IncoherentDesignError": "core.errors",
    "InputError": "core.errors",
    "MedreportError": "core.errors",
    "OutputError": "core.errors",
    "VerificationError": "core.errors",
    "Design": "design.loader",
    "load": "design.loader",
    "Calculation": "planning.calculation",
    "calculate": "planning.calculation",
    "BuildResult": "pipeline.building",
    "build": "pipeline.building",
}
# Threads that import a package at the same time can each meet the other's half-loaded modules.
_IMPORTING = RLock()

if not TYPE_CHECKING:  # A type checker would otherwise accept any misspelled name.

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'medreport' has no attribute {name!r}")
        with _IMPORTING:
            return getattr(import_module(f"medreport.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
