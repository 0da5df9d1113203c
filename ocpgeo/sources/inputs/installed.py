"""Cameras from a register, or from an edited copy of a plan's own cameras."""

import contextlib
import re
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
import shapely

from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.recipe import InputFile
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.formats.camera_words import (
    View,
    field_deg_in,
    housing_of,
    is_a_kind,
    is_all_round,
    parse_views,
)
from ocpgeo.sources.formats.columns import Column
from ocpgeo.sources.formats.features import Contents, Features, read_features
from ocpgeo.sources.formats.lengths import read_lengths_m
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.sheet import is_blank
from ocpgeo.sources.formats.spellings import (
    as_stored,
    means_unknown,
    parse_angle_deg,
    parse_bearing_deg,
    parse_number,
)
from ocpgeo.sources.formats.status import CAMERAS, PLANNED_CAMERAS, are_current
from ocpgeo.sources.formats.zeros import are_zero, have_zeros_for_blanks, without_zeros
from ocpgeo.sources.inputs.places import MOUNT_HEIGHT, read_mount_heights_m
from ocpgeo.sources.inputs.purchases import PURCHASE_COLUMNS, is_a_plan, with_what_is_to_buy

_CAMERA = "(?:camera|cam|cctv|device)"
_CAMERAS = Contents(
    {
        "camera_id": Column(
            ("id", "camera", "name", "label"),
            (f"(?:{_CAMERA}|asset)(?:id|no|num|number|ref|name|label)",),
        ),
        "site_id": Column(),
        "junction_id": Column(("junction",)),
        "street_id": Column(),
        "facing": Column(("faces", "towards")),
        "type": Column(("camera_type", "model"), (f"{_CAMERA}(?:type|model)",)),
        "kind": Column(
            compounds=(f"{_CAMERA}(?:kind|style|form)|housing|formfactor",),
            hint="kind|type|ptz|dome",
        ),
        "ptz": Column(("is_ptz", "has_ptz")),
        "status": CAMERAS.column,
        "bearing_deg": Column(
            ("bearing", "azimuth", "direction", "heading", "orientation", "camera:direction"),
            (
                f"(?:{_CAMERA}|view|viewing|facing|compass|look)*"
                "(?:bearing|azimuth|azim|direction|dir|heading|orientation)"
                "(?:facing|ofview)?(?:deg|degrees)?",
                f"{_CAMERA}facing|(?:blick|aus)?richtung|azimut",
            ),
            hint="bear|azi|dir|head|orient|angle|facing|rotat|view|^pan",
        ),
        "tilt_deg": Column(("tilt",), (f"{_CAMERA}?tilt(?:angle)?(?:deg|degrees)?",)),
        "hfov_deg": Column(
            ("hfov", "fov", "fov_deg", "field_of_view"),
            ("(?:h|horiz|horizontal)?(?:fov|fieldofview|angleofview)h?(?:angle)?(?:deg|degrees)?",),
            hint="fov|view|angle|lens",
        ),
        "vfov_deg": Column(("vfov",), ("(?:v|vert|vertical)(?:fov|fieldofview)(?:deg|degrees)?",)),
        "range_m": Column(
            compounds=(f"(?:{_CAMERA}|max|view|viewing|detection)+(?:range|distance|dist)",),
            hint="range|reach|dist(?!r)|radius",
            is_length=True,
        ),
        "night_range_m": Column(
            compounds=("(?:ir|infrared|night|illumination)(?:range|distance|dist)",), is_length=True
        ),
        "focal_mm": Column(compounds=("focallength(?:mm)?",)),
        "px_per_m": Column(),
        "height_m": MOUNT_HEIGHT,
        "on_bridge": Column(),
        **PURCHASE_COLUMNS,
    },
    is_inventory=True,
    wants_points=True,
    placed_by=("junction_id", "street_id"),
)


# What a file's cameras are: all standing today; in an audit, standing unless the file is a plan;
# or to be built, unless the file says that they stand.
Role = Literal["installed", "audited", "kept"]
# Not the night range or the focal length, which a plan leaves empty for some types.
_NEVER_ZERO = ("hfov_deg", "vfov_deg", "range_m", "px_per_m", "height_m")


def read_installed(
    source: InputFile, area: Area, usual_height_m: float, role: Role = "installed"
) -> list[InstalledCamera]:
    """Read the working cameras. A row with several points or directions gives one for each."""
    features = _points_alone(read_features(source, area, _CAMERAS))
    is_planned = role == "kept" or (role == "audited" and is_a_plan(features.records))
    features = features.only(
        are_current(features.records, PLANNED_CAMERAS if is_planned else CAMERAS)
    )
    features = replace(features, records=_without_saved_zeros(features.records, is_planned))
    cameras: list[InstalledCamera] = []
    described = _described(features.records, usual_height_m)
    if is_planned:
        described = with_what_is_to_buy(described, features.records)
    for camera, views, geometry in zip(
        described, _views(features.records, described), features.geometry, strict=True
    ):
        points = [None] if geometry is None else shapely.get_coordinates(geometry).tolist()
        for point in points:
            placed = replace(camera, xy=point and (point[0], point[1]))
            for view in views:
                name = camera.id or (f"installed-{len(cameras) + 1}" if camera.is_built else "")
                cameras.append(_aimed(replace(placed, id=name), view))
    aims = [c.bearing_deg is not None or c.all_round or c.facing or None for c in cameras]
    if None in aims and (advice := features.records.advice("bearing_deg")):
        warn(f"{source.name} gives no direction for {counted(aims.count(None), 'camera')}.{advice}")
    return cameras


def _without_saved_zeros(records: Records, is_planned: bool) -> Records:
    """Empty the zeros that stand for nothing, in the rows that show that they do."""
    is_zeroed = have_zeros_for_blanks(records, _NEVER_ZERO)
    remedy = "If 0 is meant, fill in the row's other numbers; north can also be written as 360."
    if not is_planned:
        return without_zeros(records, is_zeroed, ("tilt_deg", "bearing_deg"), remedy)
    # A camera to be built must have a direction, so here the doubt is only told.
    if (is_north := is_zeroed & are_zero(records, "bearing_deg")).any():
        rows = [records.place(i) for i in np.flatnonzero(is_north).tolist()]
        warn(
            f"{records.name}: the bearing of 0 of {counted(len(rows), 'camera')} is read as north, "
            f"but may be an empty one that was saved as 0 ({listed(rows, 3)}). Check each."
        )
    return without_zeros(
        records, is_zeroed, ("tilt_deg", "camera_cost", "site_cost", "cost"), remedy
    )


def _points_alone(features: Features) -> Features:
    is_shape = shapely.get_dimensions(features.geometry) > 0
    if is_shape.any():
        first = int(is_shape.argmax())
        if is_shape.mean() > 0.5:
            kind = features.geometry[first].geom_type
            raise features.records.error(
                first, f"a camera is a point, not a {kind}. Give a point layer"
            )
        warn(
            f"{features.name}: left out {counted(int(is_shape.sum()), 'shape')}, not being points."
        )
    return features.only(~is_shape)


def _described(records: Records, usual_height_m: float) -> list[InstalledCamera]:
    """Read all that the rows say but position and direction."""
    ids, sites, junctions, streets, facing = (
        [_unless_null(text) for text in records.texts(column)]
        for column in ("camera_id", "site_id", "junction_id", "street_id", "facing")
    )
    types = [as_stored(_unless_null(text)) for text in records.texts("type")]
    kinds, is_ptz, on_bridge = _kinds(records), _are_ptz(records), records.flags("on_bridge")
    tilt_deg = records.numbers("tilt_deg", parse_angle_deg, -90, 90)
    hfov_deg = records.numbers("hfov_deg", parse_angle_deg, 1, 360)
    vfov_deg = records.numbers("vfov_deg", parse_angle_deg, 1, 180)
    parse = partial(parse_number, decimal_mark=records.decimal_mark("px_per_m"))
    px_per_m = records.numbers("px_per_m", parse, 0.01, 10_000)
    focal_mm = records.values("focal_mm", _focal_mm_in)
    range_m = read_lengths_m(records, "range_m", 0.1, 5000)
    night_range_m = read_lengths_m(records, "night_range_m", 1, 5000)
    height_m = read_mount_heights_m(records, usual_height_m)
    words = _words_for_each(records, kinds)
    hfov_deg = [deg or field_deg_in(text) for deg, text in zip(hfov_deg, words, strict=True)]
    is_aimed = [not is_blank(text) for text in records.texts("bearing_deg")]
    records.tell_of_default("range_m", range_m, "range", None)
    records.tell_of_default("hfov_deg", hfov_deg, "field of view", None)
    return [
        InstalledCamera(
            id=ids[i],
            origin=records.origin(i),
            junction_id=junctions[i] or None,
            street_id=streets[i] or None,
            facing=facing[i] or None,
            site_id=sites[i] or None,
            type=types[i] or None,
            all_round=hfov_deg[i] == 360
            or (is_all_round(kinds[i]) and not (hfov_deg[i] and "panoram" in kinds[i].casefold()))
            or (hfov_deg[i] is None and _is_named_all_round(types[i], is_aimed[i])),
            housing="PTZ" if is_ptz[i] else housing_of(words[i]),
            on_bridge=on_bridge[i],
            tilt_deg=tilt_deg[i],
            hfov_deg=hfov_deg[i],
            vfov_deg=vfov_deg[i],
            range_m=range_m[i],
            px_per_m=px_per_m[i],
            height_m=height_m[i],
            night_range_m=night_range_m[i],
            focal_mm=focal_mm[i],
        )
        for i in range(len(records))
    ]


def _unless_null(name: str) -> str:
    """Drop what a GIS shows for no name. Other words for nothing, such as NA, may be names."""
    return "" if is_blank(name) and (name[:1] == "{" or "null" in name.casefold()) else name


def _focal_mm_in(text: str) -> float | None:
    """Read the length at which a lens is set. A register may give its whole range instead."""
    found = re.fullmatch(r"(?i)(\d{1,3}(?:[.,]\d+)?) ?(?:mm)?", text)
    return (float(found[1].replace(",", ".")) or None) if found else None


def _words_for_each(records: Records, kinds: list[str]) -> list[str]:
    """Give each camera's kind, or else what all its columns of types say."""
    types = [
        records.reading("type", match).texts("type") for match in records.matches.get("type", ())
    ]
    return [kind or " ".join(each[i] for each in types) for i, kind in enumerate(kinds)]


def _is_named_all_round(model: str, is_aimed: bool) -> bool:
    """Test a type's name, in which 360 may be no more than a model number."""
    if not re.search(r"[ -]", model) or model.casefold().replace("-", " ") == "all round":
        return is_all_round(model)
    return not is_aimed and (is_all_round(model.replace("360", "")) or "360°" in model)


def _kinds(records: Records) -> list[str]:
    kinds = ["" if is_blank(text) else text for text in records.texts("kind")]
    if strange := [kind for kind in kinds if kind and not is_a_kind(kind)]:
        warn(
            f"{records.name}: the kind of {counted(len(strange), 'camera')} is not known "
            f"({listed(sorted(set(strange)), 4)}), so each is taken as fixed. "
            "Write fixed, dome, PTZ or all-round."
        )
    return kinds


def _are_ptz(records: Records) -> list[bool]:
    yes = ("y", "yes", "true", "t", "1", "x", "ptz")
    return [text.casefold() in yes for text in records.texts("ptz")]


def _views(records: Records, cameras: list[InstalledCamera]) -> list[list[View]]:
    texts = records.texts("bearing_deg")
    # -1 is a bearing only in a file that counts from -180.
    is_signed = any(t[1:2].isdigit() and t[0] == "-" and not means_unknown(t) for t in texts)

    def parse(text: str) -> list[View] | None:
        if means_unknown(text) and not (is_signed and len(text.partition(".")[0]) <= 3):
            return None
        if re.fullmatch(r"(?i)n ?- ?s|s ?- ?n|e ?- ?w|w ?- ?e", text):  # both ways, not a sweep
            return parse_views(text.replace("-", ";"), None)
        if housing_of(text):
            return [(None, 360.0)]
        with contextlib.suppress(ValueError):  # first, since "22,50" is one bearing in a table
            if text.isdecimal() or not is_all_round(text):
                return [(parse_bearing_deg(text), None)]
        return parse_views(text, None)

    read = records.values("bearing_deg", parse)
    for i in np.flatnonzero([text == "360" for text in texts]).tolist():
        read[i] = parse_views("360", None if cameras[i].hfov_deg else cameras[i].housing)
    return [views or [(None, None)] for views in read]


def _aimed(camera: InstalledCamera, view: View) -> InstalledCamera:
    bearing_deg, width_deg = view
    facing = camera.facing
    if facing and camera.xy is not None and not facing.isdecimal():
        with contextlib.suppress(ValueError):  # "NE" is a bearing, not a junction
            bearing_deg, facing = parse_bearing_deg(facing), None
    return replace(
        camera,
        bearing_deg=bearing_deg,
        facing=None if facing and is_blank(facing) else facing,
        hfov_deg=camera.hfov_deg or (None if width_deg == 360 else width_deg),
        all_round=camera.all_round or width_deg == 360,
    )
