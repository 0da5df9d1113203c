"""Planning routes on invented towns."""

import shapely

import ocpgeo
from tests.support.towns import Town

PLATE_CAMERA = {"cameras.tele": {"width_px": 1920, "hfov_deg": 20}}


def all_round(reach_m):
    """A camera with no dead zone that sees this far over the ground, from 5 m up."""
    width_px = round(25 * 6.283185 * (reach_m**2 + 3.5**2) ** 0.5)
    return {"cameras.eye": {"width_px": width_px, "hfov_deg": 360, "vfov_deg": 180, "cost": 1}}


def open_town(lines=(-200, -100, 0, 100, 200), half_m=250):
    """A grid of blocks whose every street runs out of the area."""
    town, stops = Town(half_m=half_m), (-half_m - 30, *lines, half_m + 30)
    for n, at in enumerate(lines, 1):
        town.road(*[(x, at) for x in stops], name=f"Street {n}")
        town.road(*[(at, y) for y in stops], name=f"Avenue {n}")
    return town


def planned(town, folder, name="r", more=None, **keys):
    plan = {"model": "routes", "installer": False, **keys}
    settings = {"scene.land": "open", f"plans.{name}": plan, **(more or {})}
    return ocpgeo.plan("town", only=name, set=settings, **town.options(folder))[name]


def points_file(town, path, *features):
    """Write places, each as x, y and its properties."""
    return str(town.geojson(path, *((shapely.Point(x, y), own) for x, y, own in features)))


def audited(town, folder, cameras, more=None):
    installed = points_file(town, folder / "installed.geojson", *cameras)
    return planned(town, folder, "audit", more, model="audit", installed=installed)


def zone(town, path, shape, **keys):
    return {"file": str(town.geojson(path, shape)), **keys}
