"""The record of the risk model."""

from ocpgeo.core.recipe import RiskPlan
from ocpgeo.core.registry import Model, Table
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import Summary, plan_settings, share

_GOALS = {
    "most_in_view": "for the most in view",
    "best_index": "for the highest index",
    "published_greedy": "by the published method",
}


class Risk(Model):
    settings = RiskPlan
    solver = "ocpgeo.planners.risk.model:plan_risk"
    aims_at_street = False
    meets_required = True
    own_camera_type = "all-round"

    def measure(self, summary: Summary) -> str:
        return f"the reachable {'incidents' if summary['objective'] == 'in_view' else 'index'}"

    def achieved(self, summary: Summary) -> list[str]:
        in_view = ""
        if goals := summary.get("goals"):
            in_view = (
                f"They have {share(summary['in_view'])} of the incidents' density in view, "
                f"against {share(goals['published_greedy']['in_view'])} for the published method. "
            )
        return [
            f"{in_view}Their visibility index is {summary['index']:.3f}, "
            f"which is {share(summary['index_share'])} of what all allowed sites together reach; "
            f"the published method gives {summary['published_greedy_index']:.3f}."
        ]

    def remarks(self, summary: Summary) -> list[str]:
        if not (check := summary.get("check")):
            return []
        in_view = {name: share(each) for name, each in check["in_view"].items()}
        return [
            f"Of {counted(check['incidents'], 'later incident')} that it was not planned on, "
            f"{in_view['plan']} are in view, against {in_view['published_greedy']} for the "
            f"published method and {in_view['ignoring_incidents']} for a plan that ignores "
            "incidents."
        ]

    def tables(self, summary: Summary) -> list[Table]:
        own = "best_index" if summary["objective"] == "index" else "most_in_view"
        later = summary.get("check", {}).get("in_view")
        goals = [
            {
                "cameras placed": _GOALS[name] + (" (this plan)" if name == own else ""),
                "incidents in view": share(row["in_view"]),
                "index": f"{row['index']:.3f}",
            }
            | ({"later incidents in view": share(later[name])} if later else {})
            for name, row in summary.get("goals", {}).items()
            if name in _GOALS
        ]
        curve = [
            {
                "cameras": f"{row['cameras']:,}",
                "highest index": f"{row['index']:.3f}",
                "share": share(row["index_share"]),
                "published method": f"{row['published_greedy_index']:.3f}",
            }
            for row in summary["curve"]
        ]
        return [goals, curve]

    def assumptions(self, summary: Summary) -> list[str]:
        plan = plan_settings(summary)
        return [
            f"{'A camera' if plan['cameras'] else 'An all-round camera, at a cost of 1,'} counts "
            f"within {plan['radius_m']:g} m, and for the index less the further off. "
            "Records show where incidents were reported, and are often offset to the block.",
            *super().assumptions(summary),
            f"At most {plan['count']:,} new cameras are placed.",
        ]


MODEL = Risk()
