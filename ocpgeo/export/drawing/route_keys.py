"""How the routes that get through are named and told apart, on every map."""

from typing import NamedTuple

from ocpgeo.core.words import MODE_WORDS, Summary
from ocpgeo.export.drawing import palette
from ocpgeo.export.result.layer import Layer


class RouteKey(NamedTuple):
    """One entry of a legend. The colour tells the kind of route, and dashes that it is walked."""

    kind: str
    mode: str
    label: str
    colour: str
    is_dashed: bool


def missed(summary: Summary) -> str:
    """Give the word for the travellers whose routes a plan draws: unseen, or unread."""
    return "unread" if summary.get("guarantees", {}).get("read") else "unseen"


def route_keys(summary: Summary) -> list[RouteKey]:
    """List every key, from the bottom of the map up."""
    return [
        RouteKey(kind, mode, f"{label.format(missed(summary))}, {how}", colour, mode == "walk")
        for kind, (label, colour) in palette.UNSEEN.items()
        for mode, how in reversed(MODE_WORDS.items())
    ]


def routes_by_key(summary: Summary, unseen: Layer | None) -> dict[RouteKey, list[int]]:
    """Group the numbers of a layer's routes, under the keys that have any."""
    routes = [(row["kind"], row["mode"]) for row in unseen.rows()] if unseen else []
    return {
        key: numbers
        for key in route_keys(summary)
        if (numbers := [n for n, route in enumerate(routes) if route == (key.kind, key.mode)])
    }
