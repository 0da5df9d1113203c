"""Colours shared by QGIS, the report, the picture and KML.

They differ in lightness as well as hue, so they hold for colour-blind readers and in grey print.
"""

NEW = "#0072b2"
INSTALLED = "#e69f00"
VIEW = "#56b4e9"
REACH = "#0b7a75"
BLIND = "#d7191c"
INK = "#1b1f24"
STREET = "#7a7f87"
CARRIAGEWAY = "#b9bcc2"
GUESSED_CARRIAGEWAY = "#cdd0d5"
SQUARE = "#d9cfe8"
BUILDING = "#dcdad5"
BUILDING_EDGE = "#b4b1aa"
FOLIAGE = "#4d9221"
CLOSED = "#f4efe2"
DENSITY = "#9c179e"
ZONE = "#7b3294"
MASK = "#c51b7d"
SIGN = "#ffd500"

# The least share seen, the label, and a colour of the cividis scale.
SEEN_CLASSES = (
    (0.0, "under 50% seen", "#f0d030"),
    (0.5, "50 to 90% seen", "#a59c74"),
    (0.9, "90 to 99% seen", "#61656f"),
    (0.99, "99% or more seen", "#00224e"),
)

# What the legend calls each role of a zone, and its colour.
ZONE_ROLES = {
    "watch": ("Zone to be seen", ZONE),
    "privacy": ("Privacy zone", "#c51b7d"),
    "mask": ("Zone to be masked", MASK),
    "no mount": ("No-mount zone", "#8c510a"),
    "ignored": ("Ignored zone", STREET),
}

# What the legend calls each kind of route that gets through, and its colour. Neither is red, since
# these routes run along the blind street.
UNSEEN = {"way in": ("Way in {}", "#f03fc0"), "longest": ("Furthest {}", "#54128f")}

# The colour of each mode's journeys; and each class's least share of them, with its relative width.
FLOWS = {"drive": "#8c510a", "walk": "#00876c"}
FLOW_CLASSES = ((0.01, 0.4), (0.03, 0.9), (0.1, 1.6))

TONES = {"plain": INK, "unseen": BLIND}  # of a model's own layers
BAND_OPACITY = 0.45  # of its unseen lines, which are wide enough to show under a route

# Greens, and never solid, so that no cable is taken for a blind street or the edge of a zone.
CABLES = {"trench": "#007a5e", "duct": "#00b386", "radio": "#3f4f24", "laid": INSTALLED}
CABLE_DASHES = {"trench": (9, 5, 1, 5), "duct": (1, 5), "radio": (7, 7), "laid": (9, 5, 1, 5)}

# The marker and the colour of each kind of change since an earlier plan.
CHANGES = {
    "added": ("circle", "#009e73"),
    "moved": ("square", "#d55e00"),
    "adjusted": ("diamond", "#cc79a7"),
    "removed": ("cross2", INK),
}


def seen_class(fraction: float) -> int:
    return sum(fraction >= least for least, _, _ in SEEN_CLASSES[1:])


def rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))
