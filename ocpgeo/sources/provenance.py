"""The record of where a user's file came from, by which a change to it is noticed."""

import hashlib
from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel

from ocpgeo.core.model.mapdata import Source
from ocpgeo.core.recipe import UserFile
from ocpgeo.core.runtime.checksums import sha256_of
from ocpgeo.sources.formats.text import is_geodatabase, require_file


def local_source(path: Path, kind: str, credit: str = "") -> Source:
    """The checksum covers companions, such as a Shapefile's .dbf."""
    if is_geodatabase(path):  # a folder, whose lock files come and go
        tables = "".join(map(sha256_of, sorted(path.glob("*.gdbtabl[ex]"))))
        digest = hashlib.sha256(tables.encode()).hexdigest()
    else:
        digest = sha256_of(require_file(path))
    endings = (".dbf", ".shx", ".prj", ".cpg", ".tfw", ".hdr", f"{path.suffix}.aux.xml")
    companions = [path.with_suffix(case) for e in endings for case in (e, e.upper())]
    companions.append(path.with_name(path.name + "-wal"))  # a GeoPackage still open in QGIS
    if extra := [sha256_of(file) for file in companions if file.is_file()]:
        digest = hashlib.sha256("".join([digest, *extra]).encode()).hexdigest()
    saved = datetime.fromtimestamp(path.stat().st_mtime, UTC).date().isoformat()
    return Source(kind, path.name, saved, digest, credit)


def files_in(section: BaseModel) -> list[tuple[str, Path]]:
    """List a recipe section's files by key. Found by type, so that no new key is overlooked."""
    given = [
        (k, one) for k, value in section for one in (value if type(value) is list else [value])
    ]
    return [
        (key, item.file if isinstance(item, UserFile) else item)
        for key, item in given
        if isinstance(item, UserFile) or (isinstance(item, Path) and not item.is_dir())
    ]


def sources_in(section: BaseModel, kind: str | None = None) -> list[Source]:
    return [local_source(path, kind or key) for key, path in files_in(section)]
