"""The names that a function's code uses, with those of the functions and comprehensions inside it."""

from __future__ import annotations

import dis
import functools
import itertools
from collections.abc import Iterator, Sequence
from types import CodeType
from typing import NamedTuple

GENERATORS = ("default_rng", "Random", "RandomState")
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM")
_VARIABLE_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF")
_CONSTANT_LOADS = ("LOAD_CONST", "LOAD_SMALL_INT")
_KEY_LOADS = (*_CONSTANT_LOADS, "LOAD_FAST", "LOAD_FAST_BORROW", "LOAD_DEREF")
_APPENDS = ("append", "appendleft", "extend", "add", "put")


class Uses(NamedTuple):
    globals: tuple[str, ...]
    imports: tuple[str, ...]
    attributes: frozenset[str]
    rebound: frozenset[str]
    """Variables of an enclosing function that are assigned to."""
    read: frozenset[str]
    """Variables whose value can reach a decision. One that is only appended to or counted up is not among them."""
    builds_sets: bool
    unseeded: tuple[str, ...]
    """Each random generator that is made without a seed, as "default_rng()"."""


@functools.lru_cache(maxsize=4096)
def uses(code: CodeType) -> Uses:
    steps = [step for inner in _nested(code) for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]

    def names(*operations: str) -> tuple[str, ...]:
        return tuple(sorted({step.argval for step in steps if step.opname in operations}))

    loads = [(place, step) for place, step in enumerate(steps) if step.opname in _VARIABLE_LOADS]
    return Uses(
        globals=names("LOAD_GLOBAL", "LOAD_NAME", "STORE_GLOBAL"),
        imports=names("IMPORT_NAME"),
        attributes=frozenset(names(*_ATTRIBUTE_LOADS)),
        rebound=frozenset(names("STORE_DEREF")),
        read=frozenset(step.argval for place, step in loads if not _tallies(step.argval, steps[place + 1 : place + 4])),
        builds_sets=any(step.opname == "BUILD_SET" for step in steps),
        unseeded=tuple(f"{name}()" for name in _called_bare(steps) if name in GENERATORS),
    )


def _called_bare(steps: Sequence[dis.Instruction]) -> Iterator[str]:
    """The names that are called with no arguments."""
    plain = [step for step in steps if step.opname not in ("PRECALL", "PUSH_NULL")]
    for load, call in itertools.pairwise(plain):
        if load.opname in (*_ATTRIBUTE_LOADS, *_VARIABLE_LOADS) and call.opname == "CALL" and call.arg == 0:
            yield load.argval


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _tallies(variable: str, following: Sequence[dis.Instruction]) -> bool:
    """Whether a load of `variable` begins `variable.append(…)`, `variable += 1`, or `variable[key] += …` or `= …`."""
    if following[0].opname in _ATTRIBUTE_LOADS:
        return following[0].argval in _APPENDS
    if len(following) < 3 or following[0].opname not in _KEY_LOADS:
        return False
    first, second, third = following
    if second.argrepr == "+=" and third.opname in ("STORE_DEREF", "STORE_GLOBAL"):
        return first.opname in _CONSTANT_LOADS and third.argval == variable
    return second.opname == "STORE_SUBSCR" or second.opname == third.opname == "COPY"
