"""The recipe's [scene] and [zones.NAME] sections."""

from os import PathLike
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from ocpgeo.core.geometry.optics import PURPOSE_PX_PER_M
from ocpgeo.core.recipe.fields import Height, OneOrMore, Quality, Section
from ocpgeo.core.recipe.files import InputFile, RasterFile

Rasters = Annotated[list[RasterFile], OneOrMore]


class SceneSettings(Section):
    idealised: bool = False
    target_height_m: float = Field(default=1.5, ge=0.1, le=100)
    building_height_m: Height = 8
    level_height_m: Height = 3
    wall_height_m: Height = 2
    dem_kind: Literal["auto", "surface", "terrain"] = "auto"
    buildings: InputFile | None = None
    buildings_use: Literal["add", "replace"] = "add"
    obstacles: Annotated[list[InputFile], OneOrMore] = Field(default=[])
    land: Literal["auto", "closed", "open"] | None = None  # None: `idealised` decides
    verge_m: float = Field(default=1, ge=0, le=100)
    open_land: Annotated[list[InputFile], OneOrMore] = Field(default=[])
    trees: Annotated[list[InputFile], OneOrMore] = Field(default=[])
    canopy: Literal["download", "none"] | Rasters | None = None  # None: downloaded if the map is
    surface: Rasters = Field(default=[])
    crown_base_m: float = Field(default=3, ge=0, le=100)

    @property
    def land_rule(self) -> str:
        return self.land or ("open" if self.idealised else "auto")

    @field_validator("canopy", mode="before")
    @classmethod
    def _a_word_or_files(cls, given: object) -> object:
        if isinstance(given, str) and given.lower() in ("download", "none"):
            return given.lower()
        if given is not None and not isinstance(given, str | PathLike | list | tuple | dict):
            raise ValueError('give a raster of canopy heights, "download" or "none"')
        return given

    @model_validator(mode="after")
    def _replacement_is_given(self) -> Self:
        if self.buildings_use == "replace" and self.buildings is None:
            raise ValueError('buildings_use = "replace" needs a file in `buildings`')
        return self


class ZoneSettings(Section):
    file: InputFile | None = None
    around: Literal["gates"] | None = None
    radius_m: float = Field(default=10, gt=0, le=1000)
    quality: Quality | None = None
    weight: float = Field(default=1, ge=0, le=1e6)
    watch: bool = False
    backup: bool = False
    privacy: bool = False
    no_mount: bool = False
    purpose: Literal["faces", "plates"] | None = None

    @model_serializer(mode="wrap")
    def _as_first_released(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out a purpose that is not given, so that stored plans keep their map."""
        return {key: value for key, value in dump(self).items() if value or key != "purpose"}

    @property
    def px_per_m(self) -> float:
        return self.quality or (PURPOSE_PX_PER_M if self.purpose else 0.0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.file is None) == (self.around is None):
            raise ValueError('say where the zone is, with either `file` or around = "gates"')
        if self.privacy and (self.watch or self.backup or self.quality or self.purpose):
            raise ValueError(
                "a privacy zone is never seen. Remove watch, backup, quality and purpose"
            )
        return self
