"""Rows whose figures disagree, since one was edited and the others still say what it was."""

from collections.abc import Mapping
from dataclasses import replace

from ocpgeo.core.geometry.optics import Lens, field_of_lens_deg
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.runtime.notices import counted, listed, warn

Types = Mapping[str, Lens]
_ROUNDING = 0.051  # of a figure that is written, or shown in a spreadsheet, with one decimal
_UNLISTED_TYPES = ("fixed", "all-round")  # what a plan calls a camera that was given none


def as_edited(records: list[InstalledCamera], types: Types) -> list[InstalledCamera]:
    """Make each row's figures follow the one that was edited, and say what was chosen."""
    by_case = {name.casefold(): name for name in types}
    records = [
        r
        if r.type is None or r.type in types
        else replace(r, type=by_case.get(r.type.casefold(), r.type))
        for r in records
    ]
    records = _with_focal_lengths(_with_changed_types(records, types), types)
    _warn_of_other_figures(records, types)
    return records


def _is_near(given: float | None, own: float | None) -> bool:
    return given is not None and own is not None and abs(given - own) <= _ROUNDING


def _agreeing(record: InstalledCamera, lens: Lens) -> set[str]:
    """Name the row's figures that are those of this type."""
    if fits := lens.can_be_set_to(record.hfov_deg):
        lens = lens.zoomed(record.hfov_deg or lens.hfov_deg)
    own = {
        "range_m": lens.range_m(record.px_per_m) if record.px_per_m else None,
        "vfov_deg": lens.vfov_deg,
        "focal_mm": lens.focal_mm(lens.hfov_deg),
        "night_range_m": lens.night_range_m,
    }
    agreeing = {name for name, value in own.items() if _is_near(getattr(record, name), value)}
    return agreeing | {
        name for name, so in (("hfov_deg", fits), ("cost", record.cost == lens.cost)) if so
    }


def _with_changed_types(records: list[InstalledCamera], types: Types) -> list[InstalledCamera]:
    """Drop the figures that a camera to be built has from the type that it had before."""
    settled, changed = [], []
    for record in records:
        if not record.is_built and record.type is not None and record.type in types:
            agreeing = {name: _agreeing(record, lens) for name, lens in types.items()}
            own = agreeing[record.type]
            former = max(types, key=lambda name: len(agreeing[name]))
            theirs = agreeing[former]
            # One figure alone may be another type's by chance.
            if len(theirs) > max(len(own), 1):
                changed.append(f"{record.origin}: from '{former}' to '{record.type}'")
                record = _without(record, theirs - own)
        settled.append(record)
    if changed:
        warn(
            f"The type of {counted(len(changed), 'camera')} seems to have been changed "
            f"({listed(changed, 3)}). Whatever each row has of the old type's lens, night range "
            "and cost gives way to the new type's."
        )
    return settled


def _without(record: InstalledCamera, stale: set[str]) -> InstalledCamera:
    if stale & {"hfov_deg", "range_m"}:  # the rest of a lens goes with either
        stale = stale | {"hfov_deg", "vfov_deg", "range_m", "px_per_m", "focal_mm"}
        record = replace(record, all_round=False)
    return replace(record, **dict.fromkeys(stale))  # type: ignore[arg-type]


def _with_focal_lengths(records: list[InstalledCamera], types: Types) -> list[InstalledCamera]:
    """Set the field of view by the focal length, where that is the one that was edited."""
    settled, taken, unused = [], [], []
    for record in records:
        lens, focal_mm = types.get(record.type or ""), record.focal_mm
        if focal_mm and lens and (field_deg := _field_deg(lens, focal_mm)):
            if record.hfov_deg is None:
                record = replace(record, hfov_deg=field_deg)
            elif not _is_near(focal_mm, lens.focal_mm(record.hfov_deg)):
                if _is_focal_length_edited(record, lens):
                    taken.append(f"{record.origin}: {focal_mm:g} mm is taken")
                    record = replace(record, hfov_deg=field_deg, vfov_deg=None, range_m=None)
                else:
                    taken.append(f"{record.origin}: {record.hfov_deg:g}° is taken")
        elif focal_mm and not record.is_built:
            unused.append(record.origin)
        settled.append(record)
    if taken:
        warn(
            f"The focal_mm and the hfov_deg of {counted(len(taken), 'camera')} disagree "
            f"({listed(taken, 3)}). Clear either to use the other."
        )
    if unused:
        warn(
            f"The focal_mm of {counted(len(unused), 'camera')} is not used ({listed(unused, 3)}), "
            "since its type has no sensor_width_mm. Give that, or edit hfov_deg."
        )
    return settled


def _field_deg(lens: Lens, focal_mm: float) -> float | None:
    """Give the field at this focal length, which is rounded where it names a setting."""
    if lens.sensor_width_mm is None:
        return None
    named = (s.hfov_deg for s in lens.settings() if _is_near(focal_mm, lens.focal_mm(s.hfov_deg)))
    return next(named, field_of_lens_deg(focal_mm, lens.sensor_width_mm))


def _is_focal_length_edited(record: InstalledCamera, lens: Lens) -> bool:
    """Whether the field is still as a plan wrote it, by the vertical one or the lens's settings."""
    hfov_deg, settings = record.hfov_deg or 0.0, [each.hfov_deg for each in lens.settings()]
    if record.vfov_deg is not None:
        return _is_near(record.vfov_deg, lens.zoomed(hfov_deg).vfov_deg)
    is_a_setting = any(_is_near(record.focal_mm, lens.focal_mm(each)) for each in settings)
    # People type whole degrees.
    return hfov_deg in settings and not (is_a_setting and hfov_deg == round(hfov_deg))


def _warn_of_other_figures(records: list[InstalledCamera], types: Types) -> None:
    """Warn of the figures that differ from their type's, and of types that are not known."""
    typed = [(r, types[r.type]) for r in records if r.type is not None and r.type in types]
    used = "The row's figures are used; clear them to use the type's."
    for what, differs, outcome in (
        ("field or range", _has_other_optics, used),
        ("night range", _has_other_night_range, used),
        ("range", _has_other_zoomed_range, "A zoom's range follows its field, so edit hfov_deg."),
    ):
        if odd := [record.origin for record, lens in typed if differs(record, lens)]:
            warn(
                f"The {what} of {counted(len(odd), 'camera')} differs from its type's "
                f"({listed(odd, 3)}). {outcome}"
            )
    known = (None, *types, *_UNLISTED_TYPES)
    if odd := [f"'{r.type}'" for r in records if not r.is_built and r.type not in known]:
        warn(
            f"The type of {counted(len(odd), 'kept camera')} is not in the catalogue "
            f"({listed(sorted(set(odd)), 3)}), so only the row's own figures and cost are used. "
            f"The types are {listed(list(types))}."
        )


def is_zoomed(record: InstalledCamera, lens: Lens | None) -> bool:
    return bool(lens and lens.zoom_deg and lens.can_be_set_to(record.hfov_deg))


def _has_other_optics(record: InstalledCamera, lens: Lens) -> bool:
    if is_zoomed(record, lens):
        return False
    is_as_wide = record.hfov_deg in (None, lens.hfov_deg)
    if record.range_m is None or record.px_per_m is None:
        return not is_as_wide and not record.is_built
    return not is_as_wide or abs(lens.range_m(record.px_per_m) - record.range_m) > 0.5


def _has_other_night_range(record: InstalledCamera, lens: Lens) -> bool:
    is_compared = record.night_range_m is not None and lens.night_range_m is not None
    return is_compared and not _is_near(record.night_range_m, lens.night_range_m)


def _has_other_zoomed_range(record: InstalledCamera, lens: Lens) -> bool:
    """Whether a zoom's range was edited, which its vertical field shows by being unchanged."""
    if not (is_zoomed(record, lens) and record.range_m and record.px_per_m):
        return False
    return _agreeing(record, lens) & {"vfov_deg", "range_m"} == {"vfov_deg"}
