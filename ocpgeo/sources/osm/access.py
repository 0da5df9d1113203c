"""What a way's tags say to an ordinary walker or driver: who may pass, and how fast."""

import re

from ocpgeo.sources.osm.elements import Tags

_NOT_FOR_WALKING = ("motorway", "motorway_link", "bus_guideway", "raceway")
_BARRED = ("no", "use_sidepath")
_ON_BUSINESS = (
    *("private", "destination", "customers", "delivery", "permit", "residents"),
    *("agricultural", "forestry", "military"),
)
_NOT_FOR_CARS = ("busway", "bus_guideway", "pedestrian")
_KPH_PER_MPH = 1.609344
_WALKING_PACE_KPH, _FASTEST_KPH = 6.0, 200.0


def is_walked(tags: Tags) -> bool:
    """Whether anyone may walk on a way."""
    if "foot" in tags:
        return tags["foot"] not in _BARRED
    is_for_motors = tags["highway"] in _NOT_FOR_WALKING or tags.get("motorroad") == "yes"
    return not is_for_motors and tags.get("access") != "no"


def limits_walking(tags: Tags) -> bool:
    """Whether a way is only for walkers who have business there."""
    return tags.get("foot", tags.get("access")) in _ON_BUSINESS


def limits_driving(tags: Tags) -> bool:
    """Whether an ordinary car may not pass through, as on a private road or one for buses."""
    keys = ("motorcar", "motor_vehicle", "vehicle", "access")
    usual = "no" if tags["highway"] in _NOT_FOR_CARS else "yes"
    return next((tags[key] for key in keys if key in tags), usual) in _BARRED + _ON_BUSINESS


def speed_limit_kph(tags: Tags) -> float | None:
    """Read the first figure of `maxspeed`. A word such as `signals` or `DE:urban` gives None."""
    text = tags.get("maxspeed") or tags.get("maxspeed:forward", "")
    if text == "walk":
        return _WALKING_PACE_KPH
    if not (found := re.match(r"(?:\w\w:(?:zone:?)?)?([0-9]+(?:\.[0-9]+)?)", text)):
        return None
    kph = float(found[1]) * (_KPH_PER_MPH if "mph" in text else 1)
    return round(kph, 1) if 1 <= kph <= _FASTEST_KPH else None
