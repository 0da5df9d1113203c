import warnings
import zipfile

import geopandas
import pytest
import shapely

from ocpgeo import InputError
from ocpgeo.core.recipe import InputFile, ZoneSettings
from ocpgeo.sources.inputs.boundaries import read_boundary
from ocpgeo.sources.inputs.installed import read_installed
from ocpgeo.sources.inputs.obstacles import read_structures
from ocpgeo.sources.inputs.outlines import read_floor_plan, read_venue_area
from ocpgeo.sources.inputs.places import read_zone_shapes
from tests.support.towns import Town

TOWN = Town()
BOW_TIE = shapely.Polygon([(0, 0), (20, 20), (20, 0), (0, 20)])
TWO_PARTS = shapely.force_3d(
    shapely.MultiPolygon([shapely.box(50, 0, 60, 30), shapely.box(70, 0, 80, 40)]), 99
)


def as_kml(geometry):
    def corners(part):
        return " ".join(f"{x},{y},99" for x, y in shapely.get_coordinates(part))

    if isinstance(geometry, shapely.Point):
        return f"<Point><coordinates>{corners(geometry)}</coordinates></Point>"
    polygons = "".join(
        f"<Polygon><outerBoundaryIs><LinearRing><coordinates>{corners(part)}</coordinates>"
        "</LinearRing></outerBoundaryIs></Polygon>"
        for part in shapely.get_parts(geometry)
    )
    return f"<MultiGeometry>{polygons}</MultiGeometry>"


def write(table, path, **options):
    """KML is spelled out, since GDAL 3.11 writes a first field as the description."""
    if path.suffix != ".kml":
        return table.to_file(path, **options)
    placemarks = []
    for row in table.to_dict("records"):
        geometry, name = row.pop("geometry"), row.pop("Name", "")
        data = "".join(f'<Data name="{key}"><value>{row[key]}</value></Data>' for key in row)
        placemarks.append(
            f"<Placemark><name>{name}</name><ExtendedData>{data}</ExtendedData>"
            f"{as_kml(geometry)}</Placemark>"
        )
    root = '<kml xmlns="http://www.opengis.net/kml/2.2">'
    return path.write_text(f"{root}<Document>{''.join(placemarks)}</Document></kml>")


def saved(folder, name, crs="EPSG:4326", **options):
    table = geopandas.GeoDataFrame(
        {"Height": [7.5, None]}, geometry=[BOW_TIE, TWO_PARTS], crs=TOWN.frame.crs
    ).to_crs(crs)
    packed = {".zip": "own.shp", ".kmz": "own.kml"}.get((path := folder / name).suffix)
    write(table, folder / (packed or name), **options)
    if packed:
        parts = list(folder.glob("own.*"))
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"export/{part.name}")
    return path


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("a.geojson", 4326),
        ("a.geojson", 32632),
        ("a b.gpkg", 3035),
        ("a.shp", 31467),
        ("a.zip", 3857),
        ("a.kml", 4326),
        ("a.kmz", 4326),
    ],
)
def test_every_format_with_heights_z_values_parts_and_invalid_rings(tmp_path, name, crs):
    found = read_structures(InputFile(file=saved(tmp_path, name, crs)), TOWN.area, "polygon")
    assert shapely.area(found.geometry) == pytest.approx([100, 100, 300, 400], abs=0.5)
    assert shapely.total_bounds(found.geometry) == pytest.approx([0, 0, 80, 40], abs=0.05)
    assert [one.height_m for one in found.heights] == [7.5, 7.5, None, None]


@pytest.mark.parametrize(("column", "height_m"), [("height", 50), ("height_ft", 15.24)])
def test_a_building_height_of_zero_is_unknown_in_either_unit(tmp_path, column, height_m):
    buildings = [(shapely.box(x, 0, x + 9, 9), {column: x}) for x in (0, 50)]
    path = TOWN.geojson(tmp_path / "buildings.geojson", *buildings)
    found = read_structures(InputFile(file=path), TOWN.area, "polygon")
    assert [one.height_m for one in found.heights] == [None, pytest.approx(height_m)]


def test_a_layer_must_be_named_when_there_are_several(tmp_path):
    for layer in ("old", "new"):
        path = saved(tmp_path, "two.gpkg", layer=layer)
    with pytest.raises(InputError, match="has the layers old, new"):
        read_boundary(InputFile(file=path))
    assert read_boundary(InputFile(file=path, layer="new")).outline.area == pytest.approx(
        900, abs=1
    )


def test_a_shapefile_without_its_companions(tmp_path):
    path = saved(tmp_path, "a.shp", 32632)
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="projected coordinates"):
        read_boundary(InputFile(file=path))
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match="Keep the .shx"):
        read_boundary(InputFile(file=path))


def test_a_file_elsewhere_says_where_it_lies(tmp_path):
    with pytest.raises(InputError, match=r"lies at 10\.0000,50\.0000,10\.0011"):
        read_structures(InputFile(file=saved(tmp_path, "a.gpkg")), Town(20, 40).area, "polygon")


def test_a_boundary_may_be_a_closed_line_but_not_a_point(tmp_path):
    path = TOWN.geojson(
        tmp_path / "a.geojson", shapely.LineString(shapely.box(0, 0, 50, 20).exterior)
    )
    assert read_boundary(InputFile(file=path)).outline.area == pytest.approx(1000, abs=1)
    with pytest.raises(InputError, match="holds no polygons"):
        read_boundary(InputFile(file=TOWN.geojson(path, shapely.Point(0, 0))))


@pytest.mark.parametrize(
    "content",
    ["{", "[]", '{"type": "FeatureCollection", "features": []}', "[" * 5000],
    ids=range(4),
)
def test_broken_geojson(tmp_path, content):
    (tmp_path / "a.geojson").write_text(content)
    with pytest.raises(InputError, match="a.geojson"):
        read_boundary(InputFile(file=tmp_path / "a.geojson"))


def test_a_self_crossing_outline_is_refused_with_the_place(tmp_path):
    (tmp_path / "hall.geojson").write_text(shapely.to_geojson(BOW_TIE))
    with pytest.raises(InputError, match="crosses itself at 10, 10"):
        read_floor_plan(InputFile(file=tmp_path / "hall.geojson"))


@pytest.mark.parametrize("size_m", [30, 500])
def test_a_floor_plan_is_not_mistaken_for_degrees(tmp_path, size_m):
    (tmp_path / "hall.geojson").write_text(shapely.to_geojson(shapely.box(0, 0, size_m, size_m)))
    with pytest.raises(InputError, match="--planar"):
        read_venue_area(InputFile(file=tmp_path / "hall.geojson"))


def test_a_pillar_drawn_as_a_shape_of_its_own_is_a_hole(tmp_path):
    path = TOWN.geojson(
        tmp_path / "hall.geojson", shapely.box(0, 0, 20, 20), shapely.box(8, 8, 12, 12)
    )
    assert read_venue_area(InputFile(file=path)).outline.area == pytest.approx(384, abs=0.1)
    with pytest.raises(InputError, match="leave planar out"):
        read_floor_plan(InputFile(file=path))


@pytest.mark.parametrize("name", ["cameras.shp", "cameras.kml"])
def test_cameras_keep_their_names_and_bearings_in_other_formats(tmp_path, name):
    fields = {"Name" if "kml" in name else "camera_id": ["A"], "bearing_deg": [45.0]}
    table = geopandas.GeoDataFrame(fields, geometry=[shapely.Point(10, 50)], crs=4326)
    with warnings.catch_warnings(action="ignore"):  # that the names are cut
        write(table, tmp_path / name)
    (camera,) = read_installed(InputFile(file=tmp_path / name), TOWN.area, 5)
    assert (camera.id, camera.bearing_deg) == ("A", 45)


def test_a_zone_drawn_as_a_closed_line_includes_its_inside(tmp_path):
    path = TOWN.geojson(
        tmp_path / "zone.geojson", shapely.LineString(shapely.box(0, 0, 90, 90).exterior)
    )
    (shape,) = read_zone_shapes("garden", ZoneSettings(file=path, privacy=True), TOWN.area).geometry
    assert shape.area == pytest.approx(8100, abs=1)
