"""Import optional dependencies."""

import importlib
from types import ModuleType

from modelerror.base.errors import InputError


def extra(module: str, name: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except (ImportError, RuntimeError) as error:  # ecCodes without its library
        raise InputError(f"this needs {module}: install modelerror[{name}] ({error})") from None
