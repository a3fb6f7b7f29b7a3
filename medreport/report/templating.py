"""Renders a template in a sandbox, and ties any mistake in it to a file and a line."""

import contextlib
import os
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from jinja2 import (
    Environment,
    FunctionLoader,
    StrictUndefined,
    TemplateNotFound,
    TemplateSyntaxError,
)
from jinja2.bccache import Bucket, BytecodeCache, FileSystemBytecodeCache
from jinja2.sandbox import SandboxedEnvironment

from medreport.core.errors import InputError, MedreportError, Problem
from medreport.core.estimands import FIVE_EFFECTS
from medreport.core.numbers import exact
from medreport.core.text import printable
from medreport.core.version import VERSION
from medreport.core.wording import TEMPLATES
from medreport.report.filters import FILTERS
from medreport.report.libraries import Libraries, LibraryContext
from medreport.report.template_files import Overrides, Source, families


def new_environment() -> SandboxedEnvironment:
    environment = SandboxedEnvironment(
        undefined=StrictUndefined,
        autoescape=True,
        finalize=_printed,
        extensions=["jinja2.ext.do"],
        keep_trailing_newline=True,
    )
    environment.filters.update(FILTERS)
    environment.context_class = LibraryContext
    return environment


class Templates:
    def __init__(
        self, overrides: Overrides, find: Callable[[str], Source | None] | None = None
    ) -> None:
        """`find` looks a template up. By default it tries the overrides and then the defaults."""
        self._overrides, self._find = overrides, find or overrides.source
        self._paths: dict[str, str] = {}
        self._old_overrides: set[str] = set()
        self._environment = new_environment()
        self._environment.loader = FunctionLoader(self._load)
        self._environment.bytecode_cache = _compiled_templates()
        symbols = {estimand.id: estimand.symbol for estimand in FIVE_EFFECTS}
        self._environment.globals.update(SYMBOLS=symbols, families=families())

    def render(self, name: str, context: Mapping[str, Any]) -> str:
        if "record" in context:
            context = Libraries(self._environment, context, self._is_current).context
        try:
            return self._environment.get_template(name).render(context)
        except MedreportError:
            raise
        except Exception as error:  # A template can raise whatever an expression can.
            raise InputError(self._problem(error)) from error

    def _is_current(self, name: str) -> bool:
        return name not in self._old_overrides

    def _load(self, name: str) -> tuple[str, str, None] | None:
        if not (source := self._find(name)):
            return None
        self._paths[source.path] = name
        if name in self._overrides.contents and not source.is_current:
            self._old_overrides.add(name)
        return source.text, source.path, None

    def _problem(self, error: Exception) -> Problem:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in self._paths]
        # A default part may fail on what an override passed to it.
        own = [f for f in frames if self._paths[f.filename] in self._overrides.contents]
        file, line = (
            ((own or frames)[-1].filename, (own or frames)[-1].lineno) if frames else (None, None)
        )
        if isinstance(error, TemplateSyntaxError):
            file, line = error.filename, error.lineno
        reason = getattr(error, "message", None) or str(error)
        if isinstance(error, TemplateNotFound):
            reason = f'there is no template named "{error.name}"'
        remedy = "Correct the template; docs/templates.md lists the names that it can use."
        if not self._overrides.contents:
            remedy = "If this was built from a record, check it with `medreport verify`."
        return Problem(
            f"The template cannot be rendered: {reason.rstrip('.')}.", remedy, file, line
        )


def _compiled_templates() -> BytecodeCache | None:
    """Return Jinja's cache in the user's cache folder. Compiling a sap takes about a second."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "medreport")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # The user has no home folder, or cannot write to it.
        return None
    return _DefaultsCache(str(folder), f"{VERSION}-%s.cache")


class _DefaultsCache(FileSystemBytecodeCache):
    """Keeps only the default templates, so that it does not grow with every house folder."""

    def get_bucket(
        self, environment: Environment, name: str, filename: str | None, source: str
    ) -> Bucket:
        if filename and Path(filename).is_relative_to(TEMPLATES):
            return super().get_bucket(environment, name, filename, source)
        return Bucket(environment, key="", checksum="")

    def dump_bytecode(self, bucket: Bucket) -> None:
        if bucket.key:
            with contextlib.suppress(OSError):  # A full disk must not look like a faulty template.
                super().dump_bytecode(bucket)


def printable_throughout(value: Any) -> Any:
    """Return a copy of plain data, with every string made safe to show."""
    if isinstance(value, dict):
        return {key: printable_throughout(item) for key, item in value.items()}
    if isinstance(value, list):
        return [printable_throughout(item) for item in value]
    return printable(value) if isinstance(value, str) else value


def _printed(value: object) -> object:
    if value is None:
        raise ValueError("this value does not exist here, and would print as None")
    return exact(value) if isinstance(value, float) else value
