"""Installed cameras, with whatever their records leave out filled in from the recipe."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.optics import Lens, level_tilt_deg, vertical_field_deg
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.plans import Camera, Site, price_of
from ocpgeo.core.model.scene import TRACED_ERROR_M
from ocpgeo.core.recipe import PlanSettings
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.core.unique import numbered
from ocpgeo.planners.district import District
from ocpgeo.planners.given.directions import has_direction, is_inside, with_directions
from ocpgeo.planners.given.edits import as_edited, is_zoomed
from ocpgeo.planners.naming import site_ids, site_labels

_SENSOR_HEIGHT_OVER_WIDTH = 9 / 16
UNMOVED_M = 0.05  # more than a position loses by being saved in another format

Homes = Mapping[str, tuple[float, float]]  # where the site with each id is known to stand


@dataclass(frozen=True)
class GivenCameras:
    """The cameras that a plan is given: those that stand, and any that it must keep and build."""

    sites: list[Site]
    cameras: list[Camera]
    records: list[InstalledCamera]  # one per camera
    unaimed: list[InstalledCamera] = field(default_factory=list)  # in the area, and left out

    @property
    def cost(self) -> float:
        """What is still to be paid for them."""
        return price_of(self.sites, self.cameras)

    @property
    def unbuilt(self) -> int:
        """How many of the cameras are still to be bought."""
        return sum(not camera.existing for camera in self.cameras)


def place_installed(
    records: list[InstalledCamera], district: District, plan: PlanSettings, homes: Homes
) -> GivenCameras:
    network = district.network
    records = with_directions(as_edited(records, district.lenses), district)
    unaimed = _unaimed([r for r in records if not has_direction(r)], district)
    records = [record for record in records if has_direction(record)]
    if not records:
        return GivenCameras([], [], [], unaimed)
    warn_of_optics(records, district, plan, "installed camera")
    xy = standing_xy(records, district, plan, "installed camera")
    _, first, site_of = np.unique(xy, axis=0, return_index=True, return_inverse=True)
    made_up = site_ids(network, xy[first])
    given = [records[i].site_id or name for i, name in zip(first, made_up, strict=True)]
    # Of two places with one id, the one that has not moved keeps it.
    is_away = [
        name != own and not is_at_home(name, place, homes)
        for name, own, place in zip(given, made_up, xy[first].tolist(), strict=True)
    ]
    order = np.lexsort((first, np.array(is_away)))
    by_rank = numbered(given[i] for i in order)
    ids = [by_rank[rank] for rank in np.argsort(order)]
    sites = [
        Site(name, (x, y), "existing", 0.0, label, existing=True, chosen=False)
        for name, (x, y), label in zip(
            ids, xy[first].tolist(), site_labels(network, xy[first]), strict=True
        )
    ]
    names = numbered([record.id for record in records])
    cameras = [
        camera_at(replace(record, id=name), sites[site], district, plan)
        for record, name, site in zip(records, names, site_of.ravel(), strict=True)
    ]
    return GivenCameras(sites, cameras, records, unaimed)


def is_at_home(site_id: str | None, xy: tuple[float, float], homes: Homes) -> bool:
    return site_id is not None and site_id in homes and math.dist(homes[site_id], xy) <= UNMOVED_M


def standing_xy(
    records: list[InstalledCamera], district: District, plan: PlanSettings, noun: str
) -> Floats:
    """Find where each camera stands, just outside any wall that it is on."""
    xy = np.array([_position(record, district) for record in records])
    height_m = np.array([record.height_m or plan.height_m for record in records])
    up_m = district.scene.floor_m(xy, np.array([record.on_bridge for record in records])) + height_m
    xyz = np.column_stack([xy, up_m])
    warn_if_in_traced(district, xyz, [r.origin for r in records], noun)
    xy = district.viewer.clear_of_walls(xyz)
    if (indoors := district.viewer.in_solid(np.column_stack([xy, up_m]))).any():
        origins = [records[i].origin for i in np.flatnonzero(indoors)]
        warn(
            f"Nothing is seen by {counted(len(origins), noun)} inside a building "
            f"({listed(origins, 3)}). Move each to its wall, or give a height above the roof."
        )
    return xy


def _unaimed(aimless: list[InstalledCamera], district: District) -> list[InstalledCamera]:
    """Place the area's own cameras that lack a direction, and tell the user where to give it."""
    inside = [record for record in aimless if is_inside(record, district)]
    if inside:
        warn(
            f"Left out {counted(len(inside), 'installed camera')} with no direction "
            f"({listed([r.origin for r in inside], 3)}). They are in the plan's unaimed.geojson: "
            "in a copy of it, give each a bearing_deg or kind = all-round, and add that file to "
            "`installed`."
        )
    return [replace(r, xy=tuple(_position(r, district).tolist())) for r in inside]


def warn_of_optics(
    records: list[InstalledCamera], district: District, plan: PlanSettings, noun: str
) -> None:
    """Tell what is assumed of these cameras."""
    untyped, usual = [r for r in records if r.type not in district.lenses], district.lens()
    if assumed := sum(r.range_m is None for r in untyped):
        warn(
            f"No range or catalogue type is given for {counted(assumed, noun)}; "
            f"the resolution of '{usual.name}' is assumed."
        )
    if assumed := sum(r.hfov_deg is None and not r.all_round for r in untyped):
        warn(
            f"No field of view is given for {counted(assumed, noun)}; "
            f"the {usual.hfov_deg:g}° of '{usual.name}' is assumed."
        )
    zooms = [r for r in records if r.type in district.lenses and district.lens(r.type).zoom_deg]
    if unset := [r for r in zooms if r.hfov_deg is None]:
        warn(
            f"No field of view is given for {counted(len(unset), noun)} with a zoom; "
            f"{district.lens(unset[0].type).hfov_deg:g}° is assumed."
        )
    # The reader of a file tells of its own.
    if assumed := sum(r.height_m is None and r.is_mapped for r in records):
        warn(
            f"The map gives no height for {counted(assumed, 'camera')}, so the plan's height_m "
            f"of {plan.height_m:g} is taken."
        )


def _junction(name: str, record: InstalledCamera, district: District) -> int:
    if name not in district.network.junctions.index:
        raise InputError(
            f"{record.origin}: there is no junction '{name}'. Use an id from junctions.geojson."
        )
    return district.network.junctions.index[name]


def _street(record: InstalledCamera, district: District) -> int:
    if record.street_id not in district.network.streets.index:
        raise InputError(
            f"{record.origin}: there is no street '{record.street_id}'. "
            "Give a position, or an id from streets.geojson."
        )
    return district.network.streets.index[record.street_id]


def _position(record: InstalledCamera, district: District) -> Floats:
    if record.xy is not None:
        return np.array(record.xy)
    if record.junction_id is not None:
        return np.asarray(
            district.network.junctions.xy[_junction(record.junction_id, record, district)]
        )
    line = district.network.streets.lines[_street(record, district)]
    return np.asarray(shapely.get_coordinates(line.interpolate(0.5, normalized=True))[0])


def _bearing_deg(record: InstalledCamera, xy: tuple[float, float], district: District) -> float:
    if record.bearing_deg is not None or record.all_round:
        return record.bearing_deg or 0.0
    network = district.network
    if record.facing:
        faced = _junction(record.facing, record, district)
    else:
        u, v = network.streets.ends[_street(record, district)]
        stands_at_v = record.junction_id and _junction(record.junction_id, record, district) == v
        faced = u if stands_at_v else v
        if not record.junction_id:
            warn(
                f"{record.origin}: no direction is given; taken to face junction "
                f"{network.junctions.ids[faced]}."
            )
    return float(
        network.frame.bearing_deg(np.array([xy]), network.junctions.xy[[faced]])[0].round() % 360
    )


def _lens(record: InstalledCamera, district: District) -> Lens:
    lens = district.lens(record.type)
    if record.all_round and record.type not in district.lenses:
        lens = next((each for each in district.lenses.values() if each.hfov_deg == 360), lens)
    hfov_deg = 360.0 if record.all_round else record.hfov_deg or lens.hfov_deg
    if lens.can_be_set_to(hfov_deg):
        return lens.zoomed(hfov_deg)
    vfov_deg = vertical_field_deg(hfov_deg, _SENSOR_HEIGHT_OVER_WIDTH)
    return Lens("all-round" if record.all_round else "fixed", lens.width_px, hfov_deg, vfov_deg, 0)


def camera_at(
    record: InstalledCamera, site: Site, district: District, plan: PlanSettings
) -> Camera:
    """Make the camera that a record describes, as one that stands already."""
    lens, typed = _lens(record, district), district.lenses.get(record.type or "")
    if is_zoomed(record, typed):  # its field says all, whatever the row had before an edit
        record = replace(record, range_m=None, vfov_deg=None)
    vfov_deg = record.vfov_deg or lens.vfov_deg
    # A range holds at the density given beside it, unless the plan names a quality of its own.
    px_per_m = (
        plan.quality if "quality" in plan.model_fields_set else record.px_per_m or plan.quality
    )
    if record.range_m is None:
        range_m = lens.range_m(px_per_m)
    else:
        range_m = record.range_m * ((record.px_per_m or px_per_m) / px_per_m)
    return Camera(
        id=record.id,
        site_id=site.id,
        type=record.type or lens.name,
        xy=site.xy,
        bearing_deg=_bearing_deg(record, site.xy, district),
        tilt_deg=level_tilt_deg(vfov_deg) if record.tilt_deg is None else record.tilt_deg,
        hfov_deg=lens.hfov_deg,
        vfov_deg=vfov_deg,
        range_m=range_m,
        px_per_m=px_per_m,
        height_m=record.height_m or plan.height_m,
        existing=True,
        keeps_views=True,
        on_bridge=record.on_bridge,
        ptz=record.housing == "PTZ",
        night_range_m=record.night_range_m or (typed.night_range_m if typed else None),
    )


def warn_if_in_traced(district: District, xyz: Floats, ids: Sequence[str], noun: str) -> None:
    """Name the given places that a downloaded outline covers, since it may be the one that errs."""
    is_within = district.viewer.by_a_traced_wall(xyz[:, :2], 0)
    if is_within.any() and (is_within := is_within & district.viewer.in_solid(xyz)).any():
        names = [ids[i] for i in np.flatnonzero(is_within).tolist()]
        warn(
            f"Downloaded footprints cover {counted(len(names), noun)} ({listed(names, 6)}). Each "
            f"that is within {TRACED_ERROR_M:g} m of a wall is moved just outside it, and the rest "
            "are taken to be indoors. If the footprints are wrong, correct a copy of those in "
            'data/raw/footprints and give it as scene.buildings, or set that to "none".'
        )
