"""Berth monitoring and berthing-impact measurement.

The names here and `berthwatch.client` are the public Python interface. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from berthwatch.files.call import load_call
    from berthwatch.files.recording import load_recording
    from berthwatch.files.site import load_site
    from berthwatch.model.errors import InputError
    from berthwatch.processing.analysis import analyse
    from berthwatch.processing.stay import derive_stays

__version__ = "0.1.0"
__all__ = ["InputError", "analyse", "derive_stays", "load_call", "load_recording", "load_site"]

# Imported on first use, so that the collector and `--help` never load numba.
_MODULES = {
    "InputError": "model.errors",
    "analyse": "processing.analysis",
    "derive_stays": "processing.stay",
    "load_call": "files.call",
    "load_recording": "files.recording",
    "load_site": "files.site",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'berthwatch' has no attribute {name!r}")
    return getattr(import_module(f"berthwatch.{_MODULES[name]}"), name)
