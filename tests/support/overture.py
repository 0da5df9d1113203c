"""A stand-in for Overture's catalogue, index and files, laid out as its documents describe."""

import json
import uuid

import numpy as np
import pyarrow
import shapely
from pyarrow import parquet

from tests.support.servers import files_in, reply

_SIDES = ("xmin", "ymin", "xmax", "ymax")
_FIELDS = {
    "height": pyarrow.float64(),
    "num_floors": pyarrow.int32(),
    "min_height": pyarrow.float64(),
    "min_floor": pyarrow.int32(),
    "is_underground": pyarrow.bool_(),
    "level": pyarrow.int32(),
    "class": pyarrow.string(),
}


def table_of(buildings):
    """Each building is an outline in degrees, or a pair of one and its fields."""
    pairs = [one if isinstance(one, tuple) else (one, {}) for one in buildings]
    boxes = shapely.bounds([outline for outline, _ in pairs]).reshape(-1, 4).astype(np.float32)
    order = (0, 2, 1, 3)  # unlike the index
    source = {"property": "", "dataset": "Microsoft ML Buildings", "confidence": 0.9}
    return pyarrow.table(
        {
            "id": pyarrow.array([str(uuid.UUID(int=n)) for n in range(len(pairs))], "string"),
            "geometry": pyarrow.array([outline.wkb for outline, _ in pairs], "binary"),
            "bbox": pyarrow.StructArray.from_arrays(
                [pyarrow.array(boxes[:, k]) for k in order], [_SIDES[k] for k in order]
            ),
            "sources": [[source]] * len(pairs),
            **{
                name: pyarrow.array([fields.get(name) for _, fields in pairs], kind)
                for name, kind in _FIELDS.items()
            },
        }
    )


def far_houses(lon, lat, count, seed=0):
    """Scatter houses from a place to the north-east. They do not compress."""
    low = np.sort(np.random.default_rng(seed).random((count, 2)), axis=0) + np.array([lon, lat])
    return list(shapely.box(*low.T, *(low + 1e-4).T))


class Overture:
    """An answer for a `Server`. Files are named by the index, so one address is enough."""

    def __init__(self, folder, url):
        self.folder, self.url, self.broken = folder, url, {}  # answers, by a part of the path
        self.releases = []

    def publish(self, release, *tables, group_rows=500, assets=("aws", "azure"), **writing):
        """Write one file of buildings for each table, and a file of land use that matches all."""
        (self.folder / release).mkdir(parents=True)
        rows = [
            self._listed(
                "land_use", "theme=base/type=land_use/x.parquet", (-180, -90, 180, 90), assets
            )
        ]
        for number, table in enumerate(tables):
            name = f"part-{number:05}-{uuid.uuid4()}-c000.zstd.parquet"
            path = f"release/{release}/theme=buildings/type=building/{name}"
            for host in assets:
                (file := self.folder / host / path).parent.mkdir(parents=True, exist_ok=True)
                parquet.write_table(
                    table, file, row_group_size=group_rows, compression="zstd", **writing
                )
            box = shapely.total_bounds(shapely.from_wkb(table["geometry"].to_pylist()))
            rows.append(self._listed("building", path, box.tolist(), assets))
        parquet.write_table(
            pyarrow.Table.from_pylist(rows), self.folder / release / "collections.parquet"
        )
        self.releases.append(release)
        links = [{"rel": "child", "href": f"{self.url}/{r}/catalog.json"} for r in self.releases]
        catalogue = {"type": "Catalog", "latest": release, "links": [{"rel": "root"}, *links]}
        (self.folder / "catalog.json").write_text(json.dumps(catalogue))
        return self

    def _listed(self, collection, path, box, hosts):
        copy = {"s3": {"href": f"s3://overturemaps-us-west-2/{path}"}}
        return {
            "type": "Feature",
            "collection": collection,
            "bbox": dict(zip(_SIDES, map(float, box), strict=True)),
            "assets": {h: {"href": f"{self.url}/{h}/{path}", "alternate": copy} for h in hosts},
        }

    def __call__(self, handler):
        for part, answer in self.broken.items():
            if part in handler.path:
                return answer(handler)
        if "list-type=2" not in handler.path:
            return files_in(self.folder, by_path=True)(handler)
        names = [
            f"<CommonPrefixes><Prefix>release/{r}/</Prefix></CommonPrefixes>"
            for r in sorted(self.releases)
        ]
        listing = f'<?xml version="1.0"?><ListBucketResult>{"".join(names)}</ListBucketResult>'
        return reply(listing.encode())(handler)
