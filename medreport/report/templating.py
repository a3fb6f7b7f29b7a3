"""Renders a template, and ties any mistake in it to a file and a line."""

import contextlib
import os
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, TemplateNotFound, TemplateSyntaxError
from jinja2.bccache import Bucket, BytecodeCache, FileSystemBytecodeCache

from medreport.core.errors import InputError, MedreportError, Problem
from medreport.core.version import VERSION
from medreport.core.wording import TEMPLATES
from medreport.report.template_files import Overrides, Source


class Templates:
    def __init__(
        self, overrides: Overrides, find: Callable[[str], Source | None], environment: Environment
    ) -> None:
        self._overrides, self._find, self._environment = overrides, find, environment
        self._names_by_path: dict[str, str] = {}
        environment.loader = FunctionLoader(self._load)
        environment.bytecode_cache = _compiled_templates()

    def render(self, name: str, context: Mapping[str, Any]) -> str:
        try:
            return self._environment.get_template(name).render(context)
        except MedreportError:
            raise
        except Exception as error:  # A template can raise whatever an expression can.
            raise InputError(self._problem(error)) from error

    def _load(self, name: str) -> tuple[str, str, None] | None:
        if not (source := self._find(name)):
            return None
        self._names_by_path[source.path] = name
        return source.text, source.path, None

    def _problem(self, error: Exception) -> Problem:
        file, line, names = None, None, self._names_by_path
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in names]
        # A default part may fail on what an override passed to it, so the override is named.
        if blamed := [f for f in frames if names[f.filename] in self._overrides.contents] or frames:
            file, line = blamed[-1].filename, blamed[-1].lineno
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
