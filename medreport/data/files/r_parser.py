"""Teaches rdata's parser to pass over the objects that it does not know.

A workspace must be parsed from end to end, and a fitted model in it often holds one of them. The
type numbers are those of R's serialize.c.
"""

import sys
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._parser import BYTECODE_SPECIAL_SET
from rdata.parser._xdr import ParserXDR

_WORKSPACE_SIGNATURES = (b"RDX2\n", b"RDX3\n")
_XDR_SIGNATURE = b"X\n"
_WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 23, 24, 247, 248, 250, 252
_UNKNOWN = (_WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND)
# Within R's compiled code, objects of these types have no flags of their own.
_BYTECODE = {kind.value for kind in BYTECODE_SPECIAL_SET}
_HAS_ATTRIBUTES = 1 << 9
_DEPTH = 20_000  # The parser recurses once for each object in a workspace.


def parse_r(content: bytes) -> Any:
    sys.setrecursionlimit(max(_DEPTH, sys.getrecursionlimit()))
    start = len(_WORKSPACE_SIGNATURES[0]) if content.startswith(_WORKSPACE_SIGNATURES) else 0
    if not content.startswith(_XDR_SIGNATURE, start):  # Saved as text, which is rare.
        return parse_data(content)
    stream = memoryview(content)[start + len(_XDR_SIGNATURE) :]
    parser = _PassingParser(stream, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed


class _PassingParser(ParserXDR):
    def parse_int(self) -> int:
        if len(stored := self.file.read(4)) < 4:
            raise EOFError
        return int.from_bytes(stored, signed=True)

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> Any:
        references = [] if reference_list is None else reference_list
        start, flags = self.file.tell(), 0 if info_int in _BYTECODE else self.parse_int()
        kind = flags & 0xFF
        if kind not in _UNKNOWN:
            self.file.seek(start)
            return super().parse_R_object(references, bytecode_rep_list, info_int)
        nothing = RObject(RObjectInfo(RObjectType.NIL, False, False, False, 0, 0), None, None)
        if kind == _RAW:
            self.file.read(self.parse_int())
        if kind in (_PACKAGE, _PERSISTENT):
            self.parse_int()
            self._parse_vector_value(references, bytecode_rep_list)
        if kind in (_PACKAGE, _PERSISTENT, _WEAK_REFERENCE):
            references.append(nothing)
        if kind in (_RAW, _WEAK_REFERENCE) and flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references, bytecode_rep_list)
        return nothing
