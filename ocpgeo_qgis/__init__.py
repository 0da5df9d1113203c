"""ocpgeo in QGIS's Processing toolbox. It writes recipes, and the `ocpgeo` command does the rest.

This runs in QGIS's own Python, which may be as old as 3.7 and lacks ocpgeo's libraries. So it
imports nothing but QGIS and the standard library.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
