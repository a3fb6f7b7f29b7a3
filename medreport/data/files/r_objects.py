"""What a parsed R object means: factors, haven's labels and missing values, and long integers."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from medreport.core.reading import ASSUMED_CODE_PAGE

_VECTORS = ("LGL", "INT", "REAL", "STR")
_LATIN1, _UTF8 = 4, 8  # The marks that R puts on a string.
_INTEGER64_NA = -(2**63)
_LABEL_ATTRIBUTES = ("labels", "value.labels")  # From the packages haven and foreign.


@dataclass(frozen=True)
class RNode:
    parsed: Any
    """An rdata.parser.RObject."""
    encoding: str
    """That of strings with no mark."""

    def __len__(self) -> int:
        return len(self.parsed.value)

    def _child(self, parsed: Any) -> "RNode":
        return RNode(parsed.referenced_object or parsed, self.encoding)

    @property
    def _kind(self) -> str:
        return str(self.parsed.info.type.name)

    def _pairs(self, link: Any) -> dict[str, "RNode"]:
        pairs = {}
        while link is not None and link.info.type.name == "LIST":
            if link.tag is not None:
                symbol = self._child(link.tag).parsed
                pairs[self._text(symbol.value) or ""] = self._child(link.value[0])
            link = link.value[1]
        return pairs

    @cached_property
    def _attributes(self) -> dict[str, "RNode"]:
        return self._pairs(self.parsed.attributes)

    def _attribute(self, name: str) -> list[Any]:
        node = self._attributes.get(name)
        return node._stored() if node is not None and node._kind in _VECTORS else []

    def inherits(self, name: str) -> bool:
        return name in self._attribute("class")

    @property
    def names(self) -> list[str]:
        return [name or "" for name in self._attribute("names")]

    @property
    def description(self) -> str:
        """The label that haven and Hmisc give to a whole column."""
        return " ".join(map(str, self._attribute("label")))

    @property
    def elements(self) -> list["RNode"]:
        return [self._child(element) for element in self.parsed.value]

    def members(self) -> dict[str, "RNode"]:
        """The objects of a workspace, or the named elements of a list."""
        if self._kind == "VEC":
            return dict(zip(self.names, self.elements, strict=False))
        return self._pairs(self.parsed)

    @property
    def is_frame(self) -> bool:
        return self._kind == "VEC" and self.inherits("data.frame")

    @property
    def is_vector(self) -> bool:
        """A matrix of one column counts, since scale() makes those."""
        return self._kind in _VECTORS and math.prod(self._attribute("dim")[1:]) == 1

    def cells(self) -> list[Any]:
        """A vector's values, with None for any that is missing or declared so."""
        values = self._stored()
        if self.inherits("factor"):
            levels = self._attribute("levels")
            return [None if code is None else levels[code - 1] for code in values]
        if codes := set(self._attribute("na_values")):
            values = [None if value in codes else value for value in values]
        if ends := self._attribute("na_range"):
            values = [None if v is None or ends[0] <= v <= ends[1] else v for v in values]
        return values

    def value_labels(self) -> dict[Any, str]:
        for name in _LABEL_ATTRIBUTES:
            if (codes := self._attribute(name)) and not self.inherits("factor"):
                return dict(zip(codes, self._attributes[name].names, strict=False))
        return {}

    def _stored(self) -> list[Any]:
        if self._kind == "STR":
            return [self._text(string) for string in self.parsed.value]
        values = self.parsed.value
        if self._kind == "REAL" and self.inherits("integer64"):  # Integers in a double's bits.
            values = np.ma.masked_equal(np.asarray(values, float).view(np.int64), _INTEGER64_NA)
        return list(values.tolist())

    def _text(self, string: Any) -> str | None:
        if string.value is None:
            return None
        marks = string.info.gp
        encoding = "utf-8" if marks & _UTF8 else "latin-1" if marks & _LATIN1 else self.encoding
        try:
            return str(string.value.decode(encoding))
        except (UnicodeDecodeError, LookupError):
            return str(string.value.decode(ASSUMED_CODE_PAGE, "backslashreplace"))
