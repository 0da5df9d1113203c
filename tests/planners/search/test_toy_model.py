"""A model that no other file knows: each street must be in view somewhere along it.

Its rows are streets, not points, and only the first is listed until a plan misses the others.
"""

import sqlite3
import sys
import zipfile
from contextlib import closing
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import ClassVar

import numpy as np
import pytest
import shapely
from scipy import sparse

import ocpgeo
from ocpgeo.core.model.plans import Features
from ocpgeo.core.recipe import SearchedPlan
from ocpgeo.core.registry import MODELS, Model, OwnLayer
from ocpgeo.planners.search.layout import search_plan
from ocpgeo.planners.search.rows import Rows
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.candidates import list_candidates
from tests.support.towns import Town, rows_of

pytestmark = pytest.mark.usefixtures("one_core")


class GlimpsePlan(SearchedPlan):
    model: str = "glimpse"
    must: str = ""  # the name of a street


@dataclass(frozen=True)
class Streets(Rows):
    street: np.ndarray
    middle_xy: np.ndarray
    weight: np.ndarray
    backup: np.ndarray
    is_required: np.ndarray

    xy = property(lambda self: self.middle_xy)
    required = property(lambda self: self.is_required)

    @classmethod
    def of(cls, district, must=""):
        streets = district.network.streets
        count, xy = len(streets.ids), shapely.get_coordinates(shapely.centroid(streets.lines))
        weight = np.array([WEIGHTS[name] for name in streets.names], dtype=float)
        is_required = np.array(streets.names) == must
        return cls(np.arange(count), xy, weight, np.zeros(count, dtype=bool), is_required)

    def _by_street(self, hardware, seen):
        holds = self.street[:, None] == hardware.district.audit_targets.street
        return sparse.csc_array(holds.astype(int) @ seen.matrix.toarray() > 0)

    def candidates(self, hardware, sites):
        district = hardware.district
        found = list_candidates(district.viewer, hardware.rules, district.audit_targets, sites)
        return replace(found, matrix=self._by_street(hardware, found))

    def seen_by(self, hardware, cameras):
        district = hardware.district
        seen = Sightings.as_planned(
            district.viewer, cameras, district.audit_targets, hardware.rules
        )
        return replace(seen, matrix=self._by_street(hardware, seen))

    def missed_by(self, hardware, cameras):
        every = self.of(hardware.district)
        return every.only(
            ~every.seen_by(hardware, cameras).seen & ~np.isin(every.street, self.street)
        )


def plan_glimpses(brief):
    every = Streets.of(brief.district, brief.plan.must)
    is_listed = every.required | (every.street == 0) | (not brief.plan.is_full)
    solved = search_plan(brief, every.only(is_listed))
    is_seen = every.seen_by(brief.hardware, solved.layout.cameras).seen
    names = list(brief.district.network.streets.names)
    fields = {"kind": np.where(is_seen, "glimpsed", "hidden").tolist(), "called": names}
    own = Features(shapely.points(every.xy), fields | {"rank": every.weight.tolist()})
    figures = solved.layout.figures | {"glimpsed": sorted(np.array(names)[is_seen].tolist())}
    return replace(solved, layout=replace(solved.layout, layers={"glimpses": own}, figures=figures))


class Glimpse(Model):
    settings = GlimpsePlan
    solver = "glimpse_model:plan_glimpses"
    layers: ClassVar = {
        "glimpses": OwnLayer("Streets glimpsed", "Point", {"glimpsed": "plain", "hidden": "unseen"})
    }
    field_types: ClassVar = {"called": str, "rank": int}

    def measure(self, summary):
        return "the streets' rank"

    def achieved(self, summary):
        return [f"They glimpse {len(summary['glimpsed'])} streets."]


MODEL = Glimpse()
# No camera can see two of these streets. The shortest is worth the most.
WEIGHTS = {"Long": 1, "Middle": 2, "Short": 4}
TOWN = Town(half_m=260)
for y, half_m, name in ((-200, 40, "Long"), (0, 20, "Middle"), (200, 6, "Short")):
    TOWN.road((-half_m, y), (0, y), (half_m, y), name=name)
TOWN.road((0, -200), (0, 0), (0, 200), highway="footway")
CABLE = {"cabling": {"hubs": [TOWN.lonlat(0, 0)], "trench_cost_per_m": 0.01}}


@pytest.fixture
def plan(tmp_path, monkeypatch):
    def make(name="toy", more=None, **keys):
        settings = {f"plans.{name}": {"model": "glimpse", "installer": False, **keys}}
        settings |= {"scene.idealised": True, "solver.effort": 0.1, **(more or {})}
        return ocpgeo.plan("town", only=name, set=settings, **TOWN.options(tmp_path))[name]

    # pytest gives this file no name by which it can be imported.
    own = SimpleNamespace(MODEL=MODEL, plan_glimpses=plan_glimpses)
    monkeypatch.setitem(sys.modules, "glimpse_model", own)
    monkeypatch.setitem(MODELS, "glimpse", "glimpse_model")
    return make


def test_rows_are_added_until_none_is_missed_and_phases_follow_their_weight(plan):
    made = plan(phases=3)
    summary = made.summary
    assert (summary["glimpsed"], summary["cost"], summary["status"]) == (
        list(WEIGHTS),
        9,
        "optimal",
    )
    assert [phase["share"] for phase in summary["phases"]] == pytest.approx([4 / 7, 6 / 7, 1])


def test_its_layer_fields_and_sentences_reach_every_output(plan):
    folder = plan(budget=3).folder
    plan("later", budget=6)  # so that the first is read back from its files
    rows = rows_of(folder / "glimpses.geojson")
    assert {"kind": "glimpsed", "called": "Short", "rank": 4} in rows
    with closing(sqlite3.connect(folder.parent / "town.gpkg")) as tables:
        stored = tables.execute("SELECT called, typeof(rank) FROM toy_glimpses").fetchall()
    assert sorted(stored) == [(name, "integer") for name in WEIGHTS]
    with zipfile.ZipFile(folder.parent / "town.qgz") as project:
        assert b"Streets glimpsed" in project.read("town.qgs")
    assert "'hidden'" in (folder / "glimpses.qml").read_text("utf-8")
    report = (folder.parent / "report.html").read_text("utf-8")
    assert "They glimpse 1 streets." in report
    assert "of the streets&#39; rank" in report


@pytest.mark.parametrize(
    ("keys", "glimpsed"),
    [
        ({"budget": 6}, ["Middle", "Short"]),
        ({"coverage": 0.5}, ["Short"]),
        ({"budget": 6, "must": "Long"}, ["Long", "Short"]),
        ({"coverage": 0.1, "must": "Middle"}, ["Middle"]),
        ({"coverage": 0.5, "must": "Long"}, ["Long", "Short"]),
        ({"budget": 6, "tile_m": 100}, ["Middle", "Short"]),
    ],
)
def test_a_budget_or_a_share_takes_the_required_rows_and_then_the_best(plan, keys, glimpsed):
    summary = plan(**keys).summary
    assert (summary["glimpsed"], summary["status"], summary["gap"]) == (glimpsed, "optimal", 0)
    if "budget" in keys:
        assert summary["value"] == summary["bound"] == sum(map(WEIGHTS.get, glimpsed))


def test_a_required_row_that_the_budget_cannot_buy_is_told(plan):
    assert "misses 1 of the 1 things" in str(plan(budget=2, must="Long").summary["warnings"])


def test_a_frontier(plan):
    assert [point["cost"] for point in plan(budget=3, frontier=3).summary["frontier"]] == [3, 6, 9]


@pytest.mark.parametrize("goal", [{"budget": 9}, {"coverage": 0.9}, {}])
@pytest.mark.parametrize("more", [{}, CABLE], ids=["no cable", "cable"])
def test_a_revision_keeps_the_earlier_cameras(plan, goal, more):
    first = plan("first", budget=5.2, more=more)
    goal = {"budget": 14} if more and "budget" in goal else goal
    summary = plan(start_from="first", more=more, **goal).summary
    assert summary["glimpsed"] == list(WEIGHTS)
    assert summary["changes"]["unchanged"] == len(first.cameras) == 1


@pytest.mark.slow
def test_a_budget_pays_for_the_cable(plan):
    # The trench to either far street costs 2, so 4 buys only the street at the hub.
    assert plan(budget=4, more=CABLE).summary["glimpsed"] == ["Middle"]
    assert plan(budget=5.2, more=CABLE).summary["glimpsed"] == ["Short"]
