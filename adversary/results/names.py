"""Reads the names that schedulers have in results, such as `file.py:Name(alpha=2)`."""

from __future__ import annotations

import re
from typing import Any

_PLACE = re.compile(r"^.+?:(?:[\w.<>]*>\.)?(?=(?:[^\W\d]|<)[\w.<>]*(?:$|[ (]))", re.DOTALL)
_SETTINGS = re.compile(r"(?<=[\w>])(\(.*\))?( #\d+)?$", re.DOTALL)


def listed(parameters: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in parameters.items())


def short(name: str) -> str:
    """Without the file or module, and without the functions that enclose it."""
    return _PLACE.sub("", name, count=1)


def without_parameters(name: str) -> str:
    tail = short(name)
    return name.removesuffix(tail) + _SETTINGS.sub("", tail, count=1)


def unnamed(name: str, parameters: dict[str, Any]) -> str:
    """The parameters of a user's scheduler, if its name does not show them all."""
    return listed(parameters) if ":" in name and not all(f"{key}=" in name for key in parameters) else ""
