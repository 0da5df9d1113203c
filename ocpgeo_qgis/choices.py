"""The values of a Processing dialog, as a recipe wants them."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

from qgis import core

from .layers import save_as_geojson
from .workspace import Workspace

_LONLAT = "EPSG:4326"


class Choices:
    """The values in the dialog. Each is None where it was left empty."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        name = self.text("NAME") or ""
        if not re.fullmatch(r"\w([\w -]{0,78}\w)?", name):
            raise core.QgsProcessingException(
                f"'{name}' cannot name an area. Use letters, digits, spaces, '-' and '_'."
            )
        self.workspace = Workspace(Path(self._as("File", "FOLDER")).expanduser().resolve(), name)

    def _as(self, kind: str, name: str, *more: Any) -> Any:
        read = getattr(self._algorithm, f"parameterAs{kind}")
        return read(self._parameters, name, self._context, *more)

    def is_given(self, name: str) -> bool:
        value = self._parameters.get(name)
        return not (value is None or value == core.NULL or value == "")

    def text(self, name: str) -> str | None:
        return self._as("String", name).strip() or None

    def number(self, name: str) -> float | None:
        return self._as("Double", name) if self.is_given(name) else None

    def flag(self, name: str) -> bool:
        return bool(self._as("Boolean", name))

    def option(self, name: str, options: dict[str, str]) -> str:
        return str(list(options)[self._as("Enum", name)])

    def path(self, name: str) -> str | None:
        return Path(self._as("File", name)).resolve().as_posix() if self.is_given(name) else None

    def raster(self, name: str) -> str | None:
        layer = self._as("RasterLayer", name) if self.is_given(name) else None
        if layer is not None and not Path(layer.source()).is_file():
            raise core.QgsProcessingException(
                f"The layer '{layer.name()}' is not a file on this computer. Export it as a "
                "GeoTIFF."
            )
        return None if layer is None else Path(layer.source()).resolve().as_posix()

    def box(self, name: str) -> list[float] | None:
        if not self.is_given(name):
            return None
        return corners(self._as("Extent", name, core.QgsCoordinateReferenceSystem(_LONLAT)))

    def box_around(self, name: str) -> list[float]:
        source = self.source(name)
        lonlat = core.QgsCoordinateReferenceSystem(_LONLAT)
        request = core.QgsFeatureRequest().setDestinationCrs(
            lonlat, self._context.transformContext()
        )
        shapes = [f.geometry() for f in source.getFeatures(request) if f.hasGeometry()]
        if not shapes:
            raise core.QgsProcessingException(f"The layer '{source.sourceName()}' is empty.")
        return corners(core.QgsGeometry.collectGeometry(shapes).boundingBox())

    def source(self, name: str) -> Any:
        source = self._as("Source", name)
        if source is None:
            raise core.QgsProcessingException(
                self._algorithm.invalidSourceError(self._parameters, name)
            )
        # ocpgeo repairs what QGIS would refuse.
        source.setInvalidGeometryCheck(core.QgsFeatureRequest.InvalidGeometryCheck.GeometryNoCheck)
        return source

    def layer(self, name: str) -> str | None:
        """Copy a layer into the workspace, and return its path for the recipe."""
        if not self.is_given(name):
            return None
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder) / "layer.geojson"
            save_as_geojson(self.source(name), scratch, self._context)
            return self.workspace.keep_input(scratch, name.lower().replace("_", "-"))


def corners(box: Any) -> list[float]:
    return [
        round(edge, 7) for edge in (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
    ]
