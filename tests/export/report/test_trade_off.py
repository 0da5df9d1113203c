import copy

import pytest

from ocpgeo.export.report.trade_off import curve_data


def test_a_frontier_of_journeys_is_measured_as_the_plan_itself_is(routes):
    summary = copy.deepcopy(routes["spend"].summary)
    shares = [figures["journeys_seen"] for figures in summary["travel"].values()]
    assert abs(shares[0] - shares[1]) > 0.01  # so that the modes' weights matter
    summary["frontier"][0]["travel"] = summary["travel"]
    data = curve_data(summary)
    assert data["frontier"][0]["share"] == pytest.approx(summary["journeys_share"], abs=1e-3)
    assert (data["journeysAre"], data["ownWidth"]) == ("seen", None)


def test_a_width_that_the_audit_does_not_bear_out_is_not_claimed(routes):
    summary = copy.deepcopy(routes["ring"].summary)
    summary["frontier"][-1]["travel"]["drive"]["longest_unseen_m"] = 240.0
    *held, broken = curve_data(summary)["frontier"]
    assert {point["holds"] for point in held} == {True}
    assert (broken["widthM"], broken["holds"]) == (100, False)
    assert broken["outcome"] == "one can still drive 240 m unseen, where 100 m was asked"
