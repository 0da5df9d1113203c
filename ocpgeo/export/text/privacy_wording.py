"""The homes in view, the detail of a picture and the signs, in words."""

from ocpgeo.core.geometry.optics import DORI_PX_PER_M
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import Summary


def homes(summary: Summary) -> list[str]:
    if (count := summary.get("homes_in_view")) is None:
        is_audited = summary.get("signs") is not None
        return (
            ["No building is known here, so homes in view were not counted."] if is_audited else []
        )
    told = "No known home is in view."
    if count:
        told = f"The walls of {counted(count, 'home')} are in view."
    if cameras := summary["cameras_to_mask"]:
        told += f" Masks must be set in {counted(cameras, 'camera')}."
    if unknown := summary["unknown_in_view"]:
        others = counted(unknown, "other building" if count else "building")
        told += f" The map gives no use for {others} in view, so check who lives there."
    return [told]


def detail(px_per_m: float) -> str:
    """Tell what a pixel density is enough for."""
    enough = [name for name, least in DORI_PX_PER_M.items() if px_per_m >= least - 0.05]
    return f"{px_per_m:,.0f} px/m" + (f", enough to {enough[-1]} a person" if enough else "")


def reaches(px_at_1_m: float) -> str:
    """Tell how far off a camera gives each level of detail."""
    levels = ("identify", "recognise", "detect")
    far = [f"{level} to {px_at_1_m / DORI_PX_PER_M[level]:,.0f}\u00a0m" for level in levels]
    return f"{', '.join(far).capitalize()}."
