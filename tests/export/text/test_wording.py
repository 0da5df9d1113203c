import re

import pytest

from ocpgeo.core.model.plans import Layout
from ocpgeo.export.text import wording


def summary_of(model, cost, bound, objective="cost", value=None):
    layout = Layout(model, [], [], "feasible", cost, bound, objective=objective, value=value)
    counts = {"sites": 1, "cameras": 1, "existing_cameras": 0, "total_cost": cost}
    streets = {"street_m": 100, "seen_fraction": 1, "unreachable_m": 0}
    settings = {"plan": "p", "settings": {"plans": {"p": {}}}}
    return vars(layout) | settings | counts | streets | {"gap": layout.gap}


@pytest.mark.parametrize(
    ("summary", "in_the_table", "in_the_report"),
    [
        (summary_of("sightlines", 100, 80), "best is at most 20% cheaper", "at most 20% cheaper."),
        (summary_of("junctions", 100, 80), "best is at most 20% cheaper", "at most 20% cheaper."),
        (
            summary_of("sightlines", 9, 100, "seen", 80),
            "at most 20% below the best",
            "at most 20% below the best possible",
        ),
    ],
)
def test_the_gap_is_told_as_a_share_of_the_larger_figure(summary, in_the_table, in_the_report):
    assert wording.quality(summary) == in_the_table
    assert in_the_report in wording.answer(summary)[-1]


@pytest.mark.parametrize(
    ("bound", "more", "unknown"),
    [
        (139, {"cabling": {"cost": 5}}, "its bound leaves the cable out"),
        (110, {"cabling": {"cost": 5}}, "its bound leaves the cable out"),
        (200, {}, "too weak to tell"),
        (101, {"cost_gap": 0.944}, "Whether a cheaper plan could see as much is not known"),
        (101, {"cost_gap": 0.2, "changes": {}}, "Whether a cheaper plan"),
    ],
)
def test_a_weak_bound_is_not_told_as_a_finding(bound, more, unknown):
    summary = summary_of("sightlines", 9, bound, "seen", 100) | more
    told = f"{wording.quality(summary)} {wording.answer(summary)[-1]}"
    assert unknown in told
    assert "not known" in wording.quality(summary)
    assert set(re.findall(r"[\d.]+%", told)) <= {"1%"}
