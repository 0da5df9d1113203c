"""Which buildings people live in, by their tags."""

from collections import Counter
from collections.abc import Mapping

from ocpgeo.sources.osm.elements import Tags

_HOMES = frozenset(
    (
        *("house", "detached", "semidetached_house", "terrace", "bungalow", "apartments"),
        *("residential", "dormitory", "farm", "cabin", "annexe", "static_caravan", "houseboat"),
        *("stilt_house", "ger", "trullo", "barracks", "presbytery", "monastery"),
    )
)
_OF_HOMES = ("building:flats", "residential", "house")  # keys that only homes have
_LIVED_IN = {
    "amenity": ("nursing_home", "retirement_home", "student_accommodation"),
    "social_facility": ("nursing_home", "assisted_living", "group_home", "shelter"),
}


def use_of(tags: Tags) -> str:
    """Tell whether a building is a home, in whole or part; has another use; or is unknown."""
    given = f"{tags.get('building', '')};{tags.get('building:use', '')}"
    uses = {use.strip() for use in given.split(";")} - {"", "yes"}
    is_lived_in = any(tags.get(key) in values for key, values in _LIVED_IN.items())
    if uses & _HOMES or is_lived_in or any(tags.get(k, "no") not in ("no", "0") for k in _OF_HOMES):
        return "home"
    # A shop's tag on a plain building says nothing of the floors above it.
    return "other" if uses else "unknown"


def names_of(buildings: Mapping[str, Tags]) -> list[str]:
    """Name the buildings with these ids. A name that several share takes the id too."""
    names = {osm_id: _name(osm_id, tags) for osm_id, tags in buildings.items()}
    counts = Counter(names.values())
    return [name if counts[name] == 1 else f"{name} ({osm_id})" for osm_id, name in names.items()]


def _name(osm_id: str, tags: Tags) -> str:
    number = tags.get("addr:housenumber")
    address = number and f"{number} {tags.get('addr:street') or f'({osm_id})'}"
    return tags.get("name") or tags.get("addr:housename") or address or osm_id
