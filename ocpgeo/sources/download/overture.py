"""Overture's building footprints: from each of its files, only the rows that the area needs."""

import io
import json
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow
import shapely
from pyarrow import parquet

from ocpgeo.core.errors import DownloadError
from ocpgeo.core.geometry.area import Area, Bounds
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.core.runtime.notices import progress
from ocpgeo.sources.download.overture_index import OVERTURE, DataFile, building_files, releases
from ocpgeo.sources.download.raw_store import Fetched, RawStore, Stored, Wanted, box_key
from ocpgeo.sources.download.remote_file import Cursor, RemoteFile
from ocpgeo.sources.download.web import Service

OVERTURE_CREDIT = (
    "Footprints © OpenStreetMap contributors, Overture Maps Foundation; ODbL. They include data by "
    "Microsoft, Google, Esri Community Maps and others: docs.overturemaps.org/attribution"
)
# What is stored. A column that a release lacks, or has in another form, is left empty.
_COLUMNS = pyarrow.schema(
    {
        "id": pyarrow.string(),
        "geometry": pyarrow.binary(),
        "height": pyarrow.float64(),
        "num_floors": pyarrow.float64(),
        "min_height": pyarrow.float64(),
        "min_floor": pyarrow.float64(),
        "level": pyarrow.int64(),
        "is_underground": pyarrow.bool_(),
        "class": pyarrow.string(),
    }
)
_GEO = {
    "version": "1.0.0",
    "primary_column": "geometry",
    "columns": {"geometry": {"encoding": "WKB", "geometry_types": []}},
}


def download_footprints(area: Area, store: RawStore, deadline: Deadline) -> Stored:
    """Download the footprints in and around an area, as GeoParquet, and note their release."""
    key, told = box_key(area.reach), "footprints of the area"
    wanted = Wanted("footprints", key, ".parquet", OVERTURE.public_url, OVERTURE_CREDIT, told)
    download = partial(
        _newest, area.reach_boxes(), store.unfinished(wanted), deadline, store.refresh
    )
    return store.get(wanted, download)


def _newest(boxes: list[Bounds], kept_in: Path, deadline: Deadline, is_refresh: bool) -> Fetched:
    """Read the newest release that is whole and has buildings here: one has lacked a whole city."""
    failures, empty = list[DownloadError](), list[Fetched]()
    for release in releases(deadline):
        if failures or empty:
            progress(f"Trying Overture's earlier release {release}")
        try:
            files = [file for file in building_files(release, deadline) if _meets(file.box, boxes)]
            tables = [table for file in files for table in _rows_of(file, boxes, kept_in, deadline)]
        except DownloadError as error:
            if deadline.seconds_left <= 0:
                raise
            failures.append(error)
            continue
        table = pyarrow.concat_tables([_COLUMNS.empty_table(), *tables])
        if len(table):
            return _written(table, release)
        empty.append(_written(table, release))
    # Stored, an empty table stands until the next refresh, so it must be beyond doubt.
    if failures:
        raise failures[0]
    if is_refresh:
        raise DownloadError("Overture's present releases have none here.")
    return empty[0]


def _written(table: pyarrow.Table, release: str) -> Fetched:
    file, notes = io.BytesIO(), {"geo": json.dumps(_GEO), "overture_release": release}
    parquet.write_table(table.replace_schema_metadata(notes), file, compression="zstd")
    return Fetched(file.getvalue(), f"{OVERTURE.public_url}/{release}")


def open_data_file(service: Service, kept_in: Path | None, deadline: Deadline) -> RemoteFile:
    remote = RemoteFile(service, "", "a Parquet file", (b"PAR1",), kept_in, deadline)
    if not remote.size:
        raise DownloadError("A file in Overture's index is missing (HTTP 404).")
    return remote


def _rows_of(
    file: DataFile, boxes: list[Bounds], kept_in: Path, deadline: Deadline
) -> list[pyarrow.Table]:
    """Read one file's rows in the boxes, from the first of its copies that can be read."""
    failures = []
    for url in file.urls:
        try:
            return _rows_in(open_data_file(OVERTURE.at(url), kept_in, deadline), boxes)
        except DownloadError as error:
            failures.append(error)
    raise failures[0]


def _rows_in(remote: RemoteFile, boxes: list[Bounds]) -> list[pyarrow.Table]:
    """Fetch the groups of rows that may reach into the boxes. A lost one is a block of houses."""
    failures, tables = list[BaseException](), []
    try:
        file = parquet.ParquetFile(Cursor(remote, failures), pre_buffer=False)
        names = [name for name in _COLUMNS.names if name in file.schema_arrow.names]
        if "geometry" not in names:
            raise ValueError("it has no geometry")
        for number in range(file.num_row_groups):
            group = file.metadata.row_group(number)
            columns = [group.column(at) for at in range(group.num_columns)]
            if _meets(_box_of(columns), boxes):
                remote.read(*_span_of([c for c in columns if c.path_in_schema in names]))
                tables.append(_within(file.read_row_group(number, names, use_threads=False), boxes))
    except (
        pyarrow.ArrowException,
        shapely.errors.ShapelyError,
        OSError,
        ValueError,
        TypeError,
    ) as error:
        if not failures:
            remote.forget()
            raise DownloadError(
                f"Overture sent a file that cannot be read: {str(error)[:200].rstrip('. ')}."
            ) from None
    if failures:
        raise failures[0]
    return tables


def _box_of(columns: list[parquet.ColumnChunkMetaData]) -> Bounds:
    """Find the box of a group of rows. A side that has no statistics is unbounded."""
    known = {
        c.path_in_schema: c.statistics for c in columns if c.statistics and c.statistics.has_min_max
    }
    west, south = (known[n].min if n in known else -np.inf for n in ("bbox.xmin", "bbox.ymin"))
    east, north = (known[n].max if n in known else np.inf for n in ("bbox.xmax", "bbox.ymax"))
    return west, south, east, north


def _span_of(columns: list[parquet.ColumnChunkMetaData]) -> tuple[int, int]:
    """Find the start and length of the bytes that hold these columns, to ask for them at once."""
    starts = [column.dictionary_page_offset or column.data_page_offset for column in columns]
    stop = max(start + c.total_compressed_size for start, c in zip(starts, columns, strict=True))
    return min(starts), stop - min(starts)


def _meets(box: Bounds, boxes: list[Bounds]) -> bool:
    west, south, east, north = box
    return any(west <= e and w <= east and south <= n and s <= north for w, s, e, n in boxes)


def _within(table: pyarrow.Table, boxes: list[Bounds]) -> pyarrow.Table:
    outlines = shapely.from_wkb(table["geometry"].to_pylist(), on_invalid="ignore")
    found = shapely.STRtree(outlines).query([shapely.box(*box) for box in boxes])[1]
    table = table.take(np.unique(found))
    return pyarrow.table([_column(table, field) for field in _COLUMNS], schema=_COLUMNS)


def _column(table: pyarrow.Table, field: pyarrow.Field) -> pyarrow.Array:
    if field.name == "geometry":  # which may have an extension's type
        return pyarrow.array(table["geometry"].to_pylist(), field.type)
    try:
        return table[field.name].cast(field.type)
    except (KeyError, pyarrow.ArrowException):
        return pyarrow.nulls(len(table), field.type)
