"""Plan CCTV camera sites and orientations from OpenStreetMap and elevation.

The names below are the whole public interface. The subpackages are internal.
"""

from typing import TYPE_CHECKING, Any

from ocpgeo.core.errors import DownloadError, InputError, OcpgeoError
from ocpgeo.core.version import __version__

if TYPE_CHECKING:
    from ocpgeo.pipeline.api import Plan, Plans, Problem, audit, load, plan, problem


__all__ = [
    "DownloadError",
    "InputError",
    "OcpgeoError",
    "Plan",
    "Plans",
    "Problem",
    "__version__",
    "audit",
    "load",
    "plan",
    "problem",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command starts quickly.
    if name in __all__:
        from ocpgeo.pipeline import api

        return getattr(api, name)
    raise AttributeError(f"module 'ocpgeo' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
