"""Spares a command the work that libraries do on import for uses that it never makes of them."""

import contextlib
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from types import ModuleType
from typing import Any

# SciPy imports the first two only to list NumPy's names, and WeasyPrint needs the last only
# where HarfBuzz cannot subset a font. Each still loads if it is used, but not safely from two
# threads at once, so nothing that a simulation could touch belongs here.
_LOADED_ON_FIRST_USE = {"numpy.f2py", "numpy.testing", "fontTools.subset"}
_FIRST_WITH_ARTISTS = {"matplotlib.figure", "matplotlib.backend_bases"}
LEAN_PRELUDE = f"import gc, {__name__} as lean; gc.disable(); lean.make_imports_lean()"
"""The same for a short-lived process of the command's own."""


class _LeanFinder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in _FIRST_WITH_ARTISTS:
            _skip_property_tables()
        if name == "scipy.special._support_alternative_backends":
            _skip_backend_tables()
        if name == "weasyprint":
            _defer_variable_fonts()
        if name not in _LOADED_ON_FIRST_USE:
            return None
        spec = PathFinder.find_spec(name, path, target)
        if spec and spec.loader:
            spec.loader = LazyLoader(spec.loader)
        return spec


def _skip_property_tables() -> None:
    """A third of matplotlib's import goes on a table for the docstring of each class."""
    from matplotlib import artist

    artist.kwdoc = lambda artist: ""


def _skip_backend_tables() -> None:
    """A quarter of scipy.special's import goes on a table for the docstring of each function."""
    with contextlib.suppress(ImportError):
        tools = import_module("scipy._lib._array_api")
        vars(tools)["xp_capabilities"] = lambda **_: lambda function: function


def _defer_variable_fonts() -> None:
    """WeasyPrint imports one function for them, and with it half of fontTools."""
    name = "fontTools.varLib.instancer"

    def real(attribute: str) -> Any:
        if attribute.startswith("__"):  # The import system asks for these.
            raise AttributeError(attribute)
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]
        return getattr(import_module(name), attribute)

    def instantiate(*arguments: object, **options: object) -> object:
        return real("instantiateVariableFont")(*arguments, **options)

    stand_in = ModuleType(name)
    vars(stand_in).update(instantiateVariableFont=instantiate, __getattr__=real)
    sys.modules.setdefault(name, stand_in)


def make_imports_lean() -> None:
    """For the command line only: a program that imports medreport keeps its libraries whole."""
    sys.meta_path.insert(0, _LeanFinder())
