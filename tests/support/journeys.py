"""The ways and journeys of invented towns."""

import numpy as np

from ocpgeo.core.recipe import NetworkSettings
from ocpgeo.network.ways import mapped_ways
from ocpgeo.pipeline.journeys import demand_stage
from ocpgeo.pipeline.recipes import load_recipe
from ocpgeo.pipeline.run import RunOptions, _base_layers
from ocpgeo.pipeline.travel import TravelStages


def ways_of(town):
    mapped = town.mapped()
    return mapped_ways(mapped.roads, town.area, mapped.walls.geometry, NetworkSettings())


def stages_of(town, folder, mode, keys=None):
    """The stages of the ways and of one mode's journeys."""
    osm = town.save(folder / "town.osm")
    area = {"area.bbox": list(town.bbox), "area.osm": str(osm), "area.dem": "none"}
    named = load_recipe("town", area | (keys or {}))
    base, *_ = _base_layers(named, RunOptions(folder, offline=True), folder / "cache", {}).values()
    ways = TravelStages(named.recipe, base, folder / "cache").ways
    return ways, demand_stage(mode, named.recipe, base, ways, folder / "cache")


def demand_of(town, folder, mode, keys=None):
    return [stage.value for stage in stages_of(town, folder, mode, keys)]


def segment_at(ways, x, y):
    return int(np.hypot(*(ways.xy[ways.segments.ends].mean(axis=1) - (x, y)).T).argmin())


def share_at(ways, journeys, x, y):
    """The weight of the journeys that pass a place."""
    passing = journeys.of_step[journeys.steps // 2 == segment_at(ways, x, y)]
    return journeys.weight[np.unique(passing)].sum()


def routes_of(ways, journeys):
    """Each journey's nodes. It fails unless every step starts where the last one ended."""
    nodes, routes = ways.segments.ends.ravel(), []
    for steps in np.split(journeys.steps, journeys.starts[1:-1]) if len(journeys) else ():
        assert (nodes[steps[1:]] == nodes[steps[:-1] ^ 1]).all()
        routes.append([int(nodes[steps[0]]), *nodes[steps ^ 1].tolist()])
    return routes


def write_fixes(town, path, trips):
    """Write trips, each a list of x and y, as a table with a fix every 15 seconds."""
    rows = [
        f"{number},{1_600_000_000 + 15 * i},{lon},{lat}"
        for number, trip in enumerate(trips)
        for i, (lon, lat) in enumerate(town.lonlat(*xy) for xy in trip)
    ]
    path.write_text("\n".join(["trip_id,time,lon,lat", *rows]))
    return str(path)
