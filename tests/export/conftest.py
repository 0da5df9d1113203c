import pytest
import shapely

import ocpgeo
from ocpgeo.export.drawing import picture
from tests.support.towns import AWKWARD_NAMES, Town

FULL_DPI = picture._DPI


@pytest.fixture(scope="session")
def plans(tmp_path_factory):
    """One area with every kind of layer, and names that would do harm if they were not text."""
    folder = tmp_path_factory.mktemp("export")
    town = Town(half_m=130).building(10, 10, 60, 40)
    town.road((-150, 0), (-60, 0), (0, 0), (70, 0), (150, 0), name=AWKWARD_NAMES[0])
    for x, name in zip((-60, 0, 70), AWKWARD_NAMES[1:], strict=True):
        town.road((x, 0), (x, 110), name=name)
    (folder / "today.csv").write_text(
        "id,lon,lat,bearing\n<b>old</b>,{},{},90\n".format(*town.lonlat(-120, 0))
    )
    (folder / "thefts.csv").write_text("lon,lat\n{},{}\n".format(*town.lonlat(0, 50)))
    keys = {
        "area.title": "<img src=x onerror=alert(1)> $x^$ 東京",
        "area.currency": "EUR",
        "solver.effort": 0.05,
        "zones.yard": {
            "file": town.geojson(folder / "yard.geojson", shapely.box(-50, 60, -30, 80)),
            "no_mount": True,
        },
        "zones.gates": {"around": "gates", "quality": "recognise"},
        "zones.garden": {
            "file": town.geojson(folder / "garden.geojson", shapely.box(20, -110, 40, -90)),
            "privacy": True,
        },
        "plans.routes": {"max_unseen_m": 100},
        "plans.junctions": {"installed": folder / "today.csv", "installed_use": "compare"},
        "plans.sightlines": {"installed": folder / "today.csv", "frontier": 4},
        "plans.risk": {"incidents": folder / "thefts.csv", "count": 2, "cell_m": 2},
        "plans.venue": {
            "outline": town.geojson(folder / "plaza.geojson", shapely.box(0, 0, 70, 60)),
            "budget": 1,
        },
    }
    with pytest.MonkeyPatch.context() as patch:  # at full size, whichever test asks first
        patch.setattr(picture, "_DPI", FULL_DPI)
        return ocpgeo.plan("town", set=keys, **town.options(folder))


@pytest.fixture(scope="session")
def folder(plans):
    return plans["junctions"].folder.parent


@pytest.fixture(scope="session")
def routes(tmp_path_factory):
    """Routes plans of each kind. The only footpath is a tunnel, which no camera can close."""
    folder = tmp_path_factory.mktemp("routes")
    town = Town(half_m=220).grid((-150, 0, 150))
    town.road((-260, 0), (-150, 0)).road((150, 0), (260, 0))
    town.road((0, -260), (0, -75), (0, 0), highway="footway", tunnel="yes", name="<i>Subway</i>")
    ends = {"west": shapely.box(-160, -20, -120, 20), "east": shapely.box(120, -20, 160, 20)}
    keys = {
        f"zones.{name}.file": town.geojson(folder / f"{name}.geojson", shape)
        for name, shape in ends.items()
    }
    keys |= {"solver.effort": 0.05}
    keys["journeys.school-run"] = {"mode": "drive", "from": "west", "to": "east", "weight": 3}
    goals = {
        "ring": {"modes": ["drive"], "cordon": True, "max_unseen_m": 300, "frontier": 3},
        "leaky": {"modes": ["walk"], "cordon": True},
        "spend": {"budget": 6, "frontier": 3},
    }
    keys |= {
        f"plans.{name}": {"model": "routes", "installer": False} | goal
        for name, goal in goals.items()
    }
    return ocpgeo.plan("town", only=list(goals), set=keys, **town.options(folder))


@pytest.fixture(scope="session")
def priced(tmp_path_factory):
    """A plan with every price, cable, a frontier, homes and incidents."""
    folder, town = tmp_path_factory.mktemp("priced"), Town(half_m=130).grid(buildings=False)
    for x in (-80, -40, 20, 60):
        for y in (-80, -30, 20, 70):
            town.building(x, y, x + 16, y + 12, building="house", name=f"House {x} {y}")
    (folder / "muggings.csv").write_text("lon,lat\n{},{}\n".format(*town.lonlat(0, 50)))
    keys = {
        "area.currency": "EUR",
        "solver.effort": 0.05,
        "cameras.std": {"cost": 400, "yearly_cost": 60.5, "life_years": 4, "night_range_m": 40},
        "cabling": {"hubs": [town.lonlat(0, 0)], "trench_cost_per_m": 2.5},
        "recording": {"cost_per_tb": 40, "port_cost": 25},
        "running": {"years": 10, "site_yearly_cost": 120, "kwh_cost": 0.25},
        "plans.whole": {"model": "sightlines", "site_cost": 1500, "frontier": 4},
        "plans.whole.incidents": folder / "muggings.csv",
    }
    return ocpgeo.plan("town", only="whole", set=keys, **town.options(folder))["whole"]
