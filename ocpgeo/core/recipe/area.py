"""The recipe's [area] and [network] sections."""

import re
from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ocpgeo.core.geometry.area import Bounds
from ocpgeo.core.geometry.box_orders import reordering_advice
from ocpgeo.core.recipe.fields import (
    OneOrMore,
    Position,
    Section,
    suggestion,
)
from ocpgeo.core.recipe.files import HeightUnit, InputFile, RasterFile, RecipePath

STREET_CLASSES = (
    *("trunk", "trunk_link", "primary", "primary_link", "secondary", "secondary_link"),
    *("tertiary", "tertiary_link", "unclassified", "residential", "living_street", "road"),
    *("busway", "service", "pedestrian"),
)
FOOTPATH_CLASSES = ("footway", "path", "steps", "cycleway", "bridleway")
# These are kinds of service road or footway, and count only when named.
NAMED_USES = ("driveway", "parking_aisle", "drive-through", "sidewalk", "crossing")
ROAD_CLASSES = (
    *STREET_CLASSES,
    *FOOTPATH_CLASSES,
    *NAMED_USES,
    *("motorway", "motorway_link", "track", "bus_guideway", "raceway", "construction"),
)

# Vehicles use these, so a pole keeps clear of them whether or not they are planned for.
VEHICLE_CLASSES = tuple(
    name
    for name in ROAD_CLASSES
    if name not in (*FOOTPATH_CLASSES, "pedestrian", "sidewalk", "crossing", "construction")
)

_WIDEST_BOX_DEG = 10  # a box whose west is east of its east is a typing slip unless this narrow


class AreaSettings(Section):
    title: str | None = None
    currency: str | None = Field(default=None, max_length=12)
    bbox: Bounds | None = None
    place: str | None = None
    boundary: InputFile | None = None
    osm: RecipePath | None = None
    dem: Annotated[list[RasterFile], OneOrMore] | None = None  # empty: flat ground
    dem_unit: HeightUnit | None = None

    @field_validator("bbox", mode="before")
    @classmethod
    def _four_numbers(cls, given: object) -> object:
        if isinstance(given, str):
            given = re.findall(r"[^\s,;\[\]()]+", given.replace("−", "-"))
        if given is not None and (not isinstance(given, list | tuple) or len(given) != 4):
            raise ValueError(
                "a box is four numbers with decimal points: west,south,east,north, "
                "such as 121.2375,14.1550,121.2470,14.1685"
            )
        return given

    @field_validator("bbox")
    @classmethod
    def _a_box_on_earth(cls, box: Bounds | None) -> Bounds | None:
        if box is None:
            return None
        west, south, east, north = box
        is_on_earth = max(abs(south), abs(north)) <= 90 and max(abs(west), abs(east)) <= 180
        if is_on_earth and (west == east or south == north):
            raise ValueError("the box has no width or no height. Give two opposite corners")
        if max(map(abs, box)) > 180:
            raise ValueError("the box is not in degrees. Give longitudes and latitudes (WGS 84)")
        if (
            not is_on_earth
            or south > north
            or (west > east and east + 360 - west > _WIDEST_BOX_DEG)
        ):
            advice = reordering_advice(box) or "Give longitudes and latitudes in that order"
            raise ValueError(f"the corners are not in the order west,south,east,north. {advice}")
        return box

    @field_validator("dem", mode="before")
    @classmethod
    def _none_is_flat(cls, given: object) -> object:
        return [] if str(given).lower() == "none" and given is not None else given

    @model_validator(mode="after")
    def _one_boundary(self) -> Self:
        if sum(given is not None for given in (self.bbox, self.place, self.boundary)) > 1:
            raise ValueError("give only one of bbox, place and boundary")
        return self


class NetworkSettings(Section):
    merge_m: float = Field(default=12, ge=0, le=100)
    roads: Annotated[list[str], OneOrMore] = Field(default=list(STREET_CLASSES))
    extra_roads: Annotated[list[str], OneOrMore] = Field(default=[])
    footpaths: bool = False
    squares: bool = True
    barrier_gates: bool = False
    gates: Annotated[list[Position], OneOrMore] = Field(default=[])
    gates_file: InputFile | None = None
    widths_m: dict[str, Annotated[float, Field(ge=1, le=60)]] = Field(default={})
    carriageways: InputFile | None = None
    pavement_m: float = Field(default=1.5, ge=0, le=20)
    driving_side: Literal["right", "left"] | None = None  # else as the map's roundabouts show

    @field_validator("widths_m")
    @classmethod
    def _widths_of_known_classes(cls, widths_m: dict[str, float]) -> dict[str, float]:
        check_road_classes(widths_m)
        return widths_m

    @field_validator("roads", "extra_roads")
    @classmethod
    def _known_classes(cls, classes: list[str]) -> list[str]:
        check_road_classes(classes)
        return classes

    @property
    def classes(self) -> frozenset[str]:
        footpaths = FOOTPATH_CLASSES if self.footpaths else ()
        return frozenset((*self.roads, *self.extra_roads, *footpaths))


def check_road_classes(classes: Iterable[str]) -> None:
    for name in classes:
        if name not in ROAD_CLASSES:
            raise ValueError(f"'{name}' is not a road class. {suggestion(name, ROAD_CLASSES)}")
