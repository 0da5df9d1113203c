"""Pinhole geometry: fields of view, and the range that a pixel density allows."""

import math
from dataclasses import dataclass, replace

PANORAMIC_DEG = 180.0  # from here on a view is bounded by angles, not by a pyramid

# Pixels per metre, by IEC 62676-4: the four levels of 2014, then the seven of 2025.
DORI_PX_PER_M = {"detect": 25.0, "observe": 62.5, "recognise": 125.0, "identify": 250.0}
QUALITY_PX_PER_M = DORI_PX_PER_M | {
    "overview": 20.0,
    "outline": 40.0,
    "discern": 80.0,
    "perceive": 125.0,
    "characterise": 250.0,
    "validate": 500.0,
    "scrutinise": 1500.0,
}
PURPOSE_PX_PER_M = 250.0  # a stranger's face; or 130 pixels across a plate of 520 mm
STEEPEST_READING_DEG = 30.0  # downward, and to either side of the way that traffic goes
PLATE_HEIGHT_M = 0.5

_ZOOM_STEP = 1.5  # the most by which one setting of a lens magnifies over the one before


@dataclass(frozen=True)
class Lens:
    """A camera type, reduced to what planning needs. One that zooms is at one of its settings."""

    name: str
    width_px: float
    hfov_deg: float
    vfov_deg: float
    cost: float
    zoom_deg: tuple[float, float] | None = None  # its narrowest and widest field
    sensor_width_mm: float | None = None
    night_range_m: float | None = None
    is_ptz: bool | None = None  # never False, as stored catalogues are compared without their Nones

    @classmethod
    def all_round(cls, range_m: float, px_per_m: float) -> "Lens":
        """An ideal camera with no dead zone, and just the pixels for this range."""
        return cls("all-round", range_m * px_per_m * math.tau, 360.0, 180.0, 1.0)

    def zoomed(self, hfov_deg: float) -> "Lens":
        if hfov_deg == self.hfov_deg:
            return self
        shape = _half_tan(self.vfov_deg) / _half_tan(self.hfov_deg)
        return replace(self, hfov_deg=hfov_deg, vfov_deg=vertical_field_deg(hfov_deg, shape))

    def can_be_set_to(self, hfov_deg: float | None) -> bool:
        narrowest_deg, widest_deg = self.zoom_deg or (self.hfov_deg, self.hfov_deg)
        return hfov_deg is not None and narrowest_deg <= hfov_deg <= widest_deg

    def settings(self) -> list["Lens"]:
        """List the settings that a plan chooses among, from the widest: whole degrees between."""
        if self.zoom_deg is None:
            return [self]
        narrowest, widest = map(_half_tan, self.zoom_deg)
        steps = math.ceil(math.log(widest / narrowest, _ZOOM_STEP))
        between = (widest * (narrowest / widest) ** (step / steps) for step in range(1, steps))
        fields_deg = {float(round(2 * math.degrees(math.atan(half)))) for half in between}
        fields_deg = {*filter(self.can_be_set_to, fields_deg), *self.zoom_deg}
        return [self.zoomed(hfov_deg) for hfov_deg in sorted(fields_deg, reverse=True)]

    def focal_mm(self, hfov_deg: float) -> float | None:
        """The focal length that gives this field, if the sensor's width is known."""
        if self.sensor_width_mm is None or hfov_deg >= PANORAMIC_DEG:
            return None
        return round(self.sensor_width_mm / 2 / _half_tan(hfov_deg), 1)

    def range_m(self, px_per_m: float) -> float:
        """The slant distance at which the picture has this density, rounded down to 1 cm."""
        if self.hfov_deg >= PANORAMIC_DEG:
            width_at_1_m = math.radians(self.hfov_deg)
        else:
            width_at_1_m = 2 * math.tan(math.radians(self.hfov_deg) / 2)
        return math.floor(100 * self.width_px / (px_per_m * width_at_1_m) + 1e-6) / 100


def _half_tan(angle_deg: float) -> float:
    return math.tan(math.radians(angle_deg) / 2)


def within_reach(range_m: float, px_per_m: float, reach_m: float | None) -> tuple[float, float]:
    """Cut a range short at the reach of a lamp, and give the pixel density at what is left.

    A zone that asks for more pixels then shortens it no more than it must.
    """
    if reach_m is None or reach_m >= range_m:
        return range_m, px_per_m
    return reach_m, px_per_m * range_m / reach_m


def vertical_field_deg(hfov_deg: float, height_over_width: float) -> float:
    if hfov_deg >= PANORAMIC_DEG:
        return round(min(hfov_deg * height_over_width, 180.0), 2)
    half_width = math.tan(math.radians(hfov_deg) / 2)
    return round(2 * math.degrees(math.atan(half_width * height_over_width)), 2)


def field_of_lens_deg(focal_mm: float, sensor_width_mm: float) -> float:
    return round(2 * math.degrees(math.atan(sensor_width_mm / (2 * focal_mm))), 2)


def level_tilt_deg(vfov_deg: float) -> float:
    """The tilt that puts the horizon just inside the picture's top, for the least dead zone."""
    return 0.0 if vfov_deg >= 180 else float(max(math.floor(vfov_deg / 2), 0))
