"""The recipe's [travel] and [journeys.NAME] sections."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, SerializerFunctionWrapHandler, model_serializer

from ocpgeo.core.recipe.fields import OneOrMore, Positive, Section
from ocpgeo.core.recipe.files import InputFile

Mode = Literal["drive", "walk"]
Modes = Annotated[list[Mode], OneOrMore, AfterValidator(lambda modes: sorted(set(modes)))]


class Tracks(Section):
    drive: Annotated[list[InputFile], OneOrMore] = Field(default=[])
    walk: Annotated[list[InputFile], OneOrMore] = Field(default=[])


class TravelSettings(Section):
    modes: Modes | None = None  # None: both in a district, and neither in a city
    tracks: Tracks = Tracks()


class JourneySettings(Section):
    mode: Mode = "walk"
    origin: str = Field(alias="from")  # a zone's name
    to: str
    weight: Positive = 1

    @model_serializer(mode="wrap")
    def _as_written(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {"from" if key == "origin" else key: value for key, value in dump(self).items()}
