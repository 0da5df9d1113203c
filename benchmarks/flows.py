"""The flows that are estimated from the map, against Vancouver's counts at junctions."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas
import shapely
from scipy.stats import spearmanr

from benchmarks.running import AREAS, Row, data_folder
from ocpgeo.core.arrays import Floats, Shapes
from ocpgeo.core.model.travel import Ways
from ocpgeo.pipeline.journeys import demand_stage
from ocpgeo.pipeline.recipes import load_recipe
from ocpgeo.pipeline.run import RunOptions, _base_layers
from ocpgeo.pipeline.travel import TravelStages

_JUNCTION_M = 30.0  # takes in both carriageways, and the pavements
_COUNTED = {"drive": "vehicles", "walk": "pedestrians"}


def flows(scratch: Path, quick: bool) -> Iterator[Row]:
    yield ("area", "counted", "junctions", "rank correlation", "journeys", "seconds")
    counts = pandas.read_csv(data_folder() / "vancouver/junction_counts.csv")
    for area in ("downtown",) if quick else ("downtown", "vancouver"):
        box, osm, _ = AREAS[area]
        keys = {"area.bbox": box, "area.osm": str(data_folder() / osm), "area.dem": "none"}
        named = load_recipe(area, keys)
        base, *_ = _base_layers(named, RunOptions(scratch, offline=True), scratch, {}).values()
        ways = TravelStages(named.recipe, base, scratch).ways
        centres = shapely.points(base.area.frame.to_metres(counts[["lon", "lat"]].to_numpy()))
        discs = shapely.buffer(centres, _JUNCTION_M)
        is_inside = shapely.contains(base.area.outline, discs)
        for mode, column in _COUNTED.items():
            stage = demand_stage(mode, named.recipe, base, ways, scratch)
            _ = ways.value, base.scene.value, stage.value  # compiles
            started = time.perf_counter()
            demand = stage.compute()
            seconds = time.perf_counter() - started
            known = is_inside & (counts[column] > 0).to_numpy()
            estimated = _passing(ways.value, demand.flow_share, discs[known])
            correlation = spearmanr(estimated, counts[column][known]).statistic
            journeys = len(demand.planned) + len(demand.measured)
            yield area, column, known.sum(), f"{correlation:.2f}", f"{journeys:,}", f"{seconds:.1f}"


def _passing(ways: Ways, flow_share: Floats, discs: Shapes) -> Floats:
    """Find the flow through each disc, as half of that on the ways that cross its rim."""
    disc, segment = shapely.STRtree(ways.lines).query(shapely.boundary(discs), "intersects")
    return np.bincount(disc, flow_share[segment], len(discs)) / 2
