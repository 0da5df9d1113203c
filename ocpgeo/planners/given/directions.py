"""Which way an installed camera looks, where its record alone does not settle that."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

import shapely

from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.planners.district import District

_SAME_PLACE_M = 20


def with_directions(records: list[InstalledCamera], district: District) -> list[InstalledCamera]:
    """Fill in what the catalogue, the junctions, the other files and each camera's kind tell."""
    all_round_types = {name for name, lens in district.lenses.items() if lens.hfov_deg == 360}
    records = [
        replace(r, all_round=True) if r.type in all_round_types and r.hfov_deg is None else r
        for r in records
    ]
    records = _without_superseded([_facing_read(record, district) for record in records])
    return _with_domes_all_round(records, district)


def has_direction(record: InstalledCamera) -> bool:
    named_street = record.xy is None and record.street_id is not None
    return record.all_round or record.bearing_deg is not None or bool(record.facing) or named_street


def _facing_read(record: InstalledCamera, district: District) -> InstalledCamera:
    """Beside a position, a `facing` that names no junction is a bearing, or else no direction."""
    facing = record.facing
    if not facing or record.xy is None or facing in district.network.junctions.index:
        return record
    if record.bearing_deg is None and facing.isdecimal() and int(facing) <= 360:
        return replace(record, facing=None, bearing_deg=int(facing) % 360)
    return replace(record, facing=None)


def _without_superseded(records: list[InstalledCamera]) -> list[InstalledCamera]:
    """Drop a camera with no direction if another file gives it one, under the same id."""
    aimed = defaultdict(list)
    for record in records:
        if record.xy and has_direction(record):
            aimed[record.id].append(record)

    def is_superseded(record: InstalledCamera) -> bool:
        return any(
            other.origin.rpartition(", ")[0] != record.origin.rpartition(", ")[0]
            and (not record.xy or not other.xy or math.dist(record.xy, other.xy) <= _SAME_PLACE_M)
            for other in aimed[record.id]
        )

    return [record for record in records if has_direction(record) or not is_superseded(record)]


def _with_domes_all_round(
    records: list[InstalledCamera], district: District
) -> list[InstalledCamera]:
    fixed_types = {name for name, lens in district.lenses.items() if not lens.is_ptz}
    ptz_types = district.lenses.keys() - fixed_types
    records = [replace(r, housing="PTZ") if r.type in ptz_types else r for r in records]

    def is_open(record: InstalledCamera) -> bool:
        has_own_field = record.hfov_deg is not None or record.type in fixed_types
        return bool(record.housing) and not has_direction(record) and not has_own_field

    records = [replace(r, all_round=True) if is_open(r) else r for r in records]
    turning = Counter(
        r.housing
        for r in records
        if r.all_round and r.type not in fixed_types and is_inside(r, district)
    )
    if domes := turning["dome"]:
        warn(
            f"Took {counted(domes, 'dome camera')} as all-round. Give a bearing for any that is "
            "fixed."
        )
    if ptz := turning["PTZ"]:
        warn(
            f"Took {counted(ptz, 'PTZ camera')} as all-round, but a PTZ looks one way at a time. "
            "Give the bearing at which it rests to count that view alone."
        )
    return records


def is_inside(record: InstalledCamera, district: District) -> bool:
    return record.xy is None or bool(shapely.intersects_xy(district.area.outline, *record.xy))
