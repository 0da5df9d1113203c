"""Run by QGIS's own Python: uses the packed plugin as a planner would, and prints what happened."""

import json
import os
import sys
from pathlib import Path

from qgis import core, gui, utils

scratch, command, bbox = Path(sys.argv[1]), sys.argv[2], json.loads(sys.argv[3])
application = core.QgsApplication([], True)
application.initQgis()
sys.path += [str(scratch / "plugins"), f"{core.QgsApplication.pkgDataPath()}/python/plugins"]
import processing  # noqa: E402

utils.plugin_paths = [str(scratch / "plugins")]
utils.updateAvailablePlugins()
assert utils.loadPlugin("ocpgeo_qgis") and utils.startProcessingPlugin("ocpgeo_qgis")
project, report = core.QgsProject.instance(), {}
WGS84, UTM = map(core.QgsCoordinateReferenceSystem, ("EPSG:4326", "EPSG:32632"))


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__()
        self.cancel_at, self.lines, self.warnings, self.steps = cancel_at, [], [], []
        self.progressChanged.connect(self.steps.append)

    def pushInfo(self, text):
        self.lines.append(text)
        if self.cancel_at and text.startswith(self.cancel_at):
            self.cancel()

    def pushWarning(self, text):
        self.warnings.append(text)


def run(step, algorithm, feedback=None, **values):
    feedback, context = feedback or Feedback(), core.QgsProcessingContext()
    context.setProject(project)
    values = {"NAME": "old town", "FOLDER": str(scratch / "Plän"), "OFFLINE": True, **values}
    try:
        outputs = processing.run(f"ocpgeo:{algorithm}", values, context=context, feedback=feedback)
    except core.QgsProcessingException as error:
        outputs = {"error": str(error)}
    report[step] = dict(
        outputs, lines=feedback.lines, warnings=feedback.warnings, steps=feedback.steps
    )


def drawn(kind, *shapes):
    """A scratch layer in UTM, from shapes in degrees."""
    layer = core.QgsVectorLayer(f"{kind}?crs=EPSG:32632", kind, "memory")
    layer.startEditing()
    for shape in shapes:
        geometry, feature = core.QgsGeometry.fromWkt(shape), core.QgsFeature()
        geometry.transform(core.QgsCoordinateTransform(WGS84, UTM, project))
        feature.setGeometry(geometry)
        layer.addFeature(feature)
    return project.addMapLayer(layer)


report["algorithms"] = sorted(
    each.id() for each in application.processingRegistry().providerById("ocpgeo").algorithms()
)
place = {"OSM": str(scratch / "town.osm"), "FLAT": True}
extent = core.QgsReferencedRectangle(core.QgsRectangle(*bbox), WGS84)
run("no command", "plan", EXTENT=extent, **place)

from ocpgeo_qgis import command as commands  # noqa: E402
from ocpgeo_qgis.setup_dialog import SetupDialog  # noqa: E402

dialog = SetupDialog()
report["status"] = [dialog.status.text()]
commands.remember(command)
dialog = SetupDialog()
report["status"].append(dialog.status.text())
# As QGIS sets them on Windows and macOS. Either would stop another Python.
os.environ.update(PYTHONHOME=str(scratch), GDAL_DATA=str(scratch), PROJ_DATA=str(scratch))
run("no area", "plan", **place)
trees = drawn("Point", "POINT (10.0005 50.00008)")
yard = drawn(
    "Polygon", "POLYGON ((10.0003 50.0003, 10.0005 50.0003, 10.0005 50.0005, 10.0003 50.0003))"
)
prices = {"CAMERA_COST": 400, "SITE_COST": 900, "CURRENCY": "EUR"}
run(
    "first",
    "plan",
    EXTENT=extent,
    TREES=trees,
    PRIVACY=yard,
    TITLE='A "first" go',
    **place,
    **prices,
)

(cameras,) = project.mapLayersByName("Cameras (sightlines-1)")
report["styled"] = cameras.renderer().type()
cameras.startEditing()
site = next(cameras.getFeatures())["site_id"]
cameras.selectByExpression(f"site_id = '{site}'")
for number in cameras.selectedFeatureIds():
    cameras.translateFeature(number, 0.00002, 0.00002)
report["moved"] = cameras.selectedFeatureCount()
new = core.QgsVectorLayerUtils.createFeature(
    cameras, core.QgsGeometry.fromWkt("POINT (9.9995 50.00005)")
)
new["bearing_deg"] = 90
cameras.addFeature(new)
run("audit", "audit", INPUT=cameras)
run("second", "plan", KEEP=core.QgsProcessingFeatureSourceDefinition(cameras.id(), True))
run("too dear", "plan", KEEP=cameras, BUDGET=1000)
run("cancelled", "plan", Feedback("Planning"), QUALITY=3)
report["groups"] = [
    (group.name(), group.itemVisibilityChecked(), [node.name() for node in group.children()])
    for group in project.layerTreeRoot().findGroups()
]
outline = drawn("Polygon", extent.asWktPolygon())
lamps = drawn("Point", "POINT (10.0005 50.00006)", "POINT (9.9995 50.00006)")
other = {"NAME": "other", "BOUNDARY": outline, "LOAD": False, **place}
run("junctions", "plan", MODEL=1, HUBS=lamps, TRENCH_COST=0.5, **other)
run("risk", "plan", MODEL=2, INCIDENTS=trees, COUNT=1, MOUNTS=lamps, ONLY_MOUNTS=True, **other)
run("no budget", "plan", MODEL=1, BUDGET=5, **other)
run("bare audit", "audit", NAME="bare", INPUT=cameras, LOAD=False, **place)
run("no cordon", "plan", CORDON=True, **other)


class Window:
    """Stands in for QGIS's window, with a real message bar."""

    bar = gui.QgsMessageBar()

    def messageBar(self):
        return self.bar


utils.iface = Window()
middle = drawn("Polygon", "POLYGON ((9.9998 49.9998, 10.0002 49.9998, 10 50.0003, 9.9998 49.9998))")
ring = {**place, "NAME": "ring", "EXTENT": extent, "MODEL": 3, "OSM": str(scratch / "open.osm")}
run("routes", "plan", CORDON_ZONE=middle, MAX_UNSEEN_M=150, MODES=1, BUDGET=25, **ring)
report["message"] = Window.bar.currentItem().text()
report["routes layers"] = {
    node.name(): node.itemVisibilityChecked()
    for name in ("ring: routes-1", "ring: map")
    for node in project.layerTreeRoot().findGroup(name).children()
}
run("read", "plan", CORDON=True, READ=True, MODES=2, **ring)
report["read layers"] = [
    node.name() for node in project.layerTreeRoot().findGroup("ring: routes-2").children()
]
utils.iface = None

del os.environ["PYTHONHOME"]
(wheel,) = scratch.glob("*.whl")
report["installed"] = commands.version_of(commands.install(lambda line: None, source=wheel))
cameras.rollBack()
project.clear()
utils.unloadPlugin("ocpgeo_qgis")
report["unloaded"] = application.processingRegistry().providerById("ocpgeo") is None
print(json.dumps(report), flush=True)
os._exit(0)  # QGIS may crash while Python tears its objects down
