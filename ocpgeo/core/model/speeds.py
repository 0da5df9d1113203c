"""How fast vehicles go in a town, where the map gives no limit."""

_USUAL_KPH = {
    "motorway": 90.0,
    **dict.fromkeys(("trunk", "motorway_link"), 60.0),
    **dict.fromkeys(("primary", "trunk_link"), 50.0),
    **dict.fromkeys(("secondary", "primary_link"), 45.0),
    **dict.fromkeys(("tertiary", "secondary_link", "tertiary_link", "busway"), 40.0),
    **dict.fromkeys(("unclassified", "residential", "road"), 30.0),
    **dict.fromkeys(("service", "track"), 15.0),
}
_CRAWL_KPH = 10.0


def usual_speed_kph(road_class: str) -> float:
    return _USUAL_KPH.get(road_class, _CRAWL_KPH)
