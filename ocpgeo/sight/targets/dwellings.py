"""What a camera's picture may need masked: homes, the ground of mask zones, and their points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, ranks_within, shapes
from ocpgeo.core.geometry.doors import DOORSTEP_M
from ocpgeo.core.geometry.lines import edges_of, stations
from ocpgeo.core.geometry.polygons import polygons_of
from ocpgeo.core.model.mapdata import NamedShapes, Premises
from ocpgeo.core.model.scene import Crowns, Scene, SolidKind, Zone
from ocpgeo.core.unique import numbered
from ocpgeo.sight.rays.viewer import Points, Viewer
from ocpgeo.sight.targets.points import grid_within, points_on_lines

_OFF_WALL_M = 0.05  # so that a wall does not hide its own points
_SILL_M = 1.0
_SLIVER_M = 1.0  # outlines are drawn roughly, so a zone that overlaps no more does not hold one
_MOST_GROUND_POINTS = 200_000  # of one zone


@dataclass(frozen=True)
class Dwellings:
    """The buildings of a scene by their use. Masked ground has a row too, with the use "ground"."""

    scene: Scene  # without its foliage, which is no screen: leaves fall, and trees are pruned
    premises: Premises
    owner: Ints  # for each of the scene's solids, its row of the premises or -1

    @classmethod
    def of(
        cls, scene: Scene, mapped: Premises, zones: Sequence[Zone], watched: Shapes
    ) -> "Dwellings":
        """No `watched` ground is masked, since the plan counts on seeing those who cross it."""
        solids = scene.solids.only(scene.solids.kind != SolidKind.HEDGE)
        bare = replace(scene, solids=solids, crowns=Crowns.none(), closed_land=shapes([]))
        is_building = np.isin(solids.kind, [SolidKind.BUILDING, SolidKind.TRACED])
        blocks = np.flatnonzero(is_building & ~solids.is_thin)
        outlines = solids.geometry[blocks]
        premises, own = _with_unmapped(mapped, outlines)
        for zone in zones:
            if zone.masked is not None:
                premises = _with_masked(premises, own, outlines, zone.masked, zone.name, watched)
        owner = np.full(len(solids), -1)
        owner[blocks] = own
        names = np.array(numbered(premises.name.tolist()), dtype=str)
        return cls(bare, replace(premises, name=names), owner)

    @cached_property
    def viewer(self) -> Viewer:
        return Viewer(self.scene)

    @cached_property
    def needs_mask(self) -> Flags:
        return np.isin(self.premises.use, ["home", "ground"])

    @cached_property
    def _index(self) -> shapely.STRtree:
        return shapely.STRtree(self.premises.geometry)

    def points(self, around: shapely.Geometry, wanted: Flags, step_m: float) -> tuple[Points, Ints]:
        """Sample the `wanted` premises that touch a shape. Also gives the row of each point."""
        rows = self._index.query(around)
        rows = np.sort(rows[wanted[rows]])
        parts = [self._on_walls(np.flatnonzero(np.isin(self.owner, rows)), step_m)]
        for row in rows[self.premises.use[rows] == "ground"]:
            xy = _on_ground(shapely.intersection(self.premises.geometry[row], around), step_m)
            parts.append((self.scene.targets_xyz(xy), np.full(len(xy), row)))
        xyz, row = map(np.concatenate, zip(*parts, strict=True))
        return Points(xyz, np.zeros(len(xyz))), row

    def _on_walls(self, which: Ints, step_m: float) -> tuple[Floats, Ints]:
        solids = self.scene.solids.only(which)
        parts, solid = polygons_of(solids.geometry)
        rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
        edges, ring = edges_of(rings)
        offsets = edges[:, 2:] - edges[:, :2]
        length_m = np.hypot(*offsets.T)
        edge, along_m, _ = stations(length_m, step_m)
        ahead = (offsets / length_m.clip(1e-9)[:, None])[edge]
        outward = ahead[:, ::-1] * (1, -1)
        xy = edges[edge, :2] + along_m[:, None] * ahead + _OFF_WALL_M * outward
        solid = solid[part[ring[edge]]]
        top_m = solids.top_m[solid]
        low_m = np.maximum(self.scene.floor_m(xy) + _SILL_M, solids.bottom_m[solid]).clip(max=top_m)
        column, level = ranks_within(((top_m - low_m) // (1.5 * step_m)).astype(np.int64) + 1)
        xyz = np.column_stack([xy[column], low_m[column] + 1.5 * step_m * level])
        return xyz, self.owner[which][solid[column]]


def _on_ground(shape: shapely.Geometry, step_m: float) -> Floats:
    parts = polygons_of(shapes([shape]))[0]
    inner_m = max(2 * step_m, (shape.area / _MOST_GROUND_POINTS) ** 0.5)
    edge_xy = points_on_lines(shapely.get_rings(parts), step_m)[0]
    return np.vstack([edge_xy, *(grid_within(part, inner_m) for part in parts)])


def _with_unmapped(mapped: Premises, outlines: Shapes) -> tuple[Premises, Ints]:
    """Find the premises of each outline. One that the map lacks is added, as of unknown use."""
    owner = np.full(len(outlines), -1)
    middles = shapely.point_on_surface(outlines)
    solid, row = shapely.STRtree(mapped.geometry).query(middles, "intersects")
    homes_last = np.argsort(mapped.use[row] == "home", kind="stable")
    owner[solid[homes_last]] = row[homes_last]
    unmapped = np.flatnonzero(owner < 0)
    owner[unmapped] = len(mapped) + np.arange(len(unmapped))
    words = (np.full(len(unmapped), word) for word in ("", "unknown"))
    return Premises.joined([mapped, Premises(outlines[unmapped], *words)]), owner


def _with_masked(
    premises: Premises,
    owner: Ints,
    outlines: Shapes,
    masked: NamedShapes,
    zone: str,
    watched: Shapes,
) -> Premises:
    """Make a home of each building in a zone's shapes, and add the ground that is left of them."""
    index, is_area = shapely.STRtree(outlines), shapely.area(masked.geometry) > 0
    shape, solid = index.query(masked.geometry, "dwithin", DOORSTEP_M)
    shared = shapely.intersection(masked.geometry[shape], outlines[solid])
    is_held = shapely.area(shared) >= shapely.area(outlines[solid]) / 2
    is_held |= ~is_area[shape] | ~shapely.is_empty(shapely.buffer(shared, -_SLIVER_M / 2))
    names, uses = premises.name.tolist(), premises.use.tolist()
    for own, row in zip(shape[is_held], owner[solid[is_held]], strict=True):
        uses[row] = "home"
        if not names[row] or names[row].startswith(("way/", "relation/")):
            names[row] = masked.name[own] or names[row] or zone
    ground, kept_clear = [], shapely.STRtree(watched)
    for own in np.flatnonzero(is_area):
        built = shapely.union_all(outlines[solid[shape == own]]).buffer(_SLIVER_M)
        clear = shapely.union_all(
            [built, *watched[kept_clear.query(masked.geometry[own], "intersects")]]
        )
        if not (left := masked.geometry[own] - clear).buffer(-_SLIVER_M / 2).is_empty:
            ground.append(left)
            names.append(f"the ground of {masked.name[own] or zone}")
    uses += ["ground"] * len(ground)
    geometry = np.concatenate([premises.geometry, shapes(ground)])
    return Premises(geometry, np.array(names, dtype=str), np.array(uses, dtype=str))
