"""What fields and their values are called where a person reads them: in QGIS and the workbook.

A file may be saved under these words, so the readers know them too.
"""

_HEADINGS = {
    "camera_id": "Camera ID",
    "site_id": "Site ID",
    "junction_id": "Junction ID",
    "street_id": "Street ID",
    "sign_id": "Sign ID",
    "tree_id": "Tree ID",
    "site": "Where",
    "label": "Where",
    "u": "From junction",
    "v": "To junction",
    "hfov_deg": "Field of view (°)",
    "vfov_deg": "Vertical field of view (°)",
    "px_per_m": "Pixels per metre at that range",
    "existing": "Built already",
    "kept": "Kept as given",
    "order": "Order of building",
    "seen_m": "Street seen (m)",
    "only_m": "Seen by it alone (m)",
    "only_m2": "Sure by it alone (m²)",
    "adds_m": "Street that it adds (m)",
    "adds_share": "Share that it adds",
    "seen_fraction": "Share seen",
    "hub_id": "Hub",
    "focal_mm": "Focal length (mm)",
    "mbit_s": "Bit rate (Mbit/s)",
    "watts": "Power (W)",
    "ports": "Switch ports",
    "night_seen_fraction": "Share seen at night",
    "moved_m": "Moved by (m)",
    "point": "Plan of the frontier",
}
MOUNT_CHOICES = {
    "New pole, placed by you": "user",
    "New pole beside a street": "street",
    "New pole at a junction": "junction",
    "Wall bracket": "wall",
    "Lamp post or other standing pole": "pole",
    "Pole of an installed camera": "existing",
}
_UNITS = {"m": "m", "m2": "m²", "deg": "°"}


def heading(field: str, currency: str = "") -> str:
    *words, last = field.split("_")
    if field in _HEADINGS:
        return _HEADINGS[field]
    if words and last in _UNITS:
        return f"{' '.join(words).capitalize()} ({_UNITS[last]})"
    plain = field.replace("_", " ").capitalize()
    return f"{plain} ({currency})" if last == "cost" and currency else plain
