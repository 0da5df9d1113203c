"""The user's own buildings and obstacles, from any vector file."""

import re
from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, shapes
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import Structure, Structures
from ocpgeo.core.recipe import InputFile
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.formats.columns import HEIGHT_WORDS, Column, squashed
from ocpgeo.sources.formats.drawings import CAD_LAYER
from ocpgeo.sources.formats.features import Contents, Features, read_features, ring_as_polygon
from ocpgeo.sources.formats.lengths import read_lengths_m
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.sheet import is_blank
from ocpgeo.sources.formats.spellings import parse_levels
from ocpgeo.sources.formats.status import STANDING
from ocpgeo.sources.osm.stacking import is_buried, is_skyway, layer_of

_THING = "building|bldg|bld|roof|tree|wall|fence|hedge|obstacle|structure|gebaeude|gebäude"
_MEASURE = "max|maximum|mean|avg|average|median|total|measured|est|estimated|approx"
_CROWN = "crown|canopy|spread"
_STRUCTURES = Contents(
    {
        "height_m": Column(
            ("building:height", "hgt"),
            (f"(?:{_THING}|{_MEASURE})*(?:{HEIGHT_WORDS})(?:roof|agl|aboveground|{_MEASURE})?",),
            hint=f"{HEIGHT_WORDS.replace('|ht|', '|ht$|')}|tall",
            is_length=True,
        ),
        "levels": Column(
            ("building:levels", "floors", "storeys", "stories", "num_floors"),
            (
                f"(?:{_THING}|num|number|no|nb|n|of|total)*(?:floors?|flrs?|storeys?|stor(?:y|ies)|levels)"
                "(?:count|num|above|aboveground)?",
                "geschosse|etages|étages|plantas",
            ),
            hint="floor(?!area)|stor(ey|y|ies)|levels",
        ),
        "min_height_m": Column(
            ("clearance",),
            ("(?:crown|canopy)base(?:height)?|underside(?:height)?",),
            is_length=True,
        ),
        "min_levels": Column(("building:min_level", "min_floor")),
        "radius_m": Column(
            compounds=(f"(?:{_CROWN}|tree)*rad(?:ius)?",),
            hint="rad|diam|width|spread|crown",
            is_length=True,
        ),
        "diameter_m": Column(compounds=(f"(?:{_CROWN})+(?:diam|diameter|width)?",), is_length=True),
        "is_underground": Column(("underground", "subterranean", "below_ground")),
        "is_raised": Column(("raised", "elevated", "is_elevated", "overhead", "skyway")),
        "location": Column(),
        "layer": Column(),
        "level": Column(),
        "kind": Column(
            ("building", "building:part"),
            (f"(?:{_THING}|feature|feat|sub)?(?:type|class|use|category)(?:desc|description)?",),
            may_repeat=True,
        ),
        "parking": Column(),
        "wall": Column(),
        "cad_layer": Column((CAD_LAYER,)),
    },
    is_inventory=True,
    lifecycle=STANDING,
)
_POINT_RADIUS_M = 1.0
_USUAL_MOST_M = 25  # of most heights in a file. More is likelier to be feet
# Of the thing itself, and not "office with underground parking".
_UNDERGROUND = re.compile(
    r"(?i)((parking|garage|building)\W+)?"
    r"(underground|subterranean|below.?g(round|rade))\b(?! station)"
)
_SKYWAY = re.compile(
    r"(?i)\bsky ?(way|walk|bridge)|(overhead|elevated|raised) (walk|passage|structure|link|bridge)"
    "|^bridge structure$"
)
_OPEN_ROOF = re.compile(
    r"(open(.sided)? |(fuel|petrol|gas)( station)? )?(roof|canopy|car ?port|awning|pergola)( only)?"
    "|überdachung|auvent|marquesina|tettoia|overkapping"
)
_FEWEST_ROOF_OUTLINES = 10  # a file of so many roofs and little else traces buildings from above
_ENCLOSURE = re.compile(
    "(?i)^(?!.*(building|bldg|house)).*(fenc|hedge|boundar|perimeter|parcel|zaun|hecke|garden.?wall)|^walls?$"
)
_ROOF_FIGURE = re.compile(f"(max|mean|avg|median)(imum)?({HEIGHT_WORDS}).*")
_LARGEST_BUILDING_M2 = 20_000  # a larger outline in a drawing is the site's fence


def read_structures(source: InputFile, area: Area, *kinds: str) -> Structures:
    """Read buildings or obstacles with their heights. A point is a disc, and a crown if raised."""
    features = read_features(source, area, _STRUCTURES)
    if "line" in kinds or "cad_layer" in features.records:
        parts = features.single_parts("polygon", "line", "point")
        features = _with_outlines_filled(parts, keeps_walls="line" in kinds)
    features = features.single_parts(*kinds)
    features = features.only(~_are_open_roofs(features, keeps_raised="line" in kinds))
    records, geometry = features.records, features.geometry.copy()
    structures, is_below = _structures(records)
    if is_below.any():
        warn(
            f"{source.name}: left out {counted(records.count(is_below), 'record')} "
            "marked as underground."
        )
    known = [
        each.has_height or None for each, out in zip(structures, is_below, strict=True) if not out
    ]
    for column in ("height_m", "levels"):
        records.only(~is_below).tell_of_default(column, known, "height", None)
    if len(points := np.flatnonzero(shapely.get_dimensions(geometry) == 0)):
        radius_m = _radii_m(records.only(points))
        geometry[points] = shapely.buffer(geometry[points], radius_m, quad_segs=3)
        for i in points.tolist():
            structures[i] = replace(structures[i], is_crown=bool(structures[i].min_height_m))
    return Structures(geometry[~is_below], [structures[i] for i in np.flatnonzero(~is_below)])


def _with_outlines_filled(features: Features, keeps_walls: bool) -> Features:
    """Make solids of a drawing's closed lines. Elsewhere, polygons could have been drawn."""
    filled = shapes(map(ring_as_polygon, features.geometry))
    is_ring = shapely.get_dimensions(filled) > shapely.get_dimensions(features.geometry)
    is_solid = np.zeros(len(filled), dtype=bool)
    if "cad_layer" in features.records:
        layers = features.records.texts("cad_layer")
        is_solid = np.array([not _ENCLOSURE.search(layer) for layer in layers], dtype=bool)
        is_solid &= (
            is_ring & shapely.is_valid(filled) & (shapely.area(filled) < _LARGEST_BUILDING_M2)
        )
    is_wall = is_ring & ~is_solid
    if walls := int(is_wall.sum()):
        what = f"{counted(walls, 'closed line')} as a wall around open ground"
        warn(
            f"{features.name}: took {what}. For something solid, draw a polygon."
            if keeps_walls
            else f"{features.name}: left out {what}."
        )
    features = replace(features, geometry=np.where(is_solid, filled, features.geometry))
    return features if keeps_walls else features.only(~is_wall)


def _kinds(records: Records) -> list[list[str]]:
    """List what each record is called. Overture, for one, has both a subtype and a class."""
    columns = [records.reading("kind", m).texts("kind") for m in records.matches.get("kind", ())]
    return [
        [each[i].replace("_", " ").casefold() for each in columns if not is_blank(each[i])]
        for i in range(len(records))
    ]


def _are_open_roofs(features: Features, keeps_raised: bool) -> Flags:
    """Mark the footprints without walls. An obstacle that has an underside is drawn as meant."""
    records, kinds = features.records, _kinds(features.records)
    is_roof = np.array(["roof" in own for own in kinds], dtype=bool)
    is_open = np.array(
        [
            wall.casefold() == "no" or any(map(_OPEN_ROOF.fullmatch, own))
            for own, wall in zip(kinds, records.texts("wall"), strict=True)
        ],
        dtype=bool,
    )
    if is_roof.sum() >= _FEWEST_ROOF_OUTLINES and is_roof.mean() > 0.9:
        warn(
            f"{records.name} calls nearly every footprint a roof, so these are taken as buildings "
            "with walls. Give the kind 'open roof' to any that has none."
        )
        is_open &= ~is_roof
    is_open &= shapely.get_dimensions(features.geometry) == 2
    if keeps_raised and is_open.any():
        is_open &= np.array([not each.is_raised for each in _structures(records)[0]], dtype=bool)
    if is_open.any():
        rows = [records.place(i) for i in np.flatnonzero(is_open).tolist()]
        warn(
            f"{records.name}: left out {counted(records.count(is_open), 'open roof')} "
            f"({listed(rows, 3)}). To count one, give it as an obstacle with a min_height_m."
        )
    return is_open


def _structures(records: Records) -> tuple[list[Structure], Flags]:
    """Read each record's heights and place in the stack, and mark those under the ground."""
    height_m = read_lengths_m(records, "height_m", 0.1, 1000, _USUAL_MOST_M)
    levels = records.numbers("levels", _parse_levels, 0.5, 200)
    min_height_m = _undersides_m(records)
    min_levels = records.numbers("min_levels", _parse_levels, 0, 200)
    is_below, is_raised = records.flags("is_underground"), records.flags("is_raised")
    marks = {key: records.texts(key) for key in ("location", "layer", "level", "parking")}
    kinds = _kinds(records)
    structures = []
    for i in range(len(records)):
        tags = _as_tags({key: texts[i] for key, texts in marks.items() if texts[i]}, kinds[i])
        is_below[i] |= bool(tags) and is_buried(tags, has_height=bool(height_m[i] or levels[i]))
        sizes = height_m[i], levels[i], min_height_m[i], min_levels[i]
        is_over = is_raised[i] or is_skyway(tags)
        structures.append(Structure(*sizes, layer=layer_of(tags), is_skyway=is_over))
    return structures, np.array(is_below, dtype=bool)


def _undersides_m(records: Records) -> list[float | None]:
    """Read where things start above the ground, unless that column is the lowest of a roof."""
    if "min_height_m" in records and not (match := records.match("min_height_m")).is_named:
        is_among_figures = any(_ROOF_FIGURE.fullmatch(squashed(h)) for h in records.sheet.headers)
        if is_among_figures and squashed(match.header).startswith("min"):
            warn(
                f"{records.name}: '{match.header}' is taken for the lowest part of a roof, and not "
                "read. If it is an underside, give "
                f"{records.source.line(columns={'min_height_m': match.header})}."
            )
            return [None] * len(records)
    return read_lengths_m(records, "min_height_m", 0, 1000)


def _parse_levels(text: str) -> float:
    return -parse_levels(text[1:]) if text.startswith("-") else parse_levels(text)


def _as_tags(marks: dict[str, str], kinds: list[str]) -> dict[str, str]:
    """Put a record's marks as the map would."""
    if kinds:
        is_over = any(_SKYWAY.search(kind) or is_skyway({"building": kind}) for kind in kinds)
        marks["building"] = "bridge" if is_over else kinds[0]
        marks |= {"location": "underground"} if any(map(_UNDERGROUND.match, kinds)) else {}
    if not re.fullmatch(r"-?\d", marks.get("layer", "0")):  # the name of the layer it came from
        del marks["layer"]
    return marks


def _radii_m(records: Records) -> list[float]:
    across_m = read_lengths_m(records, "diameter_m", 0.02, 2000)
    given_m = [
        radius_m or (diameter_m and diameter_m / 2)
        for radius_m, diameter_m in zip(
            read_lengths_m(records, "radius_m", 0.01, 1000), across_m, strict=True
        )
    ]
    records.tell_of_default("radius_m", given_m, "radius", f"{_POINT_RADIUS_M:g} m")
    return [each or _POINT_RADIUS_M for each in given_m]
