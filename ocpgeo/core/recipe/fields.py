"""Value types that several recipe sections share."""

import difflib
import re
from collections.abc import Iterable
from typing import Annotated

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from ocpgeo.core.geometry.optics import QUALITY_PX_PER_M


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise ValueError(f"unknown key '{key}'. {suggestion(key, known)}")
        return given


def suggestion(wrong: str, right: Iterable[str]) -> str:
    choices = list(right)
    nearest = difflib.get_close_matches(str(wrong).lower(), choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."


def _px_per_m(quality: object) -> object:
    if not isinstance(quality, str) or re.fullmatch(r"[\d.]+", quality):
        return quality
    name = re.sub("ize$", "ise", quality.strip().lower())
    if name not in QUALITY_PX_PER_M:
        raise ValueError(
            f"'{quality}' is neither a quality nor a number. {suggestion(name, QUALITY_PX_PER_M)}"
        )
    return QUALITY_PX_PER_M[name]


def _as_list(given: object) -> object:
    """Wrap a lone item in a list, and a lone position too, which is a pair of decimals."""
    if not isinstance(given, list | tuple):
        return [given]
    return [given] if len(given) == 2 and all(isinstance(x, float) for x in given) else given


def _place(given: object) -> object:
    if not isinstance(given, list | tuple):
        return str(given)
    if len(given) != 2 or not all(isinstance(value, int | float) for value in given):
        raise ValueError("a position is [longitude, latitude]")
    if abs(given[0]) > 180 or abs(given[1]) > 90:
        raise ValueError(f"{list(given)} is not [longitude, latitude] in degrees")
    return given


OneOrMore = BeforeValidator(_as_list)
AnyCase = BeforeValidator(lambda given: given.lower() if isinstance(given, str) else given)
Quality = Annotated[float, BeforeValidator(_px_per_m), Field(gt=0)]
Cost = Annotated[float, Field(ge=0, le=1e12)]
Positive = Annotated[float, Field(gt=0)]
Height = Annotated[float, Field(gt=0, le=1000)]
# A junction's id, or [longitude, latitude].
Place = Annotated[str | tuple[float, float], BeforeValidator(_place)]
Position = Annotated[tuple[float, float], BeforeValidator(_place)]
