"""The recipe's [cabling], [recording] and [running] sections."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from ocpgeo.core.recipe.fields import Cost, OneOrMore, Position, Section
from ocpgeo.core.recipe.files import InputFile

_STANDARD_PIXELS = 2560 * 1440
_STANDARD_MBIT_S = {"h265": 4.0, "h264": 8.0}  # of that picture at 25 frames a second
_TB_PER_MBIT_S_DAY = 86_400 / 8 / 1e6


class _Positions(Section):
    hubs: Annotated[list[Position], OneOrMore, Field(min_length=1)]


class CablingSettings(Section):
    hubs: list[tuple[float, float]] | InputFile
    trench_cost_per_m: Cost = 0.02
    ducts: InputFile | None = None
    duct_cost_per_m: Cost | None = None
    radio_cost: Cost | None = None
    radio_range_m: float = Field(default=300, gt=0, le=5000)

    @field_validator("hubs", mode="wrap")
    @classmethod
    def _positions_or_a_file(
        cls, given: object, validate: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> object:
        """Pick the kind first, so that an error speaks of the one that was meant."""
        if isinstance(given, list | tuple):
            return validate(_Positions.model_validate({"hubs": given}).hubs)
        return InputFile.model_validate(given, context=info.context)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.ducts is None) != (self.duct_cost_per_m is None):
            raise ValueError("ducts and duct_cost_per_m go together. Give both; the cost may be 0")
        if self.radio_cost is None and "radio_range_m" in self.model_fields_set:
            raise ValueError("radio_range_m needs radio_cost, the price of one link")
        return self


class RecordingSettings(Section):
    days: float = Field(default=30, gt=0, le=36_500)
    codec: Literal["h264", "h265"] = "h265"
    fps: float = Field(default=25, gt=0, le=240)
    cost_per_tb: Cost | None = None
    port_cost: Cost | None = None

    @field_validator("codec", mode="before")
    @classmethod
    def _one_spelling(cls, given: object) -> object:
        plain = str(given).lower().replace(".", "")
        return {"hevc": "h265", "avc": "h264"}.get(plain, plain)

    def mbit_s(self, pixels: float) -> float:
        """Estimate a camera's bit rate, as in proportion to its pixels and frames."""
        return round(_STANDARD_MBIT_S[self.codec] * pixels / _STANDARD_PIXELS * self.fps / 25, 2)

    def storage_tb(self, mbit_s: float) -> float:
        return mbit_s * self.days * _TB_PER_MBIT_S_DAY


class RunningSettings(Section):
    years: int = Field(default=5, ge=1, le=100)
    site_yearly_cost: Cost | None = None
    kwh_cost: Cost | None = None
