"""Where a traveller gets to unseen, under a written plan. Nothing here comes from the package.

It paves the map's ways and the plan's carriageways with square cells, takes away those that a
camera sees at every corner of its tolerance, and floods the rest. It has no graph of streets:
surfaces that touch on one level are joined, whether or not the map gives them a common node.
Bridges, layers and tunnels are levels of their own, which join others only at common nodes.
"""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations, groupby, product

import geopandas
import numpy as np
import osmium
import pyproj
import shapely
from rasterio import Affine
from rasterio.features import rasterize
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.spatial import KDTree

from tests.support.as_built import PAVEMENT_M, TARGET_M, flat

SHOULDER_M, PATH_M, LANE_M, WIDEST_PAVEMENT_M = 0.3, 2.0, 3.0, 6.0
INSIDE_M, HEADROOM_M, UNCLOSED_REACH_M = 100.0, 5.5, 8.0
PLATE_M, PLATE_FROM_KERB_M, PLATE_PX_PER_M, PLATE_DEG = 0.5, 1.0, 250.0, 30.0

_MAIN = ("trunk", "primary", "secondary", "tertiary")
_PAVED = {*_MAIN, *(f"{kind}_link" for kind in _MAIN), "unclassified", "residential", "road"}
_DRIVEN = _PAVED | {"motorway", "motorway_link", "living_street", "service", "busway", "track"}
_PATHS = {"pedestrian", "footway", "path", "steps", "cycleway", "bridleway", "corridor", "elevator"}
_VEHICLE_KEYS = ("vehicle", "motor_vehicle", "motorcar", "goods", "hgv", "psv", "bus", "taxi")
_FIXED = ("bollard", "block", "planter")
_MOVING = ("removable", "rising", "foldable", "flexible")
_FENCES = ("fence", "retaining_wall", "guard_rail", "handrail", "jersey_barrier")
_GROUND = ("open", 0)


@dataclass
class Way:
    """A mapped way, or the part of it whose nodes the map holds."""

    way_id: int
    nodes: list
    line: shapely.LineString
    tags: dict
    square: shapely.Geometry | None = None  # the area that it bounds, if that is whole
    carriageways: list = field(default_factory=list)

    def has(self, key):
        return self.tags.get(key, "no") != "no"

    def number(self, key, default):
        found = re.match(r"-?\d+(\.\d+)?", self.tags.get(key, ""))
        return float(found[0]) if found else default

    @property
    def level(self):
        """Tunnels lie at unknown depths, so each is a level by itself."""
        if self.has("tunnel") or self.has("indoor") or self.tags["highway"] == "corridor":
            return "hidden", self.way_id
        if self.tags.get("location") == "underground":
            return "hidden", self.way_id
        if self.has("bridge"):
            return "bridge", int(self.number("layer", 1))
        return "open", int(self.number("layer", 0))

    @property
    def is_driven(self):
        if self.tags["highway"] == "pedestrian":
            return any(self.has(key) for key in _VEHICLE_KEYS)
        return self.tags["highway"] in _DRIVEN

    @property
    def width_m(self):
        """The width where the plan draws no carriageway."""
        return self.number("width", LANE_M if self.tags["highway"] in _DRIVEN else PATH_M)

    def has_pavement(self, side):
        said = self.tags.get(f"sidewalk:{side}", self.tags.get("sidewalk:both"))
        said = said or self.tags.get("sidewalk")
        if said is None:
            return self.tags["highway"] in _PAVED and self.level[0] != "hidden"
        return said in (side, "both", "yes", "separate")


@dataclass(frozen=True)
class Leak:
    """An unseen route. Its ends are longitudes and latitudes, and `route` is in metres."""

    span_m: float  # from end to end, in a straight line
    ends: tuple
    route: shapely.LineString = field(repr=False)
    levels: tuple  # the kinds that it uses: open, bridge or hidden


@dataclass(frozen=True)
class Leaks:
    """What one can do unseen."""

    pockets: list  # widest first: all that are wider than the plan allows, or else the widest
    ways_in: list  # one for each unseen opening in the area's edge that leads inside

    @property
    def widest_m(self):
        return self.pockets[0].span_m if self.pockets else 0.0


@dataclass(frozen=True)
class Flooded:
    """One mode's leaks. The three are the same if the plan calls no way unclosed."""

    everywhere: Leaks
    off_unclosed: Leaks  # keeping off the ways that the plan draws as unclosed
    off_their_tunnels: Leaks  # and out of every tunnel that is joined to those under ground


@dataclass(frozen=True)
class Surface:
    """The cells on which a traveller's middle may be, and the steps between them."""

    xy: np.ndarray
    floor_m: np.ndarray
    kind: np.ndarray  # of its level
    is_roofed: np.ndarray  # by a covered way, which is on the level of those beside it
    steps: np.ndarray  # (2, n) cells
    heading: np.ndarray | None  # of the nearest way, as unit vectors; only for plates


class Flood:
    """An area's results folder and its map. `ground` gives elevations for positions in `crs`."""

    def __init__(self, folder, osm, bbox, crs=None, ground=flat, cell_m=0.5):
        west, south, east, north = bbox
        self.folder, self.ground, self.cell_m, self._surfaces = folder, ground, cell_m, {}
        self.crs = crs or f"+proj=tmerc +lon_0={(west + east) / 2} +lat_0={(south + north) / 2}"
        self._project = pyproj.Transformer.from_crs(4326, self.crs, always_xy=True).transform
        box = shapely.box(*bbox).segmentize(1e-3)
        self.area = shapely.transform(box, self._project, interleaved=False)
        self._read_map(osm, bbox)
        self._read_solids()
        self._match_carriageways()

    def read(self, name):
        """Read a written layer in metres. One that was not written is empty."""
        if not (path := self.folder / f"{name}.geojson").exists():
            return geopandas.GeoDataFrame(geometry=[], crs=self.crs)
        return geopandas.read_file(path).to_crs(self.crs)

    def run(self, plan, mode, cameras=None, plates=False):
        """Flood one mode. `cameras` replaces the plan's; with `plates`, only reading counts."""
        summary = json.loads((self.folder / plan / "summary.json").read_bytes())
        cameras = self.read(f"{plan}/cameras") if cameras is None else cameras
        surface = self.surface(mode, plates)
        free = ~self.watched(surface, cameras, summary["tolerance_deg"])
        limit_m = (summary.get("guarantees") or {}).get("max_unseen_m") or np.inf
        everywhere = self._leaks(surface, free, limit_m)
        unclosed = self.read(f"{plan}/unclosed")
        lines = [row.geometry for row in unclosed.itertuples() if row.mode == mode]
        if not lines:
            return Flooded(everywhere, everywhere, everywhere)
        beside = shapely.union_all(shapely.buffer(lines, UNCLOSED_REACH_M))
        is_drawn, is_hidden = shapely.contains_xy(beside, *surface.xy.T), surface.kind == "hidden"
        tunnel = connected_components(_graph(surface.steps, is_hidden), directed=False)[1]
        is_joined = np.isin(tunnel, tunnel[is_drawn & is_hidden])
        return Flooded(
            everywhere,
            self._leaks(surface, free & ~is_drawn, limit_m),
            self._leaks(surface, free & ~is_drawn & ~is_joined, limit_m),
        )

    # The map and the plan's scene

    def _read_map(self, osm, bbox):
        self.ways, self.bollards, self.fences, broken = [], {}, [], []
        near = shapely.box(*bbox).buffer(3e-4)
        is_wanted = osmium.filter.KeyFilter("highway", "barrier")
        for one in osmium.FileProcessor(str(osm)).with_areas(is_wanted).with_filter(is_wanted):
            barrier, highway = one.tags.get("barrier"), one.tags.get("highway")
            is_way = highway in _DRIVEN or highway in _PATHS
            if one.is_node():
                if barrier in _FIXED and one.tags.get("bollard") not in _MOVING:
                    self.bollards[one.id] = shapely.Point(self._project(one.lon, one.lat))
            elif one.is_way() and is_way:
                ways = [Way(one.id, *part, dict(one.tags)) for part in self._parts(one.nodes, near)]
                (broken if one.tags.get("area") == "yes" else self.ways).extend(ways)
            elif one.is_way() and barrier in _FENCES:
                self.fences += [line for _, line in self._parts(one.nodes, near)]
            elif one.is_area() and is_way and (one.tags.get("area") == "yes" or not one.from_way()):
                self.ways += self._outlines(one, near)
        # Of an area whose outline is not whole, only the ground along that outline is known.
        whole = {way.way_id for way in self.ways if way.square is not None}
        self.ways += [way for way in broken if way.way_id not in whole]

    def _parts(self, nodes, near):
        """Yield the node ids and the line of each run of nodes that the map holds, if near."""
        for is_held, run in groupby(nodes, lambda node: node.location.valid()):
            rows = [(node.ref, node.lon, node.lat) for node in run] if is_held else []
            if len({row[1:] for row in rows}) > 1:
                ids, lon, lat = zip(*rows, strict=True)
                if near.intersects(shapely.linestrings(lon, lat)):
                    yield list(ids), shapely.linestrings(*self._project(lon, lat))

    def _outlines(self, area, near):
        """Yield a way for each ring of a paved area. A relation's has a negative id."""
        way_id, tags = area.orig_id() * (1 if area.from_way() else -1), dict(area.tags, area="yes")
        for outer in area.outer_rings():
            holes = [part for ring in area.inner_rings(outer) for part in self._parts(ring, near)]
            for ids, line in self._parts(outer, near):
                square = shapely.Polygon(line.coords, [hole.coords for _, hole in holes])
                yield Way(way_id, ids, line, tags, shapely.make_valid(square))
            yield from (Way(way_id, *hole, tags, shapely.Polygon()) for hole in holes)

    def _read_solids(self):
        buildings, walls, trees = (
            self.read(f"network/{name}").explode() for name in ("buildings", "walls", "trees")
        )
        rows = [row for layer in (buildings, walls, trees) for row in layer.itertuples()]
        self.solids = shapely.STRtree([row.geometry for row in rows])
        foot_m = self.ground(
            shapely.get_coordinates(shapely.centroid(self.solids.geometries)), False
        )
        self.top_m = foot_m + [row.height_m for row in rows]
        self.bottom_m = foot_m + [row.clearance_m or -1e3 for row in rows]
        self.buildings, self.walls = (
            np.array([r.geometry for r in layer.itertuples() if r.clearance_m < TARGET_M], object)
            for layer in (buildings, walls)
        )
        pavements = [way.line for way in self.ways if way.tags.get("footway") == "sidewalk"]
        self._pavements, self._fronts = shapely.STRtree(pavements), shapely.STRtree(self.buildings)

    def _match_carriageways(self):
        """Give each drawn polygon to the road that runs furthest in it."""
        roads = [
            way
            for way in self.ways
            if (way.tags["highway"] in _DRIVEN or way.tags["highway"] == "pedestrian")
            and not way.has("area")
            and (way.level[0] != "hidden" or way.tags.get("tunnel") == "building_passage")
        ]
        lines = shapely.STRtree([way.line for way in roads])
        for row in self.read("network/carriageway").itertuples():
            shape = shapely.make_valid(row.geometry, method="structure", keep_collapsed=False)
            under = [roads[k] for k in lines.query(shape, "intersects")]
            if under := [way for way in under if (way.level[0] == "bridge") == row.on_bridge]:
                way = max(under, key=lambda way, shape=shape: (way.line & shape).length)
                way.carriageways.append(shape)

    # The surface

    def surface(self, mode, plates=False):
        if (mode, plates) not in self._surfaces:
            self._surfaces[mode, plates] = self._pave(mode, plates)
        return self._surfaces[mode, plates]

    def _pave(self, mode, plates):
        levels, meeting = defaultdict(list), defaultdict(list)
        for way in self.ways:
            if mode == "walk" or way.is_driven:
                levels[way.level].append(way)
                for node, xy in zip(way.nodes, way.line.coords, strict=True):
                    meeting[node, xy].append(way)
        cells, first, count, steps, floors, headings = {}, {}, 0, [], [], []
        for level, ways in levels.items():
            room = self._room(level, ways, mode, PLATE_FROM_KERB_M if plates else SHOULDER_M)
            cells[level], within = self._cells(room)
            first[level], count = count, count + len(cells[level])
            steps.append(within + first[level])
            floors.append(self._floor_m(level, ways, cells[level]))
            if plates:
                headings.append(_headings(ways, cells[level]))
        indexes = {level: KDTree(xy, balanced_tree=False) for level, xy in cells.items()}
        for (node, xy), ways in meeting.items():
            if mode == "drive" and node in self.bollards:
                continue
            for pair in combinations(ways, 2):
                if pair[0].level != pair[1].level:
                    joined = self._join(xy, pair, indexes, 2 * plates * PLATE_FROM_KERB_M)
                    steps.append(joined + np.array([[first[way.level]] for way in pair]))
        kinds = np.repeat([level[0] for level in cells], [len(xy) for xy in cells.values()])
        return Surface(
            np.concatenate(list(cells.values())),
            np.concatenate(floors),
            kinds,
            np.concatenate([_roofed(levels[level], xy) for level, xy in cells.items()]),
            np.concatenate(steps, axis=1),
            np.concatenate(headings) if plates else None,
        )

    def _room(self, level, ways, mode, margin_m):
        """Draw where a traveller's middle may be on one level.

        A way's own line is open even where it is narrow, or runs through a building or a fence.
        An area's outline is no such line.
        """
        paved, lines = [], []
        for way in ways:
            shapes = self._paving(way, mode)
            line = way.line.buffer(0.75 * self.cell_m, quad_segs=2)
            for node in self.bollards.keys() & way.nodes if mode == "drive" else ():
                cut = _across(way.line, self.bollards[node], 15).buffer(self.cell_m)
                shapes, line = shapely.difference(shapes, cut), line - cut
            paved.extend(shapes)
            if not way.has("area"):
                lines.append(line)
        if level == _GROUND and mode == "walk":
            paved.extend(shapely.make_valid(self.read("network/squares").geometry.to_numpy()))
        # Closing the hairlines between polygons keeps them from counting as kerbs.
        room = shapely.union_all(shapely.buffer(paved, 0.05, quad_segs=1))
        room = room.buffer(-margin_m - 0.05, quad_segs=2)
        thin_m = 0.75 * self.cell_m  # no diagonal step gets over a line that is this thick
        if level == _GROUND:
            room -= shapely.union_all(shapely.buffer(self.buildings, SHOULDER_M, quad_segs=2))
            room -= shapely.union_all(shapely.buffer(self.fences, thin_m, quad_segs=2))
        room |= shapely.union_all(lines)
        if level == _GROUND:
            room -= shapely.union_all(shapely.buffer(self.walls, thin_m, quad_segs=2))
        return room & self.area

    def _paving(self, way, mode):
        """List a way's polygons: its carriageways or its own width, and pavements for walkers."""
        shapes = list(way.carriageways)
        if way.square is not None:
            shapes.append(way.square)
        else:
            drawn = bool(way.carriageways)
            shapes.append(way.line.buffer((PATH_M if drawn else way.width_m) / 2, quad_segs=3))
        for side, sign in (("left", 1), ("right", -1)) if mode == "walk" else ():
            if way.carriageways and way.has_pavement(side):
                beside = _beside(way.line, sign * 25)
                for shape in way.carriageways:
                    width_m = self._pavement_m(way, shape, sign)
                    shapes.append(shape.buffer(width_m, quad_segs=3) & beside)
        return shapes

    def _pavement_m(self, way, carriageway, sign):
        """Measure from the kerb to a mapped pavement's back, or to an unbroken building line."""
        along_m = np.arange(1, way.line.length, 3)
        at = shapely.line_interpolate_point(way.line, along_m)
        on = shapely.contains(carriageway, at)
        if on.sum() < 4 or way.level != _GROUND:
            return PAVEMENT_M
        start = shapely.get_coordinates(at[on])
        outward = sign * 25 * _tangents(way.line, along_m[on])[:, ::-1] * [-1, 1]
        rays = shapely.linestrings(np.stack([start, start + outward], axis=1))
        kerb_m = shapely.length(shapely.intersection(rays, carriageway))
        for backs, beyond_m in ((self._pavements, PAVEMENT_M / 2), (self._fronts, 0)):
            ray, back = backs.query(rays, "intersects")
            hits = shapely.intersection(rays[ray], backs.geometries[back])
            gap_m = np.full(len(rays), np.inf)
            np.fmin.at(gap_m, ray, shapely.distance(at[on][ray], hits) - kerb_m[ray] + beyond_m)
            usual_m = np.median(gap_m)
            if usual_m <= WIDEST_PAVEMENT_M and np.mean(abs(gap_m - usual_m) < 0.75) >= 0.6:
                return max(usual_m, PAVEMENT_M)
        return PAVEMENT_M

    def _cells(self, room):
        """List the middles of the cells in a shape, and the steps to their eight neighbours."""
        parts = [part for part in shapely.get_parts(room) if part.area > 0]
        if not parts:
            return np.empty((0, 2)), np.empty((2, 0), dtype=np.int32)
        low, high = np.reshape(room.bounds, (2, 2)) // self.cell_m + [[-1], [2]]
        columns, rows = (high - low).astype(int)
        grid = Affine(self.cell_m, 0, low[0] * self.cell_m, 0, self.cell_m, low[1] * self.cell_m)
        keys = np.flatnonzero(rasterize(parts, (rows, columns), transform=grid, dtype="uint8"))
        steps = []
        for offset in (1, columns - 1, columns, columns + 1):
            found = np.searchsorted(keys, keys + offset).clip(max=len(keys) - 1)
            start = np.flatnonzero(keys[found] == keys + offset)
            steps.append(np.array([start, found[start]], dtype=np.int32))
        xy = (np.column_stack([keys % columns, keys // columns]) + low + 0.5) * self.cell_m
        return xy, np.concatenate(steps, axis=1)

    def _join(self, xy, ways, indexes, gap_m):
        """Find the steps between two levels, across the narrower of two ways at their node."""
        half_m = min(
            max([way.width_m / 2, *(_half_width_m(shape, xy) for shape in way.carriageways)])
            for way in ways
        )
        near = [np.array(indexes[w.level].query_ball_point(xy, half_m + 0.5), int) for w in ways]
        one, other = (indexes[w.level].data[k] for w, k in zip(ways, near, strict=True))
        apart_m = np.linalg.norm(one[:, None] - other, axis=2)
        here, there = np.nonzero(apart_m <= max(gap_m, 2 * SHOULDER_M) + 1.5 * self.cell_m)
        return np.array([near[0][here], near[1][there]], dtype=np.int32)

    def _floor_m(self, level, ways, xy):
        """A footbridge runs straight between its ends, and clears any road below."""
        floor_m = np.array(self.ground(xy, level[0] == "bridge"), dtype=float)
        if level[0] != "bridge":
            return floor_m
        roads = shapely.STRtree([w.line for w in self.ways if w.is_driven and w.level == _GROUND])
        for way in ways:
            if way.carriageways:
                continue
            on = shapely.contains_xy(way.line.buffer(way.width_m / 2), *xy.T)
            along_m = shapely.line_locate_point(way.line, shapely.points(xy[on]))
            ends_m = self.ground(np.array(way.line.coords)[[0, -1]], False)
            deck_m = np.interp(along_m, [0, way.line.length], ends_m)
            for road in roads.geometries[roads.query(way.line, "crosses")]:
                over = shapely.contains_xy(road.buffer(5), *xy[on].T)
                deck_m[over] = np.maximum(deck_m, self.ground(xy[on], False) + HEADROOM_M)[over]
            floor_m[on] = np.maximum(floor_m[on], deck_m)
        return floor_m

    # Sight

    def watched(self, surface, cameras, tolerance_deg):
        """Mark the cells that some camera sees, or reads a plate on, however it is built."""
        plates = surface.heading is not None
        xyz = np.column_stack([surface.xy, surface.floor_m + (PLATE_M if plates else TARGET_M)])
        watched = np.zeros(len(xyz), dtype=bool)
        in_open = (surface.kind != "hidden") & ~surface.is_roofed
        index = KDTree(surface.xy, balanced_tree=False)
        for camera in cameras.itertuples():
            xy = shapely.get_coordinates(camera.geometry)
            eye = np.append(xy, self.ground(xy, camera.on_bridge) + camera.height_m)
            range_m = camera.range_m * (camera.px_per_m / PLATE_PX_PER_M if plates else 1)
            near = np.array(index.query_ball_point(xy[0], range_m), dtype=int)
            near = near[in_open[near] & ~watched[near]]
            rays = xyz[near] - eye
            good = np.linalg.norm(rays, axis=1) <= range_m
            good &= _framed(rays, camera, tolerance_deg)
            if plates:
                level_m, limit = np.hypot(*rays[:, :2].T), np.radians(PLATE_DEG)
                good &= -rays[:, 2] <= level_m * np.tan(limit)
                ahead_m = (rays[:, :2] * surface.heading[near]).sum(axis=1)
                good &= abs(ahead_m) >= level_m * np.cos(limit)
            watched[near[good][self._clear(eye, rays[good])]] = True
        return watched

    def _clear(self, eye, rays):
        """Test straight lines from one eye against the solids and the ground."""
        clear = np.ones(len(rays), dtype=bool)
        if not len(rays):
            return clear
        fan = shapely.convex_hull(shapely.linestrings(np.vstack([[0, 0], rays[:, :2]]) + eye[:2]))
        for k in self.solids.query(fan, "intersects"):
            solid, live = self.solids.geometries[k], np.flatnonzero(clear)
            first, last = _stretch_within(solid, eye[:2], rays[live, :2])
            hit = first <= last
            z_m = eye[2] + np.array([first[hit], last[hit]]) * rays[live[hit], 2]
            blocked = (z_m.min(axis=0) <= self.top_m[k]) & (z_m.max(axis=0) >= self.bottom_m[k])
            clear[live[hit][blocked]] = False
        for share in np.linspace(0, 1, 20)[1:-1]:
            xyz = eye + share * rays[clear]
            clear[clear] = xyz[:, 2] >= self.ground(xyz[:, :2], False)
        return clear

    # The flood

    def _leaks(self, surface, free, limit_m):
        """Find the wide pockets and the ways in, on the cells that are free."""
        xy, graph = surface.xy, _graph(surface.steps, free)
        pocket = connected_components(graph, directed=False)[1]

        def leak(start, is_goal):
            order, before = breadth_first_order(graph, start, directed=False)
            cells = [order[is_goal[order]][0]]
            while cells[-1] != start:
                cells.append(before[cells[-1]])
            route = xy[[start, *reversed(cells)]]
            ends = np.transpose(self._project(*route[[0, -1]].T, direction="INVERSE")).round(6)
            return Leak(
                float(np.linalg.norm(route[-1] - route[0])),
                tuple(map(tuple, ends.tolist())),
                shapely.linestrings(route),
                tuple(np.unique(surface.kind[cells]).tolist()),
            )

        inside = free & shapely.contains_xy(self.area.buffer(-INSIDE_M), *xy.T)
        at_edge = ~shapely.contains_xy(self.area.buffer(-1.5 * self.cell_m), *xy.T)
        at_edge &= free & np.isin(pocket, np.unique(pocket[inside]))
        opening = connected_components(_graph(surface.steps, at_edge), directed=False)[1][at_edge]
        starts = np.flatnonzero(at_edge)[np.unique(opening, return_index=True)[1]]
        spans = sorted(_spans(xy, pocket, np.flatnonzero(free)), reverse=True)
        spans = [span for span in spans if span[0] > limit_m] or spans[:1]
        return Leaks(
            [leak(one, np.arange(len(xy)) == other) for _, one, other in spans],
            [leak(start, inside) for start in starts],
        )


def _graph(steps, among):
    steps = steps[:, among[steps].all(axis=0)]
    return coo_array((np.ones(steps.shape[1]), tuple(steps)), shape=(len(among),) * 2).tocsr()


def _spans(xy, pocket, cells):
    """Yield each pocket's width, and the two of its cells that are so far apart."""
    cells = cells[np.argsort(pocket[cells], kind="stable")]
    for group in np.split(cells, np.flatnonzero(np.diff(pocket[cells])) + 1):
        if len(group) > 1:
            hull = shapely.get_coordinates(shapely.linestrings(xy[group]).convex_hull)
            apart_m = np.linalg.norm(hull[:, None] - hull, axis=2)
            ends = hull[list(np.unravel_index(apart_m.argmax(), apart_m.shape))]
            yield apart_m.max(), *(group[(xy[group] == end).all(axis=1)][0] for end in ends)


def _framed(rays, camera, tolerance_deg):
    """Mark the rays that are in the picture at all four corners of the tolerance."""
    wide, tall = np.tan(np.radians([camera.hfov_deg, camera.vfov_deg]) / 2)
    framed = np.ones(len(rays), dtype=bool)
    for turn_deg, dip_deg in product((-tolerance_deg, tolerance_deg), repeat=2):
        pan, tilt = np.radians([camera.bearing_deg + turn_deg, camera.tilt_deg + dip_deg / 2])
        ahead = np.array([np.sin(pan) * np.cos(tilt), np.cos(pan) * np.cos(tilt), -np.sin(tilt)])
        right = np.array([np.cos(pan), -np.sin(pan), 0])
        depth, across, up = (rays @ axis for axis in (ahead, right, np.cross(right, ahead)))
        framed &= (abs(across) <= wide * depth) & (abs(up) <= tall * depth)
    return framed


def _stretch_within(solid, start, rays):
    """Find the shares of each ray's length at which it first and last touches a polygon or line."""
    first, last = np.full(len(rays), np.inf), np.full(len(rays), -np.inf)
    for outline in shapely.get_rings(solid) if solid.area else [solid]:
        corners = shapely.get_coordinates(outline) - start
        (x, y), (dx, dy) = corners[:-1].T, np.diff(corners, axis=0).T
        with np.errstate(divide="ignore", invalid="ignore"):
            crossed = rays[:, :1] * dy - rays[:, 1:] * dx
            share = (x * dy - y * dx) / crossed
            along = (x * rays[:, 1:] - y * rays[:, :1]) / crossed
        hits = (share >= 0) & (share <= 1) & (along >= 0) & (along <= 1)
        first = np.minimum(first, share.min(axis=1, where=hits, initial=np.inf))
        last = np.maximum(last, share.max(axis=1, where=hits, initial=-np.inf))
    if solid.area:
        last[shapely.contains_xy(solid, *(start + rays).T)] = 1
        if shapely.contains_xy(solid, *start):
            first[:] = 0
    return first, last


def _tangents(line, along_m):
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(line, np.maximum(along_m + m, 0)))
        for m in (-0.1, 0.1)
    )
    return (ahead - behind) / np.linalg.norm(ahead - behind, axis=1, keepdims=True).clip(1e-9)


def _across(line, point, reach_m):
    (dx, dy), xy = _tangents(line, line.project(point))[0], np.array(point.coords[0])
    return shapely.linestrings(xy + np.outer([-reach_m, reach_m], [-dy, dx]))


def _beside(line, reach_m):
    """Draw the land on the left of a line, or on its right for a negative reach."""
    ends = np.array(line.coords)
    start, end = ends[:-1], ends[1:]
    along = (end - start) / np.linalg.norm(end - start, axis=1, keepdims=True).clip(1e-9)
    out = reach_m * along[:, ::-1] * [-1, 1]
    strips = shapely.multipoints(np.stack([start, end, end + out, start + out], axis=1))
    bends = np.stack([end[:-1], end[:-1] + out[:-1], end[:-1] + out[1:]], axis=1)
    pieces = shapely.convex_hull([*strips, *shapely.multipoints(bends)])
    return shapely.union_all(shapely.buffer(pieces, 0.01, quad_segs=1))


def _half_width_m(carriageway, xy):
    """Measure a carriageway that reaches a node, by the largest circle that fits in it nearby."""
    node = shapely.Point(xy)
    if carriageway.distance(node) > 0.5:
        return 0.0
    return shapely.maximum_inscribed_circle(carriageway & node.buffer(15), 0.2).length


def _roofed(ways, xy):
    roofs = [w.line.buffer(w.width_m / 2, cap_style="flat") for w in ways if w.has("covered")]
    return shapely.contains_xy(shapely.union_all(roofs), *xy.T)


def _headings(ways, xy):
    """Give each cell the direction of the nearest of these ways."""
    along_m = [np.arange(0.1, way.line.length + 0.1, 0.5) for way in ways]
    pairs = [(way.line, m) for way, m in zip(ways, along_m, strict=True)]
    points = np.concatenate([shapely.line_interpolate_point(*pair) for pair in pairs])
    nearest = KDTree(shapely.get_coordinates(points)).query(xy)[1]
    return np.concatenate([_tangents(*pair) for pair in pairs])[nearest]
