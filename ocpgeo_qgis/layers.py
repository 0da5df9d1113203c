"""Layers out of QGIS, as they are on the screen; and a plan's layers into it."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingException,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

# From the top down.
PLAN_LAYERS = {
    "changes": "Changes",
    "sites": "Sites",
    "cameras": "Cameras",
    "unaimed": "Cameras with no direction",
    "doors": "Doors",
    "hubs": "Hubs",
    "cables": "Cables",
    "unseen": "Routes that get through",
    "blind": "Blind stretches",
    "streets": "Streets",
    "unclosed": "Ways that no camera can close",
    "views": "Views",
}
MAP_LAYERS = {
    "flows": "Share of journeys",
    "reach": "Reach of the PTZ cameras",
    "zones": "Zones",
    "trees": "Trees",
    "walls": "Walls",
    "buildings": "Buildings",
    "carriageway": "Carriageway",
    "squares": "Squares",
    "closed": "Closed land",
}
_AREA_OF = "ocpgeo/area"


def save_as_geojson(source: Any, path: Path, context: Any) -> None:
    """Save a source's features, with any unsaved edits. A system with no EPSG code is left."""
    crs, request = source.sourceCrs(), QgsFeatureRequest()
    if not crs.isValid():
        raise QgsProcessingException(
            f"The layer '{source.sourceName()}' has no coordinate system. Set one in its "
            "properties."
        )
    if not crs.authid().startswith("EPSG:"):
        crs = QgsCoordinateReferenceSystem("EPSG:4326")
        request.setDestinationCrs(crs, context.transformContext())
    fields = QgsFields()
    for field in source.fields():
        if field.name() != "fid":  # until it is saved, a new feature has a word there
            fields.append(field)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GeoJSON", "UTF-8"
    kind = QgsWkbTypes.linearType(source.wkbType())
    writer = QgsVectorFileWriter.create(
        str(path), fields, kind, crs, context.transformContext(), options
    )
    for feature in source.getFeatures(request):
        copy, geometry = QgsFeature(fields), feature.geometry()
        geometry.convertToStraightSegment()
        copy.setGeometry(geometry)
        copy.setAttributes([feature[name] for name in fields.names()])
        if not writer.addFeature(copy):
            raise QgsProcessingException(
                f"Cannot copy the layer '{source.sourceName()}': {writer.errorMessage()}"
            )
    del writer  # which closes the file


def load_plan(project: Any, results: Path, plan: str, title: str, cameras: Path) -> None:
    """Add a plan above the area's map, and switch off the area's earlier plans."""
    root, area = project.layerTreeRoot(), str(results)
    below = 0
    for group in root.findGroups():
        if group.customProperty(_AREA_OF) == f"{area}/network":
            project.removeMapLayers(group.findLayerIds())
            root.removeChildNode(group)
        elif group.customProperty(_AREA_OF) == area:
            group.setItemVisibilityChecked(False)
            group.setExpanded(False)
    for position, node in enumerate(root.children(), 1):
        below = position if node.customProperty(_AREA_OF) == area else below
    shared = root.insertGroup(below, f"{results.name}: map")
    shared.setCustomProperty(_AREA_OF, f"{area}/network")
    for name, heading in MAP_LAYERS.items():
        _add(project, shared, results / "network" / f"{name}.geojson", heading, name != "flows")
    group = root.insertGroup(0, f"{results.name}: {title}")
    group.setCustomProperty(_AREA_OF, area)
    # Under a plan of guarantees most street is blind by design, and would hide the routes.
    hides_blind = "guarantees" in json.loads((results / plan / "summary.json").read_bytes())
    for name, heading in PLAN_LAYERS.items():
        path = cameras if name == "cameras" else results / plan / f"{name}.geojson"
        # Lists of layers in dialogs show no groups, and this one is picked from them.
        heading = f"{heading} ({plan})" if name == "cameras" else heading
        _add(project, group, path, heading, not (name == "blind" and hides_blind))
    _add(project, group, results / plan / "density.tif", "Incident density")


def _add(project: Any, group: Any, path: Path, title: str, is_on: bool = True) -> None:
    """Add a layer that has anything to show. QGIS styles it from the .qml file beside it."""
    if not path.exists():
        return
    is_raster = path.suffix == ".tif"
    layer = (QgsRasterLayer if is_raster else QgsVectorLayer)(str(path), title)
    if is_raster or layer.featureCount():
        project.addMapLayer(layer, False)
        node = group.addLayer(layer)
        node.setExpanded(False)
        node.setItemVisibilityChecked(is_on)
