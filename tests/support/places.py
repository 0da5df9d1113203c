"""A small campus, and a test of reading that works from the written cameras alone."""

import math

import numpy as np

import ocpgeo
from tests.support.towns import Town

ZOOM = {"cameras.zoom": {"focal_mm": [2.8, 12], "sensor_width_mm": 5.4}}
DOORS = {"tags": {"building": "dormitory"}, "around": "entrances", "purpose": "faces"}
REQUIRED_DOORS = {"zones.doors": DOORS | {"required": True}}


def campus():
    """A through road with two halls that have a door each, one that has none, and a library."""
    town = Town(half_m=130).road(
        (-150, 0), (-60, 0), (0, 0), (60, 0), (150, 0), name="College Road"
    )
    town.road((0, 0), (0, -70), (0, -150), name="Library Lane")
    for x, name in ((-60, "West Hall"), (60, "East Hall")):
        corners = (x - 15, 25), (x, 25), (x + 15, 25), (x + 15, 40), (x - 15, 40), (x - 15, 25)
        town.way(*corners, building="dormitory", name=name)
        town.road((x, 0), (x, 25), highway="footway").node(x, 25, entrance="main")
    town.building(-10, 60, 10, 80, building="dormitory", name="Annexe")
    town.building(15, -80, 35, -60).node(25, -70, amenity="library", name="Main Library")
    return town


def made(town, folder, more=(), name="p", **keys):
    plan = {"model": "sightlines", "installer": False} | keys
    settings = {"solver.effort": 0.1, "scene.land": "open", f"plans.{name}": plan} | dict(more)
    return ocpgeo.plan("town", only=name, set=settings, **town.options(folder))[name]


def reads(town, camera, xyz, heading_deg, from_behind=False):
    """Test a pinhole camera on open, flat ground against the rule for faces and plates."""
    eye = np.array([*town.frame.project(camera.geometry).coords[0], camera.height_m])
    east, north, up = offset = np.array(xyz) - eye
    turn, tilt = math.radians(camera.bearing_deg), math.radians(camera.tilt_deg)
    ahead = np.array(
        [math.sin(turn) * math.cos(tilt), math.cos(turn) * math.cos(tilt), -math.sin(tilt)]
    )
    right = np.array([math.cos(turn), -math.sin(turn), 0])
    depth, sides = offset @ ahead, (offset @ right, offset @ np.cross(right, ahead))
    fields = camera.hfov_deg, camera.vfov_deg
    is_framed = all(
        abs(side) <= depth * math.tan(math.radians(field / 2))
        for side, field in zip(sides, fields, strict=True)
    )
    off_deg = abs((math.degrees(math.atan2(-east, -north)) - heading_deg + 180) % 360 - 180)
    off_deg = min(off_deg, 180 - off_deg) if from_behind else off_deg
    dip_deg = math.degrees(math.atan2(-up, math.hypot(east, north)))
    is_sharp = np.linalg.norm(offset) * 250 <= camera.range_m * camera.px_per_m + 1
    return is_framed and is_sharp and max(off_deg, dip_deg) <= 30.1


def reads_a_walk(town, cameras, x, ys, heading_deg):
    """Test whether some camera reads the face of one who walks north or south along this line."""
    return any(reads(town, c, (x, y, 1.5), heading_deg) for c in cameras.itertuples() for y in ys)
