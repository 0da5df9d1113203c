"""Run by QGIS's own Python: loads and draws every layer of an area, and prints what happened."""

import json
import os
import sys
from collections import Counter
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QSize


def draw(layers, extent, size=500, crs=None):
    crs = crs or MERCATOR
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(crs)
    settings.setOutputSize(QSize(size, size))
    settings.setExtent(
        core.QgsCoordinateTransform(WGS84, crs, core.QgsProject.instance()).transformBoundingBox(
            extent
        )
    )
    context = core.QgsExpressionContext()
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage(), [error.message for error in job.errors()]


def colours(image, most=40):
    pixels = memoryview(image.constBits().asstring(image.sizeInBytes())).cast("I")
    return [f"#{pixel & 0xFFFFFF:06x}" for pixel, _ in Counter(pixels).most_common(most)]


def describe(layer, extent):
    image, errors = draw([layer], extent)
    facts = {
        "valid": layer.isValid(),
        "errors": errors,
        "colours": colours(image),
    }
    facts["renderer"] = layer.renderer().type() if layer.renderer() else None
    if isinstance(layer, core.QgsVectorLayer):
        facts |= {"features": layer.featureCount(), "labelled": layer.labelsEnabled()}
    return facts


def arrow_offsets(layer, crs=None):
    """For each fixed camera drawn alone: its bearing, and where its ink lies from its site."""
    found = []
    for camera in list(layer.getFeatures('"hfov_deg" < 360')):
        layer.setSubsetString(f"\"camera_id\" = '{camera['camera_id']}'")
        image, _ = draw([layer], camera.geometry().boundingBox().buffered(1e-4), 60, crs)
        ink = [
            (x - 29.5, 29.5 - y)
            for x in range(60)
            for y in range(60)
            if image.pixel(x, y) != 0xFFFFFFFF
        ]
        found.append((camera["bearing_deg"], *map(sum, zip(*ink, strict=True))))
    return found


def describe_project(project, extent):
    root = project.layerTreeRoot()
    image, _ = draw(root.checkedLayers(), extent, 1400, project.crs())
    image.save(str(pictures / "project.png"))
    return {
        "crs": project.crs().authid(),
        "invalid": [layer.name() for layer in project.mapLayers().values() if not layer.isValid()],
        "sources": [layer.source() for layer in project.mapLayers().values()],
        "groups": {
            group.name(): {
                "on": group.itemVisibilityChecked(),
                "layers": [
                    node.name() for node in group.children() if node.itemVisibilityChecked()
                ],
            }
            for group in root.children()
        },
        "colours": colours(image, 200),
        "view_m": project.viewSettings().defaultViewExtent().width(),
    }


def describe_form(layer):
    """Add a camera with nothing but a type and a bearing, far from the others."""
    fields, point = layer.fields(), core.QgsGeometry.fromWkt("POINT (10.1 50)")
    bare = core.QgsFeature(fields)
    bare.setGeometry(point)
    bare["type"], bare["bearing_deg"] = "standard", 90
    layer.startEditing()
    layer.addFeature(bare)
    drawn = colours(draw([layer], point.boundingBox().buffered(1e-4), 60)[0])
    layer.rollBack()
    usual, accepts = core.QgsVectorLayerUtils.createFeature(layer), {}
    for bearing_deg in (90, 400, None):
        usual["bearing_deg"] = bearing_deg
        checked = core.QgsVectorLayerUtils.validateAttribute(
            layer, usual, fields.indexOf("bearing_deg")
        )
        accepts[str(bearing_deg)] = checked[0]
    return {
        "colours_of_a_bare_camera": drawn,
        "defaults": {name: usual[name] for name in ("type", "height_m", "existing", "mount")},
        "aliases": layer.attributeAliases(),
        "lists": {
            field.name(): [
                next(iter(one.values())) for one in field.editorWidgetSetup().config()["map"]
            ]
            for field in fields
            if field.editorWidgetSetup().type() == "ValueMap"
        },
        "accepts": accepts,
    }


application = core.QgsApplication([], False)
application.initQgis()
WGS84, MERCATOR = (core.QgsCoordinateReferenceSystem(code) for code in ("EPSG:4326", "EPSG:3857"))
area, pictures = map(Path, sys.argv[1:3])
extent = core.QgsVectorLayer(str(area / "network/streets.geojson")).extent().buffered(2e-4)
report = {"layers": {}}
for path in sorted(area.glob("*/*.geojson")):
    name = f"{path.parent.name}_{path.stem}"
    for kind, address in (
        ("geojson", str(path)),
        ("gpkg", f"{area / area.name}.gpkg|layername={name}"),
    ):
        report["layers"][f"{kind}:{name}"] = describe(core.QgsVectorLayer(address), extent)
for path in area.glob("*/density.tif"):
    report["density"] = describe(core.QgsRasterLayer(str(path)), extent)
for plan in (path.parent for path in area.glob("*/summary.json")):
    paths = [plan / f"{name}.geojson" for name in ("sites", "cameras", "blind", "streets", "views")]
    paths += [area / f"network/{name}.geojson" for name in ("buildings", "carriageway")]
    stack = [core.QgsVectorLayer(str(path)) for path in paths if path.exists()]
    draw(stack, extent, 1400)[0].save(str(pictures / f"{plan.name}.png"))
report["arrows"] = arrow_offsets(core.QgsVectorLayer(str(area / "junctions/cameras.geojson")))
polar = core.QgsCoordinateReferenceSystem("EPSG:5041")
report["polar_arrows"] = arrow_offsets(
    core.QgsVectorLayer(str(area / "junctions/cameras.geojson")), polar
)
project = core.QgsProject.instance()
project.read(str(area / "town.qgz"))
report["area"], report["project"] = str(area), describe_project(project, extent)
report["forms"] = {
    "geojson": describe_form(core.QgsVectorLayer(str(area / "sightlines/cameras.geojson"))),
    "project": describe_form(project.layerTreeRoot().findGroup("sightlines").children()[1].layer()),
}
print(json.dumps(report), flush=True)
os._exit(0)  # QGIS may crash while Python tears its objects down
