"""Reads the names that schedulers have in results, such as `file.py:Name(alpha=2)`."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence
from typing import Any

_PLACE = re.compile(r"^.+?:(?:[\w.<>]*>\.)?(?=(?:[^\W\d]|<)[\w.<>]*(?:$|[ (]))", re.DOTALL)
_SETTINGS = re.compile(r"(?<=[\w>])(\(.*\))?( #\d+)?$", re.DOTALL)


def listed(parameters: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in parameters.items())


def short(name: str) -> str:
    """Without the file or module, and without the functions that enclose it."""
    return _PLACE.sub("", name, count=1)


def labels(names: Sequence[str]) -> list[str]:
    """The short form of each, unless another has the same."""
    shorts = list(map(short, names))
    return [brief if shorts.count(brief) == 1 else name for name, brief in zip(names, shorts, strict=True)]


def slug(name: str) -> str:
    """Fit to be a file's name, and different for different names."""
    plain = re.sub(r"[^a-z0-9-]+", "-", short(name).lower()).strip("-")[-40:]
    return plain if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def without_parameters(name: str) -> str:
    tail = short(name)
    return name.removesuffix(tail) + _SETTINGS.sub("", tail, count=1)


def unnamed(name: str, parameters: dict[str, Any]) -> str:
    """The parameters of a user's scheduler, if its name does not show them all."""
    return listed(parameters) if ":" in name and not all(f"{key}=" in name for key in parameters) else ""
