"""A plan's figures in words, for the terminal, the report and notebooks."""

import math
from typing import Any

from ocpgeo.core.geometry.optics import QUALITY_PX_PER_M
from ocpgeo.core.runtime.notices import counted

Summary = dict[str, Any]

_MOST = 0.95


def amount(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")


def currency(summary: Summary) -> str:
    return str(summary.get("settings", {}).get("area", {}).get("currency") or "")


def money(value: float, summary: Summary) -> str:
    return f"{amount(value)} {currency(summary)}".rstrip()


def share(fraction: float) -> str:
    """Write a share as a percentage, rounded down so that 100% means all."""
    return f"{math.floor(1000 * fraction + 1e-3) / 10:g}%"


def quality(summary: Summary) -> str:
    is_kept, is_cabled = bool(summary.get("kept_cameras")), bool(summary.get("cabling"))
    if summary["model"] == "audit":
        return "as drawn" if is_kept else "as installed"
    if summary["model"] == "junctions" and summary["status"] == "optimal":
        return "optimal for one camera to a street" + ", cable aside" * is_cabled
    is_whole = summary["model"] == "sightlines" and summary["status"] == "optimal"
    return (
        _against_the_best(summary)
        + ", cable aside" * (is_cabled and not is_whole)
        + ", given what is kept" * is_kept
    )


def _against_the_best(summary: Summary) -> str:
    if summary["status"] == "optimal":
        return "optimal"
    if summary["objective"] == "cost":
        return f"best is at most {_gap(summary)} cheaper"
    if not summary.get("cost_gap"):
        return f"at most {_gap(summary)} below the best"
    seen = f"at most {_gap(summary)} below the best" if summary["gap"] else "sees the most"
    return f"{seen}; as much may cost {_gap(summary, 'cost_gap')} less"


def _gap(summary: Summary, field: str = "gap") -> str:
    """A share of the plan's own cost, or of the most that any plan could see. Rounded up."""
    about = "" if summary.get("bound_is_strict", True) else "about "
    return f"{about}{math.ceil(1000 * summary[field] - 1e-6) / 10:g}%"


def distance(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 2000 else f"{metres:,.0f} m"


def title(summary: Summary) -> str:
    return str(summary["settings"]["area"]["title"] or summary["area"])


def plan_title(summary: Summary) -> str:
    return str(plan_settings(summary).get("title") or summary["plan"])


def plan_settings(summary: Summary) -> dict[str, Any]:
    return dict(summary["settings"]["plans"][summary["plan"]])


def _seen(summary: Summary) -> str:
    if summary["model"] == "venue":
        return f"{share(summary['seen_fraction'])} of the {summary['area_m2']:,.0f} m² of floor"
    return f"{share(summary['seen_fraction'])} of the {distance(summary['street_m'])} of street"


def has_width(summary: Summary) -> bool:
    """Whether the streets were measured at their width. A stored plan may lack the field."""
    return bool(summary.get("street_m2"))


def has_closed_land(summary: Summary) -> bool:
    return bool(summary.get("land", "open") != "open")


def _width(summary: Summary) -> list[str]:
    if not has_width(summary):
        on_the_map = summary.get("network") is not None
        return ["Only the centre lines were measured, as the scene is idealised."] * on_the_map
    on_known_land = ", and not across closed land" * has_closed_land(summary)
    return [
        f"Over the streets' whole width, {share(summary['width_seen_fraction'])} is seen, and "
        f"{share(summary['sure_fraction'])} is sure: still seen if each camera points up to "
        f"{summary['tolerance_deg']:g}° off{on_known_land}."
    ]


def _kerbs(summary: Summary) -> list[str]:
    told, guessed = [], summary.get("kerb_guessed_fraction")
    if on_line := summary.get("placed_by", {}).get("centre line", 0):
        told.append(f"The plan draws {counted(on_line, 'site')} in the middle of the road.")
    if guessed:
        told.append(
            f"For {math.ceil(100 * guessed - 1e-6)}% of the new poles beside a street the kerb is "
            "a guess, so check their places on the ground."
        )
    elif guessed is not None:
        told.append("No pole rests on a guessed kerb.")
    return told


def in_brief(summary: Summary) -> str:
    parts = [counted(summary["sites"], "site"), counted(summary["cameras"], "camera")]
    if summary["model"] != "audit" or summary["total_cost"]:
        parts.append(f"total cost {money(summary['total_cost'], summary)}")
    parts.append(f"sees {_seen(summary)}")
    if has_width(summary):
        seen, sure = share(summary["width_seen_fraction"]), share(summary["sure_fraction"])
        parts.append(f"whole width {seen} seen, {sure} sure")
    return " · ".join([*parts, quality(summary)])


def answer(summary: Summary) -> list[str]:
    """What to build and what it sees; then how good that is known to be."""
    cameras, sites = counted(summary["cameras"], "camera"), counted(summary["sites"], "site")
    cost = money(summary["total_cost"], summary)
    if summary["model"] == "audit" and (unbuilt := summary.get("kept_cameras")):
        return [
            f"As drawn, the system has {cameras} at {sites}, and sees {_seen(summary)}.",
            f"Building the {unbuilt:,} that are not there yet costs {cost}.",
            *_width(summary),
        ]
    if summary["model"] == "audit":
        return [
            f"The installed system has {cameras} at {sites}, and sees {_seen(summary)}.",
            *_width(summary),
        ]
    kept = summary["existing_cameras"]
    subject = (
        f"Together with the {counted(kept, 'camera')} installed today, they" if kept else "They"
    )
    sentences = [
        f"Install {cameras} at {sites}, for a total cost of {cost}."
        if summary["cameras"]
        else "No new camera is proposed.",
        f"{subject if summary['cameras'] else 'The installed cameras'} see {_seen(summary)}.",
        *_width(summary),
        *_kept(summary),
        _how_good(summary),
        *why_little_is_seen(summary),
        *_kerbs(summary),
    ]
    if summary["model"] == "risk":
        sentences.insert(1, _index(summary))
        sentences += _check(summary)
    elif summary["model"] == "venue":
        greedy = summary["greedy"]
        sentences.append(
            f"Picking greedily takes {counted(greedy['cameras'], 'camera')} to see "
            f"{share(greedy['seen_fraction'])}."
        )
    elif summary["unreachable_m"] >= 0.5:
        sentences.insert(
            2, f"No allowed camera could see {distance(summary['unreachable_m'])} of it."
        )
    return sentences


def _kept(summary: Summary) -> list[str]:
    kept = summary.get("kept_cameras", 0)
    rest = "; the rest are chosen to fit" * (summary["cameras"] > kept)
    return [f"The cost includes {counted(kept, 'camera')} that you fixed{rest}."] * bool(kept)


def why_little_is_seen(summary: Summary) -> list[str]:
    """Explain a junction plan that has a camera on every street, and still leaves much blind."""
    if summary["model"] != "junctions" or summary["seen_fraction"] >= _MOST:
        return []
    reasons = [f"{distance(m)}, {why}" for why, m in list(summary["blind_m"].items())[:2]]
    return [
        "A junction plan counts a street as watched once a camera looks along it from one end, "
        f"however long or bent the street is. That leaves {share(1 - summary['seen_fraction'])} "
        f"blind here ({'; '.join(reasons)}). A sightline plan sees the whole of each street."
    ]


def zones_of(summary: Summary) -> list[tuple[str, dict[str, Any], dict[str, Any]]]:
    """List each zone's name, rules and figures. A venue's one zone is its floor, and no user's."""
    own = {} if summary["model"] == "venue" else summary["zones"]
    return [(name, summary["settings"]["zones"][name], figures) for name, figures in own.items()]


def zone_share(figures: dict[str, Any]) -> float | None:
    """How much a plan sees of a zone: of all that is watched in it, or else of its streets."""
    if "watched_fraction" in figures:
        return float(figures["watched_fraction"])
    return min(figures["seen_m"] / figures["street_m"], 1) if figures["street_m"] else None


def zones(summary: Summary) -> list[str]:
    """Tell how each zone did that asks to be seen, or not to be."""
    told = []
    for name, rules, figures in zones_of(summary):
        seen = zone_share(figures)
        if rules["privacy"] and "in_view_of" in figures:
            cameras = counted(len(figures["in_view_of"]), "camera") if figures["in_view_of"] else ""
            told.append(f"The privacy zone '{name}' is in view of {cameras or 'no camera'}.")
        elif seen is not None and _asks_to_be_seen(rules):
            what = "it" if "watched_fraction" in figures else "its street"
            at = f" at {density(rules['quality'])}" if rules["quality"] else ""
            at += f" well enough to read {rules['purpose']}" if rules.get("purpose") else ""
            twice = ""
            if rules["backup"] and figures["street_m"]:
                twice = (
                    f", and {share(figures['seen_twice_m'] / figures['street_m'])} of its street "
                    "from two sites"
                )
            told.append(f"Zone '{name}': {share(seen)} of {what} is seen{at}{twice}.")
            if figures.get("passages"):
                told.append(
                    f"Passing traffic is read on {figures['passages_read']:,} of its "
                    f"{counted(figures['passages'], 'way')} through, counting each street and "
                    "direction."
                )
    return told


def _asks_to_be_seen(rules: dict[str, Any]) -> bool:
    return any(map(rules.get, ("watch", "backup", "quality", "purpose"))) or rules["weight"] > 1


def density(px_per_m: float) -> str:
    name = next((f" ({name})" for name, value in QUALITY_PX_PER_M.items() if value == px_per_m), "")
    return f"{px_per_m:g} pixels per metre{name}"


def changes(summary: Summary) -> list[str]:
    """Tell what is different from the earlier plan, if there was one."""
    if not (since := summary.get("changes")):
        return []
    earlier = "the last run" if since["since"] == summary["plan"] else f"'{since['since']}'"
    kinds = [f"{since[k]:,} {k}" for k in ("added", "moved", "adjusted", "removed") if since[k]]
    kinds += [f"{since['built']:,} now built"] * bool(since.get("built"))
    is_as_dear = since["earlier_cost"] == summary["total_cost"]
    if not kinds and is_as_dear:
        return [f"No camera has changed since {earlier}."]
    kinds.append(f"{since['unchanged']:,} unchanged")
    sites = [f"{n:,} {k}" for k in ("added", "moved", "removed") if (n := since[f"sites_{k}"])]
    cost = f"from {amount(since['earlier_cost'])} to {money(summary['total_cost'], summary)}"
    return [
        f"Cameras since {earlier}: {', '.join(kinds)}. "
        f"Sites: {', '.join(sites) or 'no change'}. "
        + ("The cost is the same." if is_as_dear else f"The cost goes {cost}.")
    ]


def _index(summary: Summary) -> str:
    in_view = ""
    if goals := summary.get("goals"):
        in_view = (
            f"They have {share(summary['in_view'])} of the incidents' density in view, "
            f"against {share(goals['published_greedy']['in_view'])} for the published method. "
        )
    return (
        f"{in_view}Their visibility index is {summary['index']:.3f}, "
        f"which is {share(summary['index_share'])} of what all allowed sites together reach; "
        f"the published method gives {summary['published_greedy_index']:.3f}."
    )


def _check(summary: Summary) -> list[str]:
    if "check" not in summary:
        return []
    incidents = counted(summary["check"]["incidents"], "later incident")
    in_view = summary["check"]["in_view"]
    return [
        f"Of {incidents} that it was not planned on, "
        f"{share(in_view['plan'])} are in view, "
        f"against {share(in_view['published_greedy'])} for the published method "
        f"and {share(in_view['ignoring_incidents'])} for a plan that ignores incidents."
    ]


def _how_good(summary: Summary) -> str:
    proven = summary["status"] == "optimal"
    if summary["model"] == "junctions":
        unwatched = len(summary.get("unwatched", ()))
        but = f" but {unwatched:,} that privacy zones rule out" if unwatched else ""
        rule = f"A camera stands at one end of every street{but}, and the sites cost"
        if proven:
            return (
                f"{rule} {money(summary['cost'], summary)}, which is proven to be the least "
                "possible."
            )
        return (
            f"{rule} {money(summary['cost'], summary)}. "
            f"The best possible choice of sites is at most {_gap(summary)} cheaper."
        )
    if summary["objective"] != "cost":
        if proven:
            return "No choice among the allowed cameras does better under the limit set."
        told = f"This is at most {_gap(summary)} below the best possible under the limit set."
        if not summary["gap"]:
            judged = "" if summary.get("bound_is_strict", True) else ", judged on a sample"
            told = f"No choice among the allowed cameras sees more{judged}."
        if not summary.get("cost_gap"):
            return told
        return f"{told} A plan that sees as much may be up to {_gap(summary, 'cost_gap')} cheaper."
    if proven:
        return "It is proven that no choice among the allowed cameras does this for less."
    if not summary.get("bound_is_strict", True):
        return f"Judged on a sample, the best possible plan is at most {_gap(summary)} cheaper."
    if summary.get("cabling"):
        return (
            f"The cameras and sites cost {money(summary['cost'], summary)}, and no choice among "
            "the "
            f"allowed ones does this for less than {money(summary['bound'], summary)}."
        )
    return (
        "No choice among the allowed cameras does this for less than "
        f"{money(summary['bound'], summary)}, so the best possible plan is at most {_gap(summary)} "
        "cheaper."
    )


def caveats(summary: Summary) -> list[str]:
    """What must be said wherever the plan is shown."""
    return [warning for warning in summary["warnings"] if warning.startswith("Survey '")]


def credits(summary: Summary) -> list[str]:
    return list(dict.fromkeys(filter(None, (source["credit"] for source in summary["sources"]))))


def table_row(summary: Summary) -> dict[str, str]:
    seen = summary["seen_fraction"]
    return {
        "plan": summary["plan"],
        "sites": f"{summary['sites']:,}",
        "cameras": f"{summary['cameras']:,}",
        "cost": amount(summary["cost"]),
        "total cost": money(summary["total_cost"], summary),
        "seen": share(seen) + (" of floor" if summary["model"] == "venue" else " of street"),
        "width seen": share(summary["width_seen_fraction"]) if has_width(summary) else "",
        "sure": share(summary["sure_fraction"]) if has_width(summary) else "",
        "result": quality(summary),
    }
