"""The one error that users see."""

import importlib
from types import ModuleType


class InputError(Exception):
    """Bad input. The message names the file, the cause and the remedy; the command exits with status 2."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as problem:
        raise InputError(
            f"this needs {module}, which did not load ({problem}). "
            f'In the relay21 checkout, run: pip install ".[{extra}]"'
        ) from None
