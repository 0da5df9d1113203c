"""Ids and labels of sites and cameras."""

import base64
import hashlib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats
from ocpgeo.core.geometry.projection import wrap_deg
from ocpgeo.core.model.network import CORNER_MARK, Network
from ocpgeo.core.model.plans import Site

_AT_THE_CORNER_M = 8.0
_COMPASS = (
    *("north", "north-east", "east", "south-east"),
    *("south", "south-west", "west", "north-west"),
)


def site_ids(network: Network, xy: Floats) -> list[str]:
    """Short ids made from positions, so that one pole has one id in every plan."""
    places = (
        f"{wrap_deg(lon):.7f},{lat:.7f}" for lon, lat in network.frame.to_degrees(xy).tolist()
    )
    digests = (hashlib.blake2b(place.encode(), digest_size=5).digest() for place in places)
    return [f"S{base64.b32encode(digest)[:5].decode()}" for digest in digests]


def is_made_up(site_id: str) -> bool:
    """Whether an id is one that `site_ids` gives."""
    return bool(re.fullmatch("S[A-Z2-7]{5}", site_id))


def camera_ids(sites: Iterable[str], taken: Collection[str] = ()) -> list[str]:
    """Name cameras after their sites, as SITE-C1 and so on, avoiding the ids that are taken."""
    count: Counter[str] = Counter()
    names = []
    for site in sites:
        count[site] += 1
        while f"{site}-C{count[site]}" in taken:
            count[site] += 1
        names.append(f"{site}-C{count[site]}")
    return names


def with_distinct_labels(sites: Sequence[Site]) -> list[Site]:
    """Add its id to the label of each site that shares one."""
    uses = Counter(site.label for site in sites)
    return [
        replace(site, label=f"{site.label} ({site.id})") if uses[site.label] > 1 else site
        for site in sites
    ]


def site_labels(network: Network, xy: Floats) -> list[str]:
    """Each place in terms of the streets: 'Victoria Street, 40 m east of Cabildo Street'."""
    streets, junctions = network.streets, network.junctions
    if not streets.ids or not len(xy):
        return ["Site"] * len(xy)
    nearest = shapely.STRtree(streets.lines).nearest(shapely.points(xy))
    named = np.flatnonzero([bool(name) for name in streets.names])
    landmarks = (
        named[shapely.STRtree(streets.lines[named]).nearest(shapely.points(xy))]
        if len(named)
        else [None] * len(xy)
    )
    labels = []
    for place, street, landmark in zip(xy, nearest, landmarks, strict=True):
        offsets = place - junctions.xy[streets.ends[street]]
        end = int(np.hypot(*offsets.T).argmin())
        junction, name = streets.ends[street, end], streets.names[street]
        others = sorted(set(junctions.names[junction].split(CORNER_MARK)) - {name, ""})
        if np.hypot(*offsets[end]) <= _AT_THE_CORNER_M and junctions.names[junction]:
            labels.append(junctions.names[junction])
        elif others:
            labels.append(
                f"{name or _unnamed(streets.classes[street])}, {_offset(offsets[end])} {others[0]}"
            )
        elif name or landmark is None:
            labels.append(name or _unnamed(streets.classes[street]))
        else:
            foot = shapely.shortest_line(shapely.Point(place), streets.lines[landmark]).coords[1]
            labels.append(
                f"{_unnamed(streets.classes[street])}, {_offset(place - foot)} "
                f"{streets.names[landmark]}"
            )
    return labels


def _unnamed(road_class: str) -> str:
    return {"service": "Service road", "footway": "Footpath", "path": "Footpath"}.get(
        road_class, "Unnamed street"
    )


def _offset(east_north_m: Sequence[float] | Floats) -> str:
    east, north = east_north_m
    point = round(np.degrees(np.arctan2(east, north)) / 45) % 8
    return f"{np.hypot(east, north):.0f} m {_COMPASS[point]} of"
