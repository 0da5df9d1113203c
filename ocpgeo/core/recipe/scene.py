"""The recipe's [scene] and [zones.NAME] sections."""

from os import PathLike
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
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
    buildings: Literal["download", "none"] | InputFile | None = None  # None: as for the canopy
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

    @property
    def buildings_file(self) -> InputFile | None:
        return self.buildings if isinstance(self.buildings, InputFile) else None

    @field_validator("buildings", mode="wrap")
    @classmethod
    def _a_word_or_a_file(cls, given: object, _: object, info: ValidationInfo) -> object:
        """Choose between the two, so that an error speaks of only one."""
        if isinstance(given, str) and given.lower() in ("download", "none"):
            return given.lower()
        return given if given is None else InputFile.model_validate(given, context=info.context)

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
        if self.buildings_use == "replace" and self.buildings_file is None:
            raise ValueError('buildings_use = "replace" needs a file in `buildings`')
        return self


def _as_text(given: object) -> object:
    return str(given) if type(given) is int else given


TagValue = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
# The tags that a map object must all have: each with this value, with one of these, or with any.
TagFilter = Annotated[
    dict[
        Annotated[str, Field(min_length=1)],
        Literal[True] | TagValue | Annotated[list[TagValue], Field(min_length=1)],
    ],
    Field(min_length=1),
]
_LATER_ZONE_KEYS = ("purpose", "tags", "required")


class ZoneSettings(Section):
    file: InputFile | None = None
    tags: TagFilter | None = None
    around: Literal["gates", "entrances", "junctions"] | None = None
    radius_m: float = Field(default=10, gt=0, le=1000)
    quality: Quality | None = None
    weight: float = Field(default=1, ge=0, le=1e6)
    watch: bool = False
    backup: bool = False
    privacy: bool | Literal["mask"] = False
    no_mount: bool = False
    purpose: Literal["faces", "plates"] | None = None
    required: bool = False

    @field_validator("tags", mode="wrap")
    @classmethod
    def _in_plain_words(cls, given: object, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(given)
        except ValidationError:
            raise ValueError(
                'give each key a value, a list of values or true, as in { building = "dormitory" }'
            ) from None

    @field_validator("privacy", mode="wrap")
    @classmethod
    def _true_or_mask(cls, given: object, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(given.lower() if isinstance(given, str) else given)
        except ValidationError:
            raise ValueError(
                f'give true to forbid any view of it, or "mask" to have it masked, not {given!r}'
            ) from None

    @model_serializer(mode="wrap")
    def _as_first_released(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the later keys unless they are given, so that stored plans keep their map."""
        return {k: value for k, value in dump(self).items() if value or k not in _LATER_ZONE_KEYS}

    @property
    def is_forbidden(self) -> bool:
        return self.privacy is True

    @property
    def px_per_m(self) -> float:
        return self.quality or (PURPOSE_PX_PER_M if self.purpose else 0.0)

    @property
    def asks_to_be_seen(self) -> bool:
        asks = self.watch or self.backup or self.quality or self.purpose or self.required
        return bool(asks or self.weight > 1) and not self.is_forbidden

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.file or self.tags or self.around):
            raise ValueError(
                'say where the zone is, with either `file`, `tags` or around = "gates", '
                '"entrances" or "junctions"'
            )
        if self.around == "gates" and (self.file or self.tags):
            raise ValueError('give either around = "gates", or `file` or `tags`')
        if self.file and self.tags and self.around != "entrances":
            raise ValueError("give either `file` or `tags`. Two zones can have one each")
        if self.is_forbidden and (self.watch or self.backup or self.quality or self.purpose):
            raise ValueError(
                "a privacy zone is never seen. Remove watch, backup, quality and purpose, or give "
                'privacy = "mask"'
            )
        if self.required and (self.is_forbidden or not self.weight):
            raise ValueError("a required zone must be seen. Remove privacy, or a weight of 0")
        return self
