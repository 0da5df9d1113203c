"""Trees from every source, and what they do to a plan."""

import math

import numpy as np
import pytest
import shapely

from ocpgeo import InputError
from tests.support.as_built import BuiltPlan
from tests.support.towns import Town, write_raster

pytestmark = pytest.mark.usefixtures("one_core")

TREE = {"natural": "tree", "height": "14", "diameter_crown": "8"}
CAMERA = [(0, -4, 85, 5)]


def street(length_m=100):
    return Town(half_m=150).road((0, 0), (length_m, 0))


def avenue():
    town = street(140)
    for x in range(0, 141, 7):
        town.node(x, 5, **TREE)
        town.node(x, -5, **TREE)
    return town


def inventory(town, path, *trees):
    rows = [
        f"{n},{','.join(map(str, (*town.lonlat(x, y), h)))}" for n, (x, y, h) in enumerate(trees)
    ]
    path.write_text("\n".join(["tree_id,lon,lat,height_m", *rows]))
    return path


def canopy(town, path, *trees):
    y, x = np.mgrid[199.5:-200:-1, -199.5:200]
    heights = np.max([h * (np.hypot(x - a, y - b) <= r) for a, b, h, r in trees], axis=0)
    return write_raster(path, heights, -200, 200, 1, town.frame.crs.to_wkt())


def test_a_crown_floats_higher_over_the_carriageway(run):
    town = street()
    town.node(50, 5, **TREE)
    trees = run(town, CAMERA, scene={"crown_base_m": 2.5}).layer("network/trees")
    over, beside = (part for _, part in trees.sort_values("clearance_m")[::-1].iterrows())
    assert (over.clearance_m, beside.clearance_m, *trees.height_m) == (5, 2.5, 14, 14)
    assert over.geometry.bounds[3] == pytest.approx(3, abs=0.02)  # the kerb
    assert trees.area.sum() == pytest.approx(math.pi * 16, rel=0.03)
    assert trees.tree_id.nunique() == 1


def test_a_crown_hides_what_the_geometry_says_and_is_named(run):
    town = street()
    town.node(20, 0, natural="tree", height="14", diameter_crown="8", min_height="4")
    high, low = (run(town, [(0, 0, 90, height_m)]) for height_m in (5, 3.5))
    # From 5 m, the line to 1.5 m at x is above 4 m at the crown's near edge once x > 3.5 * 15.9.
    blind = high.layer("audit/blind").query("reason == 'behind a tree or hedge'")
    assert blind.total_bounds[[0, 2]] == pytest.approx([55.5, 89], abs=1)
    assert not any("tree" in reason for reason in low.summary["blind_m"])
    (tree,) = high.summary["pruning"]
    assert tree["tree_id"] == f"node/{town.id_at(20, 0)}"
    assert tree["opens_m"] == pytest.approx(blind.length.sum(), abs=0.1)
    assert tree["tree_id"] in (high.folder.parent / "report.html").read_text("utf-8")


def test_pruning_one_of_two_trees_in_line_opens_only_what_it_alone_hides(run):
    town = street()
    for x in (20, 60):
        town.node(x, 0, natural="tree", height="14", diameter_crown="2", min_height="0.5")
    (tree,) = run(town, [(0, 0, 90, 5)]).summary["pruning"]
    assert tree["tree_id"] == f"node/{town.id_at(20, 0)}"
    assert tree["opens_m"] == pytest.approx(40, abs=1)


def test_rows_woods_orchards_and_hedges_come_from_the_map(run):
    town = street()
    town.way((0, 20), (60, 20), natural="tree_row", height="8")
    town.ring(0, 40, 50, 70, natural="wood")
    town.ring(20, 50, 70, 70, landuse="forest")
    town.ring(0, -70, 30, -40, landuse="orchard")
    town.way((30, -10), (30, 10), barrier="hedge", height="3")
    made = run(town, CAMERA)
    trees = made.layer("network/trees").assign(m2=lambda each: each.area).groupby("source")
    expected_m2 = {"row": 252, "wood": 1900, "orchard": 900}
    assert trees.m2.sum().to_dict() == pytest.approx(expected_m2, rel=0.01)
    assert trees.height_m.max().to_dict() == {"row": 8, "wood": 20, "orchard": 10}
    assert "No height is known for 3 of the map's woods" in made.warnings
    assert made.summary["blind_m"]["behind a tree or hedge"] > 5
    assert set(made.layer("network/walls").kind) == {"hedge"}


def test_no_tree_is_counted_twice(run, tmp_path):
    town = street()
    town.node(21, 10, natural="tree")  # also listed, and in the raster
    town.node(50, 10, natural="tree")  # also in the raster, which knows its size
    town.node(70, -12, natural="tree")
    sources = {
        "trees": inventory(town, tmp_path / "trees.csv", (20, 10, 16), (20, 10, 16)),
        "canopy": canopy(town, tmp_path / "c.tif", (20, 10, 15, 4), (50, 10, 7, 3), (90, 12, 9, 3)),
    }
    made = run(town, CAMERA, scene=sources)
    trees = made.layer("network/trees").sort_values("height_m")
    assert list(zip(trees.height_m, trees.source, strict=True)) == [
        (7, "canopy"),
        (9, "canopy"),
        (10, "map"),
        (16, "inventory"),
    ]
    assert trees.tree_id.iloc[0] == f"node/{town.id_at(50, 10)}"
    assert "the height of 1 as 10 m" in made.warnings


def test_an_avenue_gets_lower_brackets_and_holds_as_built(run):
    made = run(avenue(), mounts=["junction", "street", "wall"])
    assert made.summary["seen_fraction"] == 1
    assert made.layer("sightlines/cameras").height_m.min() == 2.5
    assert "Lower brackets, down to 2.5 m" in made.warnings
    sites = made.layer("sightlines/sites")
    assert "wall" not in set(sites["mount"])
    assert sites.geometry.is_unique
    assert BuiltPlan(made.folder.parent, "sightlines").share_seen(10_000) > 0.99


def test_the_check_fails_a_plan_that_ignores_the_trees(run):
    trees = run(avenue(), CAMERA).layer("network/trees")
    bare = run(street(140)).folder.parent
    built = BuiltPlan(bare, "sightlines", crowns=lambda built: trees.to_crs(built.crs))
    assert built.share_of_centre_lines_seen(2000) < 0.5


def test_a_junction_camera_gets_under_the_crowns(run):
    made = run(avenue(), model="junctions")
    assert made.layer("junctions/cameras").height_m.tolist() == [2.5]
    assert made.summary["seen_m"] > 75


def test_a_listed_height_is_kept_and_its_blind_street_names_the_trees(run, tmp_path):
    town = avenue()
    sites = town.geojson(tmp_path / "sites.geojson", (shapely.Point(70, -6), {"height_m": 6}))
    made = run(town, sites=sites, mounts=[])
    assert made.summary["blind_m"]["hidden by trees or hedges from every allowed site"] > 130
    assert "Lower brackets" not in made.warnings


@pytest.mark.parametrize("shape", [shapely.Point(50, 0), shapely.box(-20, -30, 120, 30)])
def test_a_high_crown_among_the_obstacles_neither_bars_poles_nor_bears_cameras(
    run, tmp_path, shape
):
    town, fields = street(), {"radius_m": 70, "min_height_m": 8, "height_m": 20}
    crown = town.geojson(tmp_path / "crown.geojson", (shape, fields))
    shaded, plain = run(town, scene={"obstacles": crown}), run(town)
    assert shaded.layer("sightlines/sites").equals(plain.layer("sightlines/sites"))


def test_foliage_does_not_screen_a_privacy_zone(run, tmp_path):
    town = street()
    town.way((-20, 7), (120, 7), barrier="hedge", height="9")
    garden = town.geojson(tmp_path / "garden.geojson", shapely.box(30, 9, 70, 30))
    zone = {"zones.garden.file": garden, "zones.garden.privacy": True}
    assert "garden" in run(town, [(50, -4, 0, 5)], more=zone).warnings


def test_the_idealised_scene_has_only_the_trees_that_are_given(run, tmp_path):
    town, ideal = avenue(), {"idealised": True}
    assert run(town, CAMERA, scene=ideal).layer("network/trees").empty
    given = ideal | {"trees": inventory(town, tmp_path / "trees.csv", (20, 30, 16))}
    assert run(town, CAMERA, scene=given).layer("network/trees").source.tolist() == ["inventory"]


def test_a_tree_among_the_obstacles_is_not_added_again_from_the_map(run, tmp_path):
    town, fields = street(), {"radius_m": 4, "min_height_m": 3, "height_m": 14}
    town.node(21, 0, **TREE)
    crown = town.geojson(tmp_path / "crown.geojson", (shapely.Point(20, 0), fields))
    made = run(town, [(0, 0, 90, 5)], scene={"obstacles": crown})
    assert made.layer("network/trees").source.tolist() == ["obstacles"]
    assert [tree["tree_id"] for tree in made.summary["pruning"]] == ["obstacle-1"]


def test_one_record_stands_for_one_tree_only(run, tmp_path):
    town = street()
    for x in (18, 22.5):
        town.node(x, 20, **TREE)
    listed = inventory(town, tmp_path / "trees.csv", (20, 20, 14))
    trees = run(town, CAMERA, scene={"trees": listed}).layer("network/trees")
    assert sorted(trees.tree_id) == ["0", f"node/{town.id_at(22.5, 20)}"]


def test_a_short_tree_in_the_road_is_not_lost_silently(run):
    town = street()
    town.node(50, 0, natural="tree", height="4")
    assert "Left out 1 tree under 5 m" in run(town, CAMERA).warnings


def test_a_row_follows_a_slope(run, tmp_path):
    town = street(140)
    for y in (-5, 5):
        town.way((-10, y), (150, y), natural="tree_row", height="16")
    heights = np.tile(0.1 * np.arange(-199.5, 200), (400, 1))
    dem = write_raster(tmp_path / "dem.tif", heights, -200, 200, 1, town.frame.crs.to_wkt())
    assert run(town, dem=dem).summary["seen_fraction"] == 1


def test_a_canopy_that_cannot_hold_tree_heights_is_not_taken_as_bare(run, tmp_path):
    town = street()
    with pytest.raises(InputError, match="up to 1,500 m, which no tree has"):
        run(town, CAMERA, scene={"canopy": canopy(town, tmp_path / "cm.tif", (20, 10, 1500, 4))})
    void = canopy(town, tmp_path / "void.tif", (20, 10, 255, 400))
    assert "no trees in the area" in run(town, CAMERA, scene={"canopy": void}).warnings
