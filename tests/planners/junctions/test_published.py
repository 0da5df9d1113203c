"""The figures of the two published surveys, from the built-in recipes."""

import pytest

import ocpgeo


@pytest.fixture(scope="module")
def uplb(tmp_path_factory):
    return ocpgeo.plan("uplb", data=tmp_path_factory.mktemp("data"))


def by_street(plan, field):
    return dict(zip(plan.streets.street_id, plan.streets[field], strict=True))


def test_survey_plans_are_written_when_no_download_is_possible(uplb):
    assert list(uplb) == [
        "case-1",
        "case-2",
        "case-3",
        "case-4",
        "survey-sightlines",
        "survey-routes",
    ]
    assert list(uplb.skipped) == ["routes", "junctions", "sightlines"]
    assert "--osm FILE" in uplb.skipped["junctions"]


@pytest.mark.parametrize(
    ("name", "cost", "optima", "sites", "cameras"),
    [
        ("case-1", 17, 10, 9, 23),
        ("case-2", 17, 8, 10, 23),
        ("case-3", 17, 5, 11, 23),
        ("case-4", 12, 1, 7, 14),
    ],
)
def test_uplb_cases(uplb, name, cost, optima, sites, cameras):
    summary = uplb[name].summary
    assert (summary["status"], summary["cost"], summary["bound"]) == ("optimal", cost, cost)
    assert (
        len({frozenset(one) for one in summary["alternatives"]})
        == len(summary["alternatives"])
        == optima
    )
    assert summary["alternatives_complete"]
    assert (summary["sites"], summary["cameras"]) == (sites, cameras)
    assert any("approximate" in warning for warning in summary["warnings"])


def test_required_gates_are_in_every_alternative(uplb):
    assert all("18" in sites for sites in uplb["case-2"].summary["alternatives"])
    assert all(
        {"1", "2", "4", "9", "18"} <= set(sites) for sites in uplb["case-3"].summary["alternatives"]
    )


def test_uplb_case_4_keeps_the_installed_cameras(uplb):
    plan = uplb["case-4"]
    assert plan.summary["alternatives"] == [["2", "3", "7", "11", "12", "14", "18"]]
    assert (plan.summary["new_sites"], plan.summary["existing_cameras"]) == (6, 6)
    assert (
        "".join(s for s, why in by_street(plan, "decided_by").items() if why == "kept")
        == "FHIJKLQRV"
    )
    assert set(plan.cameras.site_id) == set(plan.sites.site_id)


def test_an_existing_mount_costs_less_by_default(tmp_path):
    given = {
        "plans.own.model": "junctions",
        "plans.own.survey": "surveys/uplb",
        "plans.own.installed": "surveys/uplb/installed.csv",
    }
    assert ocpgeo.plan("uplb", set=given, only="own", data=tmp_path)["own"].summary["cost"] < 12


def test_intramuros_result_a(tmp_path):
    plan = ocpgeo.plan("intramuros", only="published", data=tmp_path)["published"]
    assert (plan.summary["status"], plan.summary["cost"], plan.summary["cameras"]) == (
        "optimal",
        16,
        23,
    )
    assert plan.summary["alternatives"] == [["1", "2", "4", "6", "9", "12", "14", "15", "17"]]
    assert by_street(plan, "watched_from")["A"] == "1"
    assert by_street(plan, "watched_from")["U"] == "14"
    assert [street for street, free in by_street(plan, "free_choice").items() if free] == ["U"]


def test_intramuros_result_b_follows_the_installed_camera(tmp_path):
    (tmp_path / "today.csv").write_text("junction_id,facing\n15,14\n")
    given = {
        "plans.published.installed": tmp_path / "today.csv",
        "plans.published.installed_use": "compare",
    }
    plan = ocpgeo.plan("intramuros", only="published", set=given, data=tmp_path)["published"]
    assert (by_street(plan, "watched_from")["U"], by_street(plan, "decided_by")["U"]) == (
        "15",
        "installed",
    )
    assert (plan.summary["cost"], plan.summary["cameras"]) == (16, 23)
    assert list(plan.summary["installed"]["matching"]) == ["U"]
