"""Overture's releases, and the files of buildings that each one has."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pyarrow
from pyarrow import parquet

from ocpgeo.core.errors import DownloadError
from ocpgeo.core.geometry.area import Bounds
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.sources.download.web import Service, fetch

OVERTURE = Service("Overture", "OCPGEO_OVERTURE_URL", ("https://stac.overturemaps.org",), 20)
_BUCKET_URL = "https://overturemaps-us-west-2.s3.amazonaws.com"
_RELEASE = re.compile(r"(\d{4}-\d\d-\d\d)\.(\d+)")
_MOST_RELEASES = 3
WORLD = (-180.0, -90.0, 180.0, 90.0)


@dataclass(frozen=True)
class DataFile:
    urls: list[str]  # of its copies
    box: Bounds


def releases(deadline: Deadline, service: Service = OVERTURE) -> list[str]:
    """Name the newest releases, from the catalogue or else from the listing of the files."""
    try:
        found = _in_catalogue(
            fetch(service, "/catalog.json", check=_in_catalogue, deadline=deadline).content
        )
    except DownloadError as error:
        bucket = replace(service, default_urls=(_BUCKET_URL,), pauses_s=())
        wishes = {"list-type": 2, "prefix": "release/", "delimiter": "/"}
        try:
            found = _named_in(
                fetch(bucket, "/", params=wishes, check=_named_in, deadline=deadline).content
            )
        except DownloadError:
            raise error from None
    return found[:_MOST_RELEASES]


def _in_catalogue(content: bytes) -> list[str]:
    try:
        catalogue = json.loads(content)
        children = [link for link in catalogue.get("links", []) if link.get("rel") == "child"]
        return _named_in(repr([catalogue.get("latest"), children]))
    except (TypeError, AttributeError, RecursionError):
        raise ValueError("it is not a catalogue") from None


def _named_in(text: str | bytes) -> list[str]:
    found = {(date, int(repair)) for date, repair in _RELEASE.findall(str(text))}
    if not found:
        raise ValueError("it names no release")
    return [f"{date}.{repair}" for date, repair in sorted(found, reverse=True)]


def building_files(release: str, deadline: Deadline, service: Service = OVERTURE) -> list[DataFile]:
    """List a release's files of buildings, in all the world."""
    content = fetch(service, f"/{release}/collections.parquet", deadline=deadline).content
    try:
        index = parquet.ParquetFile(pyarrow.BufferReader(content))
        names = [
            name for name in ("collection", "bbox", "assets") if name in index.schema_arrow.names
        ]
        rows = index.read(names, use_threads=False).to_pylist()
        files = [_file_of(row) for row in rows if _has_buildings(row)]
    except (pyarrow.ArrowException, OSError, KeyError, TypeError, ValueError):
        raise DownloadError(f"The index of Overture's release {release} is damaged.") from None
    if not files or not all(file.urls for file in files):
        raise DownloadError(f"The index of Overture's release {release} lacks its buildings.")
    return files


def _has_buildings(row: dict[str, Any]) -> bool:
    if row.get("collection"):
        return bool(row["collection"] == "building")
    return any("type=building/" in text for text in _texts_in(row.get("assets")))


def _file_of(row: dict[str, Any]) -> DataFile:
    """Take every address among the assets, since the keys that hold them have changed before."""
    texts = list(_texts_in(row.get("assets")))
    urls = [text for text in texts if re.match("https?://", text)] or [
        re.sub("^s3://([^/]+)", r"https://\1.s3.amazonaws.com", text)
        for text in texts
        if text.startswith("s3://")
    ]
    box = row.get("bbox")
    return DataFile(urls, (box["xmin"], box["ymin"], box["xmax"], box["ymax"]) if box else WORLD)


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(each)
