"""The record of the junction model."""

from typing import ClassVar

from ocpgeo.core.recipe import JunctionPlan
from ocpgeo.core.registry import Model
from ocpgeo.core.words import Summary, amount, distance, gap, money, plan_settings, share, total

_MOST = 0.95  # of the street. Below it, the plan is explained


class Junctions(Model):
    settings = JunctionPlan
    solver = "ocpgeo.planners.junctions.model:plan_junctions"
    poser = "ocpgeo.planners.junctions.posing:PosedJunctions"
    field_types: ClassVar = {
        "watched_from": str,
        "decided_by": str,
        "today": str,
        "free_choice": bool,
    }
    note = (
        "A junction plan puts a camera at one end of every street, and its result says whether any "
        "such choice of junctions costs less. It does not ask how far the camera sees, so it can "
        "be optimal and still leave half of a long street blind. A sightline plan asks for every "
        "metre."
    )

    def quality(self, summary: Summary) -> str:
        told = super().quality(summary)
        return f"{told} for one camera to a street" if summary["status"] == "optimal" else told

    def how_good(self, summary: Summary) -> str:
        unwatched = len(summary.get("unwatched", ()))
        but = f" but {unwatched:,} that privacy zones rule out" if unwatched else ""
        cost = f"cost {total(summary['cost'], summary)}"
        if plan_settings(summary).get("site_cost") is not None:
            cost = f"weigh {amount(summary['cost'])} in all"
        rule = f"A camera stands at one end of every street{but}, and the sites {cost}"
        if summary["status"] == "optimal":
            return f"{rule}, which is proven to be the least possible."
        return f"{rule}. The best possible choice of sites is at most {gap(summary)} cheaper."

    def hint(self, summary: Summary) -> str | None:
        told = "looks along each street from one end, so it sees only part of a long one."
        return f"A junction plan {told}" if summary["seen_fraction"] < _MOST else None

    def remarks(self, summary: Summary) -> list[str]:
        if summary["seen_fraction"] >= _MOST:
            return []
        blind = share(1 - summary["seen_fraction"])
        reasons = [f"{distance(m)}, {why}" for why, m in list(summary["blind_m"].items())[:2]]
        return [
            "A junction plan counts a street as watched once a camera looks along it from one end, "
            f"however long or bent the street is. That leaves {blind} blind here "
            f"({'; '.join(reasons)}). A sightline plan sees the whole of each street."
        ]

    def assumptions(self, summary: Summary) -> list[str]:
        plan = plan_settings(summary)
        if plan.get("site_cost") is None:
            gate, other = (money(plan[key], summary) for key in ("gate_cost", "junction_cost"))
            return [f"A site costs {gate} at a gate and {other} at another junction."]
        gate, other = amount(plan["gate_cost"]), amount(plan["junction_cost"])
        chosen = f"Sites are chosen by weight: {gate} at a gate and {other} at another junction."
        return [chosen, *super().assumptions(summary)]


MODEL = Junctions()
