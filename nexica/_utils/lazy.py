"""Load a package's public names on first use, so that importing it stays quick."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any


def load_name(package: str, homes: Mapping[str, str], name: str) -> Any:
    """Return `name` from its module in `homes`. A name that is its own home is that module."""
    if name not in homes:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    module = import_module(f"{package}.{homes[name]}")
    return module if homes[name] == name else getattr(module, name)
