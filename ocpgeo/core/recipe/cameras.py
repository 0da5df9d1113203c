"""The recipe's camera catalogue."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from ocpgeo.core.geometry.optics import PANORAMIC_DEG, Lens, field_of_lens_deg, vertical_field_deg
from ocpgeo.core.model.tariff import Needs
from ocpgeo.core.recipe.fields import AnyCase, Cost, Positive, Section
from ocpgeo.core.recipe.system import RecordingSettings

DEFAULT_TYPE = "standard"
USUAL_WATTS = 12.0  # a fixed outdoor camera with its lamp on
_DEFAULT_HFOV_DEG = 60.0
_NARROWEST_DEG = 0.1
_Field = Annotated[float, Field(ge=2, le=360)]


class CameraType(Section):
    """An entry of the camera catalogue. Its pixels and fields of view are those of one sensor."""

    kind: Annotated[Literal["fixed", "multi-sensor", "all-round", "ptz"], AnyCase] = "fixed"
    width_px: int = Field(default=2560, gt=0, le=100_000)
    height_px: int = Field(default=1440, gt=0, le=100_000)
    hfov_deg: _Field | tuple[_Field, _Field] | None = None  # a pair is the range of a zoom
    vfov_deg: float | None = Field(default=None, ge=1, le=180)
    focal_mm: Positive | tuple[Positive, Positive] | None = None
    sensor_width_mm: Positive | None = None
    sensors: int = Field(default=1, ge=1, le=16)
    cost: Cost = 1
    night_range_m: float | None = Field(default=None, ge=1, le=5000)
    watts: float | None = Field(default=None, ge=0, le=10_000)
    mbit_s: float | None = Field(default=None, gt=0, le=10_000)
    yearly_cost: Cost | None = None
    life_years: float | None = Field(default=None, ge=0.5, le=100)

    @field_validator("hfov_deg", "focal_mm", mode="wrap")
    @classmethod
    def _one_or_a_range(
        cls, given: object, validate: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> object:
        try:
            return validate(given)
        except ValidationError:
            each = "from 2 to 360" if info.field_name == "hfov_deg" else "above 0"
            raise ValueError(f"give a number {each}, or two for a zoom, not {given!r}") from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.focal_mm is None) != (self.sensor_width_mm is None):
            raise ValueError("focal_mm and sensor_width_mm go together. Give both, or hfov_deg")
        if self.focal_mm is not None and self.hfov_deg is not None:
            raise ValueError("give hfov_deg, or focal_mm with sensor_width_mm, but not both")
        if min(self._fields_deg, default=360) < _NARROWEST_DEG:
            raise ValueError(
                f".focal_mm: it gives a field of under {_NARROWEST_DEG:g} degrees on this sensor. "
                "Check that it and sensor_width_mm are in millimetres"
            )
        has_one_lens = self.kind in ("fixed", "ptz")
        if self._zoom_deg and (not has_one_lens or self._zoom_deg[1] >= PANORAMIC_DEG):
            raise ValueError(
                "only a fixed camera can zoom, or a PTZ, and to under 180 degrees. Give one value"
            )
        if self._zoom_deg and self.vfov_deg is not None:
            raise ValueError("a zoom's vertical field changes with it. Leave vfov_deg out")
        if self.kind == "all-round" and self._sensor_hfov_deg * self.sensors != 360:
            raise ValueError("an all-round camera sees 360 degrees. Leave its field of view out")
        if has_one_lens and self.sensors > 1:
            raise ValueError('a camera with several sensors needs kind = "multi-sensor"')
        if self.kind == "ptz" and self._sensor_hfov_deg >= PANORAMIC_DEG:
            raise ValueError(
                "a PTZ looks one way at a time. Give the field of its lens, not its pan"
            )
        if self.kind == "multi-sensor" and self._sensor_hfov_deg * self.sensors < PANORAMIC_DEG:
            raise ValueError(
                "a multi-sensor camera's sensors span 180 degrees or more together. "
                "Give `sensors` and each one's hfov_deg, or list a narrower one as fixed"
            )
        return self

    @property
    def _fields_deg(self) -> list[float]:
        """The one field of a sensor that is given, the two ends of a zoom, or none."""
        given = self.hfov_deg if self.focal_mm is None else self.focal_mm
        values = given if isinstance(given, tuple) else () if given is None else (given,)
        if self.focal_mm is not None and self.sensor_width_mm is not None:
            return sorted({field_of_lens_deg(each, self.sensor_width_mm) for each in values})
        return sorted(set(values))

    @property
    def _zoom_deg(self) -> tuple[float, float] | None:
        fields_deg = self._fields_deg
        return (fields_deg[0], fields_deg[1]) if len(fields_deg) == 2 else None

    @property
    def _sensor_hfov_deg(self) -> float:
        """Of a zoom, the field nearest to the standard camera's."""
        if fields_deg := self._fields_deg:
            return min(max(_DEFAULT_HFOV_DEG, fields_deg[0]), fields_deg[-1])
        return 360 / self.sensors if self.kind == "all-round" else _DEFAULT_HFOV_DEG

    def needs(self, recording: RecordingSettings) -> Needs:
        mbit_s = self.mbit_s or recording.mbit_s(self.width_px * self.height_px * self.sensors)
        watts = USUAL_WATTS if self.watts is None else self.watts
        return Needs(
            mbit_s, recording.storage_tb(mbit_s), watts, self.yearly_cost or 0.0, self.life_years
        )

    def lens(self, name: str) -> Lens:
        each_deg = self._sensor_hfov_deg
        hfov_deg = min(each_deg * self.sensors, 360.0)
        vfov_deg = self.vfov_deg or vertical_field_deg(each_deg, self.height_px / self.width_px)
        # Sensors that overlap add no pixels to the picture.
        return Lens(
            name,
            self.width_px * hfov_deg / each_deg,
            hfov_deg,
            vfov_deg,
            self.cost,
            self._zoom_deg,
            self.sensor_width_mm if self.sensors == 1 else None,
            self.night_range_m,
            self.kind == "ptz" or None,
        )
