"""One cross-section for each run, from its tags and from what is mapped along it.

    start from the tags: width, else lanes with parking, else the class
    where there is no width, let each side's pavement, else its lamp posts, place its kerb
    where only the class is known, widen a street that runs between two building lines
    carry those measures on into the same road's short runs, which have none of their own

Pavements, lamps and buildings count only if no other road lies between them and the run.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from scipy import sparse

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes
from ocpgeo.core.geometry.lines import normals_along, points_along
from ocpgeo.core.geometry.rays import Outlines
from ocpgeo.core.model.mapdata import Road
from ocpgeo.core.model.roadway import Evidence
from ocpgeo.core.recipe import NetworkSettings
from ocpgeo.network.section.measuring import Stations, quantile_by_group, runs_near
from ocpgeo.network.section.runs import Runs
from ocpgeo.network.section.tagged import (
    CLASS_WIDTHS_M,
    PAVED_CLASSES,
    TaggedSection,
    class_of,
    tagged_section,
)

LAMP_SETBACK_M = 0.8  # the usual distance of a lamp post behind its kerb
_SPACING_M = 8.0
_BESIDE_M = 7.0  # further than this beyond the tags' kerb, a thing belongs to something else
_NARROWEST_SIDE_M = 1.5
_STATED_MAY_SHRINK_TO, _USUAL_MAY_SHRINK_TO = 0.75, 0.5  # lanes or the user's width; a class's
_FARTHEST_FRONT_M = 15.0
_FRONT_SHARE, _FRONT_SPREAD_M = 0.6, 1.5  # a building line is this unbroken, and this straight
_PAVEMENT_SHARE = 0.2  # of the distance between building lines, taken for each pavement
_WIDEST_PAVEMENT_M = 6.0
_SHORT_RUN_M, _IN_LINE = 20.0, 0.94  # the cosine of 20 degrees
_MEASURED_BESIDE = (Evidence.PAVEMENT, Evidence.LAMPS, Evidence.BUILDINGS)


@dataclass(frozen=True)
class Sections:
    """The cross-section of each run, as arrays of runs by sides, left and right."""

    kerb_m: Floats
    track_m: Floats  # the width of a cycle track behind the kerb
    edge_m: Floats  # to the back of the pavement
    evidence: Ints


def estimate_sections(
    runs: Runs, pavements: Shapes, lamps_xy: Floats, buildings: Shapes, settings: NetworkSettings
) -> Sections:
    """Size every run. `pavements` are the lines of those that are mapped as ways of their own."""

    @cache
    def from_tags(road: Road) -> TaggedSection:
        return tagged_section(road, settings)

    tagged = [from_tags(road) for road in runs.roads]
    kerb_m = np.reshape([one.kerb_m for one in tagged], (-1, 2)).astype(float)
    pavement_m = np.reshape([one.pavement_m for one in tagged], (-1, 2)).astype(float)
    track_m = np.reshape([one.track_m for one in tagged], (-1, 2)).astype(float)
    evidence = np.repeat([one.evidence for one in tagged], 2).reshape(-1, 2).astype(np.int8)
    is_road = runs.where(
        lambda road: class_of(road) in CLASS_WIDTHS_M and road.highway != "pedestrian"
    )
    is_stated = (evidence == Evidence.LANES) | runs.where(
        lambda road: class_of(road) in settings.widths_m
    )[:, None]
    least_m = kerb_m * np.where(is_stated, _STATED_MAY_SHRINK_TO, _USUAL_MAY_SHRINK_TO)
    least_m = np.maximum(least_m, _NARROWEST_SIDE_M)
    is_open = (evidence > Evidence.WIDTH) & is_road[:, None]
    roads = Outlines(runs.lines)

    def move_kerbs(to_m: Floats, why: Evidence) -> None:
        moves = is_open & ~np.isnan(to_m)
        kerb_m[moves] = np.maximum(to_m, least_m)[moves]
        evidence[moves] = why
        is_open[moves] = False

    near = Stations.on(runs, is_road & runs_near(runs, pavements, _FARTHEST_FRONT_M), _SPACING_M)
    reach_m = (kerb_m + track_m)[near.run] + _BESIDE_M
    walk_m = near.typical(_unobstructed_m(near, Outlines(pavements), roads, reach_m), 0.5)
    half_walk_m = np.where(pavement_m > 0, pavement_m, settings.pavement_m) / 2
    move_kerbs(walk_m - half_walk_m - track_m, Evidence.PAVEMENT)
    move_kerbs(_lamp_line_m(runs, lamps_xy, kerb_m, least_m) - LAMP_SETBACK_M, Evidence.LAMPS)

    # A width that the user gave for a class is not second-guessed from buildings.
    measured = set(PAVED_CLASSES) - settings.widths_m.keys()
    is_street = runs.where(lambda road: class_of(road) in measured and road.level == "ground")
    lined = is_street & (evidence == Evidence.CLASS).any(axis=1)
    front_m = _building_lines_m(
        runs, lined & runs_near(runs, buildings, _FARTHEST_FRONT_M), buildings, roads
    )
    behind_m = track_m + np.clip(
        _PAVEMENT_SHARE * front_m.sum(axis=1, keepdims=True), settings.pavement_m, None
    )
    wider = (evidence == Evidence.CLASS) & (front_m - behind_m > kerb_m)
    move_kerbs(np.where(wider, front_m - behind_m, np.nan), Evidence.BUILDINGS)

    edge_m = np.fmax(kerb_m + track_m + pavement_m, walk_m + half_walk_m)
    edge_m = np.where(wider & (pavement_m > 0), front_m, edge_m)
    widest_m = kerb_m + track_m + np.maximum(pavement_m, _WIDEST_PAVEMENT_M)
    edge_m = np.clip(edge_m, kerb_m, widest_m)
    return _without_notches(runs, Sections(kerb_m, track_m, edge_m, evidence))


def _without_notches(runs: Runs, sections: Sections) -> Sections:
    """Widen each short run to the same road's next run, where that was measured to be wider.

    Near a junction the pavements turn away, so the last few metres of a road have no evidence.
    """
    run, at_end = np.divmod(np.arange(runs.ends.size), 2)
    node = runs.ends.ravel()
    left = normals_along(runs.lines, run, runs.length_m[run] * at_end)
    kinds: dict[tuple[str, str], int] = {}
    kind = np.array([kinds.setdefault((class_of(r), r.name), len(kinds)) for r in runs.roads], int)
    meeting = sparse.csr_array((np.ones(len(node)), (np.arange(len(node)), node)))
    own, other = (meeting @ meeting.T).tocoo().coords
    alignment = (left[own] * left[other]).sum(axis=1)
    own, other, is_opposed = run[own], run[other], alignment < 0
    goes_on = (np.abs(alignment) > _IN_LINE) & (kind[own] == kind[other])
    goes_on &= runs.length_m[own] < _SHORT_RUN_M
    own, other, is_opposed = own[goes_on], other[goes_on], is_opposed[goes_on]
    kerb_m, edge_m, evidence = sections.kerb_m, sections.edge_m, sections.evidence
    for side in (0, 1, 0, 1):  # twice, for two short runs in a row
        theirs = other, side ^ is_opposed
        is_wider = np.isin(evidence[theirs], _MEASURED_BESIDE) & (
            kerb_m[theirs] > kerb_m[own, side]
        )
        takes = np.flatnonzero(
            is_wider & np.isin(evidence[own, side], (Evidence.LANES, Evidence.CLASS))
        )
        takes = takes[np.argsort(kerb_m[theirs][takes], kind="stable")]  # the widest comes last
        for values in (kerb_m, edge_m, evidence):
            values[own[takes], side] = values[theirs][takes]
    return sections


def _unobstructed_m(
    stations: Stations, outlines: Outlines, roads: Outlines, reach_m: Floats | float
) -> Floats:
    """Measure to the outlines, where no other road comes first."""
    distance_m = stations.distances_m(outlines, reach_m)
    # Short of it by a hair, since a planned pavement is one of the roads too.
    other_m = stations.distances_m(roads, np.nan_to_num(distance_m - 0.01, nan=1.0))
    return np.where(np.isnan(other_m) & (distance_m >= _NARROWEST_SIDE_M), distance_m, np.nan)


def _lamp_line_m(runs: Runs, lamps_xy: Floats, kerb_m: Floats, least_m: Floats) -> Floats:
    """Measure to each side's row of lamp posts. A lone lamp can only narrow a road.

    One that is nearer than `least_m` stands on a refuge, and tells nothing.
    """
    if not len(lamps_xy) or not len(runs.lines):
        return np.full(kerb_m.shape, np.nan)
    lamps = shapely.points(lamps_xy)
    run = shapely.STRtree(runs.lines).nearest(lamps)
    along_m = shapely.line_locate_point(runs.lines[run], lamps)
    offset = lamps_xy - points_along(runs.lines, run, along_m)
    across_m = (offset * normals_along(runs.lines, run, along_m)).sum(axis=1)
    side, away_m = (across_m < 0).astype(int), np.abs(across_m)
    beside = (along_m > 0) & (along_m < runs.length_m[run])
    beside &= (away_m >= least_m[run, side]) & (away_m <= kerb_m[run, side] + _BESIDE_M)
    group = (2 * run + side)[beside]
    row_m = quantile_by_group(group, away_m[beside], kerb_m.size, 0.5).reshape(-1, 2)
    is_row = np.bincount(group, minlength=kerb_m.size).reshape(-1, 2) > 1
    return np.where(is_row | (row_m - LAMP_SETBACK_M < kerb_m), row_m, np.nan)


def _building_lines_m(runs: Runs, chosen: Flags, buildings: Shapes, roads: Outlines) -> Floats:
    """Measure to each side's building line, where fronts are close, straight and continuous."""
    stations = Stations.on(runs, chosen, _SPACING_M)
    front_m = _unobstructed_m(stations, Outlines(buildings), roads, _FARTHEST_FRONT_M)
    near_m, far_m = (stations.typical(front_m, _FRONT_SHARE, share) for share in (0.25, 0.75))
    return np.where(far_m - near_m <= _FRONT_SPREAD_M, near_m, np.nan)
