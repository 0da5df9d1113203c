"""Invented maps, drawn in metres around a point."""

import json
from dataclasses import replace
from itertools import pairwise
from xml.sax.saxutils import quoteattr

import numpy as np
import rasterio
import shapely

from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.projection import Frame, wrap_deg
from ocpgeo.core.model.mapdata import Terrain
from ocpgeo.core.recipe import NetworkSettings, Recipe, SceneSettings
from ocpgeo.network import build_network, build_roadway
from ocpgeo.planners.district import District
from ocpgeo.sight.scene.solids import build_scene
from ocpgeo.sources.osm.elements import UnorderedElements
from ocpgeo.sources.osm.interpret import interpret

AWKWARD_NAMES = (
    "=1+1",
    "</script><script>alert(1)</script>",
    'O\'Neil "Baños" & Co',
    "Улица 中山路",
)


class Town:
    """Ways that pass through the same x, y share a node."""

    def __init__(self, lon=10.0, lat=50.0, half_m=300):
        self.frame = Frame(lon, lat)
        self.node_at, self.node_tags, self.ways, self.relations = {}, {}, [], []
        (west, _), (_, _south), (east, _), (_, north) = (
            self.lonlat(*xy) for xy in [(-half_m, 0), (0, -half_m), (half_m, 0), (0, half_m)]
        )
        self.bbox = (west, round(2 * lat - north, 7), east, north)
        self.area = Area.from_box(self.bbox)

    def lonlat(self, x, y):
        lon, lat = self.frame.to_degrees(np.array([[x, y]], dtype=float))[0]
        return round(float(wrap_deg(lon)), 7), round(float(lat), 7)

    def node(self, x, y, **tags):
        node_id = self.node_at.setdefault((x, y), len(self.node_at) + 1)
        self.node_tags.setdefault(node_id, {}).update(_keys(tags))
        return node_id

    def id_at(self, x, y):
        return str(self.node_at[x, y])

    def way(self, *points, **tags):
        self.ways.append(([self.node(*xy) for xy in points], _keys(tags)))
        return len(self.ways)

    def road(self, *points, highway="residential", **tags):
        self.way(*points, highway=highway, **tags)
        return self

    def ring(self, west, south, east, north, **tags):
        return self.way(
            (west, south), (east, south), (east, north), (west, north), (west, south), **tags
        )

    def building(self, *box, building="yes", **tags):
        self.ring(*box, building=building, **tags)
        return self

    def grid(self, lines=(-100, 0, 100), buildings=True):
        for n, at in enumerate(lines, 1):
            self.road(*[(x, at) for x in lines], name=f"Street {n}")
            self.road(*[(at, y) for y in lines], name=f"Avenue {n}")
        for west, east in pairwise(lines if buildings else ()):
            for south, north in pairwise(lines):
                self.building(west + 10, south + 10, east - 10, north - 10, height="12")
        return self

    def overpass(self):
        nodes = [
            dict(
                zip(("lon", "lat"), self.lonlat(*xy), strict=True),
                type="node",
                id=i,
                tags=self.node_tags[i],
            )
            for xy, i in self.node_at.items()
        ]
        ways = [
            {"type": "way", "id": i, "nodes": refs, "tags": tags}
            for i, (refs, tags) in enumerate(self.ways, 1)
        ]
        relations = [
            {
                "type": "relation",
                "id": i,
                "tags": tags,
                "members": [{"type": "way", "ref": way, "role": ""} for way in members],
            }
            for i, (members, tags) in enumerate(self.relations, 1)
        ]
        return {"elements": nodes + ways + relations}

    def xml(self):
        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
        for one in self.overpass()["elements"]:
            place = f' lat="{one["lat"]:.7f}" lon="{one["lon"]:.7f}"' if "lat" in one else ""
            inside = [f'<nd ref="{ref}"/>' for ref in one.get("nodes", ())]
            inside += [
                f'<member type="way" ref="{m["ref"]}" role=""/>' for m in one.get("members", ())
            ]
            inside += [f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in one["tags"].items()]
            lines.append(
                f'<{one["type"]} id="{one["id"]}"{place}>{"".join(inside)}</{one["type"]}>'
            )
        return "\n".join([*lines, "</osm>", ""])

    def save(self, path):
        path.write_text(self.xml(), encoding="utf-8")
        return path

    def mapped(self):
        found = UnorderedElements(self.area, frozenset())
        for xy, node_id in self.node_at.items():
            found.node(node_id, *self.lonlat(*xy), self.node_tags[node_id])
        for way_id, (refs, tags) in enumerate(self.ways, 1):
            found.way(way_id, refs, tags)
        for relation_id, (members, tags) in enumerate(self.relations, 1):
            found.relation(relation_id, members, tags)
        return interpret(found.finish(), self.area)

    def network(self, gates_xy=None, **settings):
        return build_network(
            self.mapped().roads, self.area, Terrain.flat(), NetworkSettings(**settings), gates_xy
        )

    def district(self, terrain=None, zones=(), cameras=None, effort=0.1, **network):
        """The idealised scene: centre lines, and no tolerance."""
        mapped, terrain = self.mapped(), terrain or Terrain.flat()
        recipe = Recipe(cameras=cameras or {}, solver={"effort": effort})
        return District(
            self.area,
            build_network(mapped.roads, self.area, terrain, NetworkSettings(**network)),
            build_scene(self.area.frame, terrain, SceneSettings(dem_kind="terrain"), mapped),
            recipe.lenses,
            recipe.solver,
            list(zones),
            mapped.poles,
            idealised=True,
        )

    def real_district(self, surveyed=None, zones=(), cameras=None, **network):
        """With kerbs, pavements and a tolerance, as a recipe has them by default."""
        lines = self.district(zones=zones, cameras=cameras, **network)
        given = lines.network, lines.scene.barriers, NetworkSettings(**network), surveyed
        return replace(lines, roadway=build_roadway(self.mapped(), *given), idealised=False)

    def geojson(self, path, *features):
        """Each feature is a geometry in metres, or a pair of one and its properties."""
        pairs = [one if isinstance(one, tuple) else (one, {}) for one in features]
        written = [
            {
                "type": "Feature",
                "properties": fields,
                "geometry": shapely.geometry.mapping(self.frame.unproject(shape)),
            }
            for shape, fields in pairs
        ]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": written}))
        return path

    def options(self, folder):
        """What `ocpgeo.plan` needs to plan this town with no network."""
        osm = self.save(folder / "town.osm")
        return {
            "bbox": self.bbox,
            "osm": osm,
            "dem": "none",
            "data": folder / "data",
            "offline": True,
        }


def _keys(tags):
    return {key.replace("__", ":"): value for key, value in tags.items()}


def write_raster(path, heights, west, north, cell, crs="EPSG:4326", **profile):
    heights = np.asarray(heights, dtype=np.float32)
    across, down = cell if isinstance(cell, tuple) else (cell, cell)
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        count=1,
        dtype="float32",
        height=heights.shape[0],
        width=heights.shape[1],
        crs=crs,
        transform=rasterio.Affine(across, 0, west, 0, -down, north),
        **profile,
    ) as raster:
        raster.write(heights, 1)
    return path


def terrain_of(height_at, half_m=400, cell_m=2.0):
    y, x = np.mgrid[-half_m : half_m + 1 : cell_m, -half_m : half_m + 1 : cell_m]
    return Terrain(height_at(x, y) + 0.0 * x, -half_m, -half_m, cell_m, cell_m)


def rows_of(path):
    return [feature["properties"] for feature in json.loads(path.read_bytes())["features"]]
