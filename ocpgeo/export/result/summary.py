"""summary.json: a plan's figures."""

from collections import Counter
from typing import Any

import numpy as np

from ocpgeo.core.geometry.projection import wrap_deg
from ocpgeo.core.model.audit import REASON_WORDS, Audit, Pruning, WidthAudit
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.plans import Camera, FrontierPoint, Layout, Site
from ocpgeo.core.model.roadway import GUESSED_WORDS, MEASURED_WORDS
from ocpgeo.core.registry import model_named

SUMMARY_FORMAT = 1


def _counts(sites: list[Site], cameras: list[Camera]) -> dict[str, int]:
    return {
        "sites": sum(site.chosen for site in sites),
        "cameras": sum(not camera.existing for camera in cameras),
    }


def _width_shares(width: WidthAudit | None) -> dict[str, float | None]:
    return {
        "width_seen_fraction": round(width.seen_fraction, 6) if width else None,
        "sure_fraction": round(width.sure_fraction, 6) if width else None,
    }


def _kerb_evidence(sites: list[Site]) -> dict[str, Any]:
    """Count the new sites by what placed them, and the share of kerb poles that rest on a guess."""
    counts = Counter(site.placed_by for site in sites if not site.existing)
    guessed, measured = (
        sum(counts[word] for word in words) for words in (GUESSED_WORDS, MEASURED_WORDS)
    )
    return {
        "placed_by": dict(counts.most_common()),
        "kerb_guessed_fraction": round(guessed / (guessed + measured), 6)
        if guessed + measured
        else None,
    }


def _pruning(tree: Pruning, network: Network) -> dict[str, Any]:
    lon, lat = network.frame.to_degrees(np.array([tree.xy]))[0].tolist()
    return {
        "tree_id": tree.tree_id,
        "lon": round(float(wrap_deg(lon)), 6),
        "lat": round(lat, 6),
        "street": network.streets.label(tree.street),
        "opens_m": round(tree.opens_m, 1),
    }


def summarise(network: Network, layout: Layout, audit: Audit) -> dict[str, Any]:
    street_m, seen_m = float(network.streets.length_m.sum()), float(audit.street_seen_m.sum())
    blind_m = np.bincount(audit.blind.label, audit.blind.length_m)
    counts = _counts(layout.sites, layout.cameras)
    if not model_named(layout.model).chooses:  # its subject is all that it was given
        counts = {"sites": len(layout.sites), "cameras": len(layout.cameras)}
    return {
        "format": SUMMARY_FORMAT,
        "model": layout.model,
        "status": layout.status,
        "stopped": layout.stopped,
        "cost": round(layout.cost, 6),
        "objective": layout.objective,
        "value": round(layout.cost if layout.value is None else layout.value, 6),
        "bound": round(layout.bound, 6),
        "gap": round(layout.gap, 6),
        "cost_bound": layout.cost_bound and round(layout.cost_bound, 6),
        "cost_gap": layout.cost_gap and round(layout.cost_gap, 6),
        "total_cost": layout.total_cost,
        "seen_weight_fraction": layout.seen_share and round(layout.seen_share, 6),
        **counts,
        "camera_types": dict(Counter(c.type for c in layout.cameras if not c.existing)),
        "new_sites": sum(not site.existing for site in layout.sites),
        "existing_sites": sum(site.existing for site in layout.sites),
        "existing_cameras": sum(camera.existing for camera in layout.cameras),
        "kept_cameras": sum(camera.kept for camera in layout.cameras),
        "cameras_under_3_m": sum(not c.existing and c.height_m < 3 for c in layout.cameras),
        "street_m": round(street_m, 2),
        "seen_m": round(seen_m, 2),
        "seen_fraction": round(seen_m / street_m, 6) if street_m else None,
        **_width_shares(audit.width),
        "street_m2": audit.width and audit.width.area_m2 and round(audit.width.area_m2),
        "tolerance_deg": audit.width.tolerance_deg if audit.width else 0.0,
        **_kerb_evidence(layout.sites),
        "seen_twice_m": round(audit.twice_m, 2),
        "unreachable_m": round(audit.unreachable_m, 2),
        "blind_m": {
            REASON_WORDS[why]: round(float(blind_m[why]), 2)
            for why in np.argsort(-blind_m)
            if blind_m[why]
        },
        "pruning": [_pruning(tree, network) for tree in audit.pruning],
        "installed_cameras": sum(c.existing for c in layout.cameras) + len(layout.compared),
        "installed_seen_m": round(audit.installed_seen_m, 2),
        "zones": audit.zones,
        "travel": audit.travel.modes if audit.travel else {},
        "journeys": audit.travel.journeys if audit.travel else {},
        "ptz": audit.reach
        and {
            "cameras": len(audit.reach.ground.geometry),
            "reach_m": round(audit.reach.street_m, 2),
            "beyond_views_m": round(audit.reach.beyond_views_m, 2),
        },
        "incidents": audit.incidents,
        **dict.fromkeys(("homes_in_view", "unknown_in_view", "cameras_to_mask", "signs")),
        **audit.privacy,
        "compared": audit.compared,
        "night": _night(layout, audit, street_m),
        "phases": _phases(layout, audit),
        "frontier": [
            {
                "point": n,
                "cost": point.cost,
                **_counts(point.sites, point.cameras),
                "seen_m": round(street_m - float(measured.blind.length_m.sum()), 2),
                "seen_fraction": round(
                    point.seen_fraction
                    if point.seen_fraction is not None
                    else 1 - float(measured.blind.length_m.sum()) / street_m,
                    6,
                ),
                **_width_shares(measured.width),
                "recording_cost": _overheads(point),
                "homes_in_view": measured.homes_in_view,
                "proven": point.proven,
                "travel": measured.travel.modes if measured.travel else {},
                **point.figures,
            }
            for n, (point, measured) in enumerate(
                zip(layout.frontier, audit.frontier, strict=True), 1
            )
        ],
        "alternatives": [],
    } | layout.figures


def _overheads(point: FrontierPoint) -> float:
    return round(sum(s.overhead for s in point.sites) + sum(c.overhead for c in point.cameras), 6)


def _night(layout: Layout, audit: Audit, street_m: float) -> dict[str, Any] | None:
    if audit.night is None:
        return None
    seen_m = float(audit.night.street_seen_m.sum())
    return {
        "seen_m": round(seen_m, 2),
        "seen_fraction": round(seen_m / street_m, 6),
        **_width_shares(audit.night.width),
        "zones": audit.night.zones,
        "cameras_without_range": sum(camera.night_range_m is None for camera in layout.cameras),
    }


def _phases(layout: Layout, audit: Audit) -> list[dict[str, Any]]:
    """Running totals at the end of each phase."""
    rows = []
    for phase in sorted({camera.phase for camera in layout.cameras} - {0}):
        built = [camera for camera in layout.cameras if 0 < camera.phase <= phase]
        used = {camera.site_id for camera in built}
        sites = [site for site in layout.sites if site.id in used]
        seen_m = audit.camera_adds_m[[camera.phase <= phase for camera in layout.cameras]].sum()
        cost = sum(site.cost for site in sites) + sum(
            camera.cost + camera.cable_cost + camera.recording_cost for camera in built
        )
        share = sum(camera.adds_share for camera in layout.cameras if camera.phase <= phase)
        row = {"phase": phase, "cost": round(cost, 6), "sites": len(sites), "cameras": len(built)}
        rows.append(row | {"seen_m": round(float(seen_m), 2), "share": round(share, 6)})
    return rows
