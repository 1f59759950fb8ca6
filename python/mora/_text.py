"""Python's values as the text of a problem file or of an option."""
import json
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import InputError


def is_list(value: object) -> bool:
    return isinstance(value, (list, tuple, range)) or getattr(value, "ndim", 0) > 0


def scalar(value: Any) -> str:
    """A number with all its digits, or a formula."""
    if isinstance(value, float):
        return float.__repr__(value)
    if isinstance(value, str):
        return value
    if isinstance(value, (np.ndarray, np.generic)) and not value.ndim:
        value = value.item()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, numbers.Complex):
        return f"({float(value.real)!r} + {float(value.imag)!r}*i)"
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if hasattr(value, "free_symbols"):  # of SymPy
        return str(value)
    raise InputError(f"a number or a formula goes here, not {value!r:.60}")


def _quoted(value: object) -> str:
    text = scalar(value)
    plain = text.isidentifier() or not isinstance(value, (str, os.PathLike, complex))
    return text if plain and "," not in text else json.dumps(text, ensure_ascii=False)


def _node(value: Any, indent: str) -> str:
    if isinstance(value, Mapping):
        lines = [f"\n{indent}{_quoted(key)}:{_node(item, indent + '  ')}"
                 for key, item in value.items() if item is not None]
        return "".join(lines) or " {}"
    if is_list(value):
        return "".join(f"\n{indent}-{_node(item, indent + '  ')}" for item in value) or " []"
    return f" {_quoted(value)}"


def document(keys: Mapping[str, Any]) -> str:
    """In YAML's block style, so that a message shows one formula. What the keys mean is left to
    the library."""
    return _node(keys, "").lstrip() + "\n"
