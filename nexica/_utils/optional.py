"""Import a package that only an extra installs."""

from importlib import import_module
from types import ModuleType


def import_optional(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Return `module`, or raise an ImportError that names the extra which provides it."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if error.name not in (package, module):
            raise
        raise ModuleNotFoundError(
            f"{purpose} needs {package}, which is not installed. "
            f'In the nexica source folder, run: pip install ".[{extra}]"',
            name=package,
        ) from None
