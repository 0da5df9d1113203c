"""Why each camera and each site is there: what would be lost without it, in a sentence."""

import math
from collections import defaultdict

from ocpgeo.core.model.audit import Audit, Losses, LostPlace
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.plans import Layout
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import and_listed, distance, pocket, share

_MOST_PLACES = 3
_LEAST_SHARE, _LEAST_M = 0.001, 0.5


def reasons(
    network: Network, layout: Layout, audit: Audit, measure: str | None
) -> tuple[list[str], list[str]]:
    """Give the reason of each camera, and of each site. `measure` names the model's own."""
    assert audit.losses is not None
    losses, places = audit.losses, defaultdict(list)
    for place in audit.lost_places:
        places[place.without].append(place)
    word = "unread" if layout.figures.get("guarantees", {}).get("read") else "unseen"
    told = []
    for row in range(len(losses)):
        parts = [*_of_places(places[row]), *_of_guarantees(losses, row, word)]
        if measure and losses.share[row] >= _LEAST_SHARE:
            parts.append(f"the plan would lose {share(losses.share[row])} of {measure}")
        parts += _of_street(losses, row, network, has_others=bool(parts))
        *first, last = parts or ["nothing that is measured would be lost"]
        told.append(f"Without it, {', '.join([*first, f'and {last}']) if first else last}.")
    site_ids = sorted({camera.site_id for camera in layout.cameras})
    of_site = dict(zip(site_ids, told[len(layout.cameras) :], strict=True))
    idle = "It carries no camera."
    return told[: len(layout.cameras)], [of_site.get(site.id, idle) for site in layout.sites]


def purposes(layout: Layout, audit: Audit, measure: str | None) -> list[str]:
    """Name what the plan uses each camera for, by the first of its goals that needs it."""
    assert audit.losses is not None
    losses, serves = audit.losses, defaultdict(list)
    for place in audit.lost_places:
        serves[place.without].append(place.purpose)
    asked = layout.figures.get("guarantees", {})
    how = "Reading the faces or plates of" if asked.get("read") else "Recording"
    told = []
    for row in range(len(layout.cameras)):
        own = [
            f"Reading {purpose} at a named place" if purpose else "Watching a named place"
            for purpose in dict.fromkeys(serves[row])
        ]
        own += [f"{how} everyone who crosses the cordon"] if losses.ways_in[row] else []
        own += [f"{how} everyone who passes"] if losses.pocket_m[row] else []
        if not own and measure and losses.share[row] >= _LEAST_SHARE:
            own.append(f"{how} those who pass" if asked else "Watching where incidents happened")
        told.append(". ".join(own or ["A general view of the street"]) + ".")
    return told


def _of_places(places: list[LostPlace]) -> list[str]:
    parts = []
    for purpose in dict.fromkeys(place.purpose for place in places):
        names = list(dict.fromkeys(f"'{p.name}'" for p in places if p.purpose == purpose))
        if len(names) > _MOST_PLACES:
            names[_MOST_PLACES - 1 :] = [counted(len(names) - _MOST_PLACES + 1, "other place")]
        where = and_listed(names)
        parts.append(
            f"some {purpose} would go unread at {where}"
            if purpose
            else f"less of {where} would be covered"
        )
    return parts


def _of_guarantees(losses: Losses, row: int, word: str) -> list[str]:
    parts = []
    if ways_in := int(losses.ways_in[row]):
        parts.append(f"the cordon would be open to {counted(ways_in, 'way')} in")
    if losses.pocket_m[row]:
        parts.append(f"one could get {pocket(losses.pocket_m[row])} {word}")
    return parts


def _of_street(losses: Losses, row: int, network: Network, has_others: bool) -> list[str]:
    """Tell the first loss that there is. The lesser ones matter only if there is no other."""
    name = network.streets.names[losses.street[row]] if losses.street[row] >= 0 else ""
    street = f"street, mainly {name}," if name else "street"
    for metres, outcome in (
        (losses.street_m[row], "would be blind"),
        (losses.night_m[row], "would be blind at night"),
    ):
        if metres >= _LEAST_M:
            return [f"{distance(max(metres, 1))} of {street} {outcome}"]
    if has_others:
        return []
    if losses.sure_m2[row]:
        area = f"{math.ceil(losses.sure_m2[row]):,} m²"
        return [f"about {area} of {street} would no longer be sure to be seen"]
    if (metres := losses.second_view_m[row]) >= _LEAST_M:
        return [f"{distance(max(metres, 1))} of {street} would be seen from one site and not two"]
    return []
