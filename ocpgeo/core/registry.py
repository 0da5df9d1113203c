"""The record that describes a model, and finding one by its name."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, ClassVar, Literal, NamedTuple

from ocpgeo.core.words import Summary, distance, gap, money, plan_settings, share, span, total

# Each model's name, and the module that holds its record as `MODEL`.
MODELS = {
    name: f"ocpgeo.planners.{name}.record"
    for name in ("routes", "junctions", "sightlines", "risk", "venue", "audit")
}

_WEAK_GAP = 0.25
_WEAK_GAP_ASIDE = 0.05  # of a bound that was found for another problem than the plan's own

Table = list[dict[str, str]]


class OwnLayer(NamedTuple):
    """How a model's own layer is drawn. Each feature goes by its field `kind`."""

    title: str
    geometry_type: str
    kinds: Mapping[str, Literal["plain", "unseen"]]


class Model:
    """A model as the rest of ocpgeo knows it. The defaults suit one that covers streets.

    Every run reads the records, so each only names its solver, which is slow to import. The
    sentences are made from a summary alone, which an earlier release may have written.
    """

    settings: ClassVar[Any]  # its subclass of PlanSettings
    solver: ClassVar[str]  # "module:function", which turns a `Brief` into a `Solved`
    poser: ClassVar[str | None] = None  # likewise, into a `Posed`, if its problem can be laid open
    layers: ClassVar[Mapping[str, OwnLayer]] = {}  # whose features are in `Layout.layers`
    field_types: ClassVar[Mapping[str, type]] = {}  # of its own fields that are not decimals
    chooses = True  # or else it only measures the cameras that it is given
    is_on_streets = True  # or else on a floor of its own, where zones and terrain do not apply
    aims_at_street = True  # or else most street is blind by design, and is not drawn so
    meets_required = False  # it meets the required places before its own goal
    proves_cable = False  # that a plan is optimal is proven with its cable counted in
    own_camera_type: str | None = None  # used when the plan names none, in place of the catalogue
    lead_rank = 1  # the report opens on a plan of the least rank
    note = ""  # on how to read its results beside those of other models

    def measure(self, summary: Summary) -> str | None:
        """Name what the phases' shares are of, unless that is the street."""
        return None

    def seen(self, summary: Summary) -> str:
        return f"{share(summary['seen_fraction'])} of the {distance(summary['street_m'])} of street"

    def headline(self, summary: Summary) -> str | None:
        """Tell in one sentence what the plan is good for, before what it is."""
        return None

    def limits(self, summary: Summary) -> list[str]:
        """Tell what the headline does not cover."""
        return []

    def notices(self, summary: Summary) -> list[str]:
        """Tell what the owner must do before such a plan is used."""
        return []

    def shortfalls(self, summary: Summary) -> list[str] | None:
        """Tell what was asked for and not achieved. None leaves it to the share of street."""
        return None

    def achieved(self, summary: Summary) -> list[str]:
        """Tell what the plan does for its own goal, before what it sees."""
        return []

    def remarks(self, summary: Summary) -> list[str]:
        """Tell what a reader should know after how good the plan is."""
        return []

    def hint(self, summary: Summary) -> str | None:
        """Explain in one line of the terminal a result that may surprise."""
        return None

    def tables(self, summary: Summary) -> list[Table]:
        return []

    def assumptions(self, summary: Summary) -> list[str]:
        pole = money(plan_settings(summary)["site_cost"], summary)
        return [f"A new pole costs {pole}, shared by the cameras on it."]

    def quality(self, summary: Summary) -> str:
        """Compare the plan with the best possible, in a few words."""
        if summary["status"] == "optimal":
            return "optimal"
        if _is_weak(summary):
            return "distance from the best not known"
        if summary["objective"] == "cost":
            return f"best is at most {gap(summary)} cheaper" if summary["gap"] else "least cost"
        seen = f"at most {gap(summary)} below the best" if summary["gap"] else "sees the most"
        if not summary.get("cost_gap"):
            return seen
        if _is_weak(summary, "cost_gap"):
            return f"{seen}; least cost not known"
        return f"{seen}; as much may cost {gap(summary, 'cost_gap')} less"

    def how_good(self, summary: Summary) -> str:
        """Compare the plan with the best possible, in whole sentences."""
        proven, is_strict = summary["status"] == "optimal", summary.get("bound_is_strict", True)
        if _is_weak(summary):
            why = "leaves the cable out" if _omits_cable(summary) else "is too weak to tell"
            return f"How near this is to the best possible plan is not known: its bound {why}."
        if summary["objective"] != "cost":
            if proven:
                return "No choice among the allowed cameras does better under the limit set."
            told = f"This is at most {gap(summary)} below the best possible under the limit set."
            if not summary["gap"]:
                judged = "" if is_strict else ", judged on a sample"
                told = f"No choice among the allowed cameras sees more{judged}."
            if not summary.get("cost_gap"):
                return told
            if _is_weak(summary, "cost_gap"):
                return f"{told} Whether a cheaper plan could see as much is not known."
            return (
                f"{told} A plan that sees as much may be up to {gap(summary, 'cost_gap')} cheaper."
            )
        if proven:
            return "It is proven that no choice among the allowed cameras does this for less."
        if not is_strict and summary.get("required", {}).get("cameras"):
            if not summary["gap"]:
                return "Beside those, no choice among the allowed cameras is cheaper."
            return f"Beside those, the best possible plan is at most {gap(summary)} cheaper."
        if not is_strict:
            return f"Judged on a sample, the best possible plan is at most {gap(summary)} cheaper."
        cost, bound = total(summary["cost"], summary), money(summary["bound"], summary)
        cost, bound = cost + span(summary), bound + span(summary)
        if summary.get("cabling"):
            return (
                f"The cameras and sites cost {cost}, and no choice among the allowed ones does "
                f"this for less than {bound}."
            )
        return (
            f"No choice among the allowed cameras does this for less than {bound}, so the best "
            f"possible plan is at most {gap(summary)} cheaper."
        )


def _omits_cable(summary: Summary) -> bool:
    """Test whether the plan's budget paid for cable, which the bound spends on cameras."""
    return summary["objective"] == "seen" and bool((summary.get("cabling") or {}).get("cost"))


def _is_weak(summary: Summary, field: str = "gap") -> bool:
    """Test whether a gap says more of the bound than of the plan."""
    is_aside = _omits_cable(summary) or (field == "cost_gap" and "changes" in summary)
    return bool(summary[field] > (_WEAK_GAP_ASIDE if is_aside else _WEAK_GAP))


def model_named(name: str) -> Model:
    model: Model = import_module(MODELS[name]).MODEL
    return model


def model_of(summary: Summary) -> Model:
    """Find the model of a summary. A network has none, and nor has a later release's plan."""
    return model_named(summary["model"]) if summary.get("model") in MODELS else Model()
