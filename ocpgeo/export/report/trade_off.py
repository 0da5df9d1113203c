"""What the report's curve sets against cost: a share, or the width of the pockets."""

from typing import Any

from ocpgeo.core.words import Summary, pocket
from ocpgeo.export.drawing.route_keys import missed
from ocpgeo.export.text import travel_wording

_POINT_FIELDS = (
    *("point", "cost", "sites", "cameras", "recording_cost", "yearly_cost", "life_cost"),
    "homes_in_view",
)


def has_widths(summary: Summary) -> bool:
    return any("max_unseen_m" in point for point in summary["frontier"])


def has_guarantee(summary: Summary) -> bool:
    asked = summary.get("guarantees", {})
    return bool(asked.get("cordon") or asked.get("max_unseen_m"))


def curve_data(summary: Summary) -> dict[str, Any]:
    """Give the frontier's points as the curve plots them, and the plan's own place among widths."""
    by_width = has_widths(summary)
    frontier = [
        {key: point.get(key) for key in _POINT_FIELDS}
        | {"told": travel_wording.sentences(point), "streetShare": point["seen_fraction"]}
        | (
            _width(summary, point["max_unseen_m"], point["travel"])
            if by_width
            else {"share": point.get("journeys_share", point["seen_fraction"])}
        )
        for point in summary["frontier"]
    ]
    own_m = summary["guarantees"]["max_unseen_m"] if by_width else None
    return {
        "frontier": sorted(frontier, key=lambda point: point["cost"]),
        "ownWidth": _width(summary, own_m, summary["travel"]) if by_width else None,
        "hasGuarantee": has_guarantee(summary),
        "missed": missed(summary),
        "journeysAre": _journeys_are(summary),
    }


def _width(summary: Summary, asked_m: float | None, travel: dict[str, Any]) -> dict[str, Any]:
    """Place a plan at the limit that it was made for, and claim that only if the audit agrees."""
    modes, word = summary["guarantees"]["modes"], missed(summary)
    measured_m = max(travel[mode][f"longest_{word}_m"] for mode in modes)
    width_m, how = asked_m or measured_m, " or ".join(modes)
    holds = measured_m <= round(width_m, 1)
    outcome = (
        f"nobody can {how} more than {pocket(width_m)} {word}"
        if holds
        else f"one can still {how} {pocket(measured_m)} {word}, where {pocket(width_m)} was asked"
    )
    return {"widthM": width_m, "label": pocket(width_m), "holds": holds, "outcome": outcome}


def _journeys_are(summary: Summary) -> str | None:
    """Tell how the journeys are to be met, if the plan's shares are of journeys."""
    if summary.get("journeys_share") is None:
        return None
    return "read" if summary["guarantees"]["read"] else "seen"
