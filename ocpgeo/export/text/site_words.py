"""What a reader is told of a site's `mount` and `placed_by`."""

MOUNTS = {
    "junction": "new corner pole",
    "street": "new pole",
    "wall": "wall bracket",
    "pole": "standing pole",
    "user": "as given",
    "existing": "an installed camera's",
}
PLACED_BY = {
    "surveyed": "your surveyed carriageway",
    "area": "a mapped road area",
    "kerb": "a mapped kerb",
    "width": "the road's mapped width",
    "lanes": "its lanes and parking",
    "pavement": "a mapped pavement",
    "lamps": "lamp posts beside it",
    "buildings": "the building lines",
    "class": "the usual width of its class",
    "wall": "a wall",
    "mapped": "a mapped lamp post or pole",
    "zone": "the edge of a watched zone",
    "given": "you, in a list of sites or of cameras to keep",
    "centre line": "nothing: it is drawn in the road",
}
