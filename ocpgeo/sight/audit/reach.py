"""What PTZ cameras could see if an operator turned and zoomed them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ocpgeo.core.geometry.optics import Lens
from ocpgeo.core.model.audit import Reach
from ocpgeo.core.model.plans import Camera, Features
from ocpgeo.core.model.scene import Zone
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.audit.views import view_polygons
from ocpgeo.sight.rays.viewer import Viewer
from ocpgeo.sight.targets.points import Targets


def audit_reach(
    viewer: Viewer,
    at_rest: Sightings,
    targets: Targets,
    lenses: Mapping[str, Lens],
    zones: Sequence[Zone],
) -> Reach | None:
    if not (turned := [_any_way(c, lenses.get(c.type)) for c in at_rest.cameras if c.ptz]):
        return None
    street_m = targets.street_m * Sightings.of(viewer, turned, targets).seen
    ground = Features(
        view_polygons(viewer, viewer.eyes(turned), zones),
        {"camera_id": [c.id for c in turned], "range_m": [c.range_m for c in turned]},
    )
    return Reach(ground, float(street_m.sum()), float(street_m[~at_rest.seen].sum()))


def _any_way(camera: Camera, lens: Lens | None) -> Camera:
    """Open a camera's view all round, as far as its longest zoom reaches, if that is known."""
    range_m = max(each.range_m(camera.px_per_m) for each in lens.settings()) if lens else 0.0
    range_m = max(range_m, camera.range_m)
    return replace(camera, range_m=range_m, hfov_deg=360.0, vfov_deg=180.0, tilt_deg=0.0)
