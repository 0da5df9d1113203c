import itertools
from types import SimpleNamespace

import geopandas
import pytest

import ocpgeo


@pytest.fixture
def run(tmp_path):
    """Plans a town, or audits cameras given as (x, y, bearing, height). Layers come in metres."""
    numbers = itertools.count()

    def planned(town, cameras=(), model="sightlines", scene=(), dem="none", more=(), **plan):
        (folder := tmp_path / f"run-{next(numbers)}").mkdir()
        if cameras:
            rows = [",".join(map(str, (*town.lonlat(x, y), *rest))) for x, y, *rest in cameras]
            (folder / "cameras.csv").write_text("\n".join(["lon,lat,bearing,height_m", *rows]))
            model, plan["installed"] = "audit", folder / "cameras.csv"
        keys = {"solver.effort": 0.05, "scene.canopy": "none", **dict(more)}
        keys |= {f"scene.{key}": value for key, value in dict(scene).items()}
        keys |= {f"plans.{model}.{key}": value for key, value in plan.items()}
        options = town.options(folder) | {"dem": dem, "offline": "scene.buildings" not in keys}
        made = ocpgeo.plan("town", only=model, set=keys, **options)[model]

        def layer(name):
            return geopandas.read_file(made.folder.parent / f"{name}.geojson").to_crs(
                town.frame.crs
            )

        summary = made.summary
        return SimpleNamespace(
            summary=summary, layer=layer, folder=made.folder, warnings=" ".join(summary["warnings"])
        )

    return planned
