"""Following kerbs that are drawn: the user's polygons, mapped road areas and mapped kerb lines."""

from dataclasses import dataclass

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.geometry.polygons import mitred, polygons_of
from ocpgeo.core.geometry.rays import Outlines
from ocpgeo.core.model.roadway import Evidence, Paving, Profile
from ocpgeo.core.recipe.area import FOOTPATH_CLASSES
from ocpgeo.network.section.estimating import Sections
from ocpgeo.network.section.measuring import Stations, runs_near
from ocpgeo.network.section.runs import Runs

SPACING_M = 2.0
_WIDEST_SIDE_M = 20.0
_NEAREST_KERB_SHARE = 0.4  # of the estimate: a nearer kerb crosses the road, or edges an island
_KERB_SHARE = 0.4  # of a run, that a kerb line must follow to be taken for its own
_FLARE_M = 4.0  # beyond a run's usual width, a ray has gone down a side street
_WITHOUT_KERBS = (*FOOTPATH_CLASSES, "pedestrian")
_SEAM_M = 0.15  # between neighbouring polygons of a survey


@dataclass(frozen=True)
class Traced:
    """The runs' cross-sections, with drawn kerbs in place of estimated ones."""

    profile: Profile
    evidence: Ints  # per run, of its weaker side, where it is outside the drawn polygons
    in_polygon: Flags  # per knot of the profile


def trace_kerbs(runs: Runs, sections: Sections, drawn: Paving, kerbs: Shapes) -> Traced:
    """Put a knot every two metres on the runs that have a drawn kerb, and measure to it."""
    is_road = runs.where(lambda road: road.highway not in _WITHOUT_KERBS)
    in_polygons = is_road & runs_near(runs, drawn.geometry, 0.0)
    stations = Stations.on(
        runs, in_polygons | (is_road & runs_near(runs, kerbs, _WIDEST_SIDE_M)), SPACING_M
    )
    run, kerb_m = stations.run, sections.kerb_m[stations.run]

    reach_m = np.minimum(2 * kerb_m + _FLARE_M, _WIDEST_SIDE_M)
    to_kerb_m = stations.distances_m(Outlines(kerbs), reach_m)
    to_road_m = stations.distances_m(Outlines(runs.lines[is_road]), reach_m)
    to_kerb_m[
        (to_kerb_m < np.maximum(_NEAREST_KERB_SHARE * kerb_m, 1)) | (to_road_m < to_kerb_m)
    ] = np.nan
    usual_m = stations.typical(to_kerb_m, _KERB_SHARE)
    has_kerb = ~np.isnan(usual_m)
    kerb_m = np.where(has_kerb[run], _steadied_m(to_kerb_m, usual_m[run]), kerb_m)

    whole = _merged(drawn.geometry)
    inside = np.zeros(len(run), dtype=bool)
    inside[shapely.STRtree(shapely.points(stations.xy)).query(whole, "contains")[1]] = True
    to_outline_m = stations.distances_m(Outlines(whole), _WIDEST_SIDE_M)
    to_outline_m[~inside] = np.nan
    usual_m = np.fmin(stations.typical(to_outline_m, 0)[run], reach_m + _FLARE_M)
    kerb_m[inside] = _steadied_m(to_outline_m, usual_m)[inside]

    # A mapped pavement stays where it is; any other goes with its kerb.
    pavement_m = (sections.edge_m - sections.kerb_m)[run]
    is_fixed = np.isin(sections.evidence[run], (Evidence.PAVEMENT, Evidence.BUILDINGS))
    edge_m = np.where(is_fixed, np.maximum(sections.edge_m[run], kerb_m + 1), kerb_m + pavement_m)
    is_traced = has_kerb.any(axis=1) | in_polygons
    kept = is_traced[run]
    knots = Profile(run, stations.along_m, kerb_m, edge_m).only(kept)
    profile, source = _with_ends(knots, runs, sections)
    evidence = np.where(has_kerb, Evidence.KERB, sections.evidence).max(axis=1, initial=0)
    return Traced(profile, evidence, np.append(inside[kept], False)[source])


def _steadied_m(measured_m: Floats, usual_m: Floats) -> Floats:
    """Keep the measures that are near the usual, and bridge the mouths of side streets."""
    return np.where(measured_m <= usual_m + _FLARE_M, measured_m, usual_m)


def _merged(polygons: Shapes) -> Shapes:
    grown = shapely.union_all(mitred(polygons, _SEAM_M))
    return polygons_of(mitred(shapes([grown]), -_SEAM_M))[0]


def _with_ends(knots: Profile, runs: Runs, sections: Sections) -> tuple[Profile, Ints]:
    """Add a knot at each end of every run. Also returns the given knot that each copies, or -1."""
    every = np.arange(len(runs.lines))
    first, stop = np.searchsorted(knots.line, every), np.searchsorted(knots.line, every + 1)
    has_knots = stop > first
    parts, sources = [knots], [np.arange(len(knots))]
    for along_m, nearest in ((0 * runs.length_m, first), (runs.length_m, stop - 1)):
        end = Profile(every, along_m, sections.kerb_m.copy(), sections.edge_m.copy())
        end.kerb_m[has_knots] = knots.kerb_m[nearest[has_knots]]
        end.edge_m[has_knots] = knots.edge_m[nearest[has_knots]]
        parts.append(end)
        sources.append(np.where(has_knots, nearest, -1))
    profile = Profile.joined(parts)
    order = np.lexsort((profile.along_m, profile.line))
    return profile.only(order), np.concatenate(sources)[order]
