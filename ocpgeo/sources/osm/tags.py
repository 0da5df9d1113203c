"""What OpenStreetMap's tags mean for planning."""

from collections.abc import Callable

from ocpgeo.core.model.mapdata import InstalledCamera, Road, Structure
from ocpgeo.core.recipe.area import NAMED_USES
from ocpgeo.sources.formats.camera_words import housing_of, is_all_round, parse_views
from ocpgeo.sources.formats.spellings import parse_length_m, parse_levels
from ocpgeo.sources.osm.elements import Node, Tags
from ocpgeo.sources.osm.stacking import is_buried, is_skyway, layer_of

ROAD_KEYS = (
    *("highway", "name", "ref", "service", "footway", "area"),
    *("bridge", "tunnel", "covered", "indoor", "location", "layer"),
    *("width", "est_width", "lanes", "oneway", "junction"),
    *("access", "vehicle", "motor_vehicle", "foot", "maxspeed"),
)
_OPEN_SIDED = ("no", "roof", "carport", "canopy")
_POLELESS = ("suspended", "wire", "catenary", "ceiling", "ground", "wall", "wall_mounted")
_TALLEST_M = 1000
_MOST_LEVELS = 200


def _is_set(tags: Tags, key: str) -> bool:
    return tags.get(key, "no") != "no"


def is_underground(tags: Tags) -> bool:
    return _is_set(tags, "tunnel") or tags.get("location") == "underground"


def road_of(tags: Tags) -> Road | None:
    """Read a highway, without its cross-section. A square's outline gives None."""
    if "highway" not in tags or tags.get("area") == "yes":
        return None
    if _is_set(tags, "indoor"):  # no street, but people get through
        return Road("indoor", tags.get("name", ""), level="tunnel")
    if tags.get("tunnel") == "building_passage":
        level = "passage"
    elif is_underground(tags):
        level = "tunnel"
    elif _is_set(tags, "bridge"):
        level = "bridge"
    else:
        level = "passage" if _is_set(tags, "covered") else "ground"
    name = tags.get("name") or tags.get("ref", "")
    layer = layer_of(tags, usual=int(level == "bridge"))
    return Road(tags["highway"], name, use_of(tags), level, layer=layer)


def use_of(tags: Tags) -> str:
    """Read the kind of a service road or footway, if it is one that counts only when named."""
    use = tags.get("service" if tags["highway"] == "service" else "footway", "")
    return use if use in NAMED_USES else ""


def stands_on_a_pole(tags: Tags) -> bool:
    """Whether a lamp has a post of its own, rather than a wire or a wall."""
    return not any(tags.get(key) in _POLELESS for key in ("support", "lamp_mount"))


def blocks_sight(tags: Tags) -> bool:
    """Whether a building or building part has walls above the ground."""
    kinds = [tags[key] for key in ("building", "building:part") if _is_set(tags, key)]
    if not kinds or any(kind in _OPEN_SIDED for kind in kinds) or tags.get("wall") == "no":
        return False
    keys = ("height", "building:height", "est_height", "building:levels")
    return not is_buried(tags, has_height=any(tags.get(key, "0") != "0" for key in keys))


class TagReader:
    """Reads measurements, and counts the values that it could not use."""

    def __init__(self) -> None:
        self.unreadable: list[str] = []
        self.doubted: list[str] = []

    def doubt(self, tags: Tags, *keys: str) -> None:
        """Note a value that can be read but not believed, with the tags that it goes against."""
        values = " with ".join(f"{key}={tags[key][:20]}" for key in keys if key in tags)
        self.doubted.append(values + (f" on {tags['name']}" if "name" in tags else ""))

    def measure(
        self, tags: Tags, key: str, parse: Callable[[str], float], most: float
    ) -> float | None:
        """Read a value from 0 to `most`. Anything else is noted, and gives None."""
        if key not in tags:
            return None
        try:
            value = parse(tags[key])
        except ValueError:
            value = -1
        if 0 <= value <= most:
            return value
        self.unreadable.append(f"{key}={tags[key][:20]}")
        return None

    def height_m(self, tags: Tags) -> float | None:
        heights = (
            self.measure(tags, key, parse_length_m, _TALLEST_M)
            for key in ("height", "building:height", "est_height")
        )
        return next(filter(None, heights), None)

    def structure(self, tags: Tags) -> Structure:
        return Structure(
            self.height_m(tags),
            self.measure(tags, "building:levels", parse_levels, _MOST_LEVELS) or None,
            self.measure(tags, "min_height", parse_length_m, _TALLEST_M),
            self.measure(tags, "building:min_level", parse_levels, _MOST_LEVELS),
            layer=layer_of(tags),
            is_skyway=is_skyway(tags),
        )

    def cameras(self, node: Node, xy: tuple[float, float]) -> list[InstalledCamera]:
        """One camera per mapped direction. `camera:angle` is ambiguous, and is not used."""
        tags = node.tags
        if (
            tags.get("man_made") != "surveillance"
            or tags.get("surveillance:type", "camera").lower() not in ("camera", "alpr", "anpr")
            or tags.get("surveillance", "").lower() == "indoor"
            or _is_set(tags, "indoor")
        ):
            return []
        kind = tags.get("camera:type", "")
        views: list[tuple[float | None, float | None]] = [(None, None)]
        keys = ("camera:direction", "direction", "surveillance:direction")
        if key := next((key for key in keys if key in tags), None):
            try:
                views = list(parse_views(tags[key], housing_of(kind)))
            except ValueError:
                self.unreadable.append(f"{key}={tags[key][:20]}")
        height_m, looks_any_way = self.height_m(tags), bool(housing_of(kind)) or is_all_round(kind)
        return [
            InstalledCamera(
                id=f"node/{node.id}" + (f"/{i + 1}" if len(views) > 1 else ""),
                origin=f"OpenStreetMap node {node.id}",
                is_mapped=True,
                xy=xy,
                all_round=width_deg == 360 or (bearing_deg is None and looks_any_way),
                housing=housing_of(kind),
                bearing_deg=bearing_deg,
                hfov_deg=width_deg,
                height_m=height_m,
            )
            for i, (bearing_deg, width_deg) in enumerate(views)
        ]
