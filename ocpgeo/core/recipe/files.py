"""A file in a recipe: its path, with whatever the file does not say itself."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pyproj
from pydantic import (
    AfterValidator,
    Field,
    PrivateAttr,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)
from pydantic.functional_validators import ModelWrapValidatorHandler

from ocpgeo.core.errors import InputError
from ocpgeo.core.recipe.fields import Section

HeightUnit = Literal["metres", "feet", "decimetres", "centimetres"]
UNIT_SPELLINGS = {
    **{"m": "metres", "meters": "metres", "ft": "feet", "foot": "feet"},
    **dict.fromkeys(("dm", "decimetre", "decimeter", "decimeters"), "decimetres"),
    **dict.fromkeys(("cm", "centimetre", "centimeter", "centimeters"), "centimetres"),
}


@dataclass(frozen=True)
class PathContext:
    """The folders that relative paths start from: the recipe's, or for typed ones the current."""

    folder: Path
    typed: frozenset[str] = frozenset()


def _resolve(path: Path, info: ValidationInfo) -> Path:
    context = info.context or PathContext(Path.cwd())
    typed = any(Path(text) == path for text in context.typed)
    path = path.expanduser()
    beside_recipe = context.folder / path
    if not beside_recipe.exists() and "\\" in str(path):  # written on Windows
        beside_recipe = context.folder / str(path).replace("\\", "/")
    return (
        path if typed and (path.exists() or not beside_recipe.exists()) else beside_recipe
    ).resolve()


RecipePath = Annotated[Path, AfterValidator(_resolve)]


class UserFile(Section):
    """What tables, vector files and rasters have in common. A bare path stands for `file`."""

    file: RecipePath
    crs: str | None = None
    unit: HeightUnit | None = None
    _as_written: str = PrivateAttr(default="")

    @model_validator(mode="wrap")
    @classmethod
    def _from_path(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        given = {"file": given} if isinstance(given, str | PathLike) else given
        source = validate(given)
        if isinstance(given, dict):
            source._as_written = Path(given["file"]).as_posix()
        return source

    @field_validator("unit", mode="before")
    @classmethod
    def _one_spelling(cls, given: object) -> object:
        return UNIT_SPELLINGS.get(given.lower(), given.lower()) if isinstance(given, str) else given

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def options(self) -> dict[str, Any]:
        """The keys that are given beside the path."""
        return {key: value for key, value in self if value and key != "file"}

    def line(self, **more: str | Mapping[str, str]) -> str:
        """Write this file's entry for a recipe, with these keys added, ready to be pasted."""
        keys = self.options
        for key, value in more.items():
            keys[key] = value if isinstance(value, str) else {**keys.get(key, {}), **value}
        # Messages end up in results that get shared, so a whole path is not repeated.
        is_whole = Path(self._as_written).is_absolute()
        return inline_toml({"file": f".../{self.name}" if is_whole else self._as_written} | keys)

    @property
    def is_projected(self) -> bool:
        """Whether the recipe gives it a projected system."""
        return bool(self.crs) and self.coordinate_system(None).is_projected

    def coordinate_system(self, own: Any) -> pyproj.CRS:
        """Take the recipe's system, else the file's `own`, else longitude and latitude."""
        try:
            crs = pyproj.CRS(self.crs or own or "EPSG:4326")
            if crs.is_geographic or crs.is_projected:
                return crs
        except pyproj.exceptions.ProjError:
            pass
        raise InputError(
            f"{self.name}: the coordinate system '{str(self.crs or own)[:60]}' is not known. "
            f"Give its code: {self.line(crs='EPSG:...')}."
        )


class InputFile(UserFile):
    """A table or a vector file."""

    unit: Literal["metres", "feet"] | None = None  # of lengths whose header names none
    layer: str | None = None  # or the sheet of a workbook
    encoding: str | None = None
    columns: dict[str, str] = Field(default={})  # the header for each of ocpgeo's names

    @model_serializer(mode="wrap")
    def _as_first_released(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the later keys unless they are given, so that stored plans keep their map."""
        return {
            k: value for k, value in dump(self).items() if value or k not in ("unit", "columns")
        }


class RasterFile(UserFile):
    @property
    def entry(self) -> str | dict[str, Any]:
        """As a recipe would give it."""
        path = self.file.as_posix()
        return {"file": path} | self.options if self.options else path

    @model_serializer(mode="plain")
    def _a_bare_path(self, info: SerializationInfo) -> Any:
        path = str(self.file) if info.mode_is_json() else self.file
        return {"file": path} | self.options if self.options else path


def inline_toml(value: str | bool | list[Any] | Mapping[str, Any]) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(inline_toml, value))}]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    bare = {
        key if re.fullmatch(r"\w+", key) else inline_toml(key): each for key, each in value.items()
    }
    return "{ " + ", ".join(f"{key} = {inline_toml(each)}" for key, each in bare.items()) + " }"
