"""Result folders that are replaced whole or not at all, and never lose a user's work.

A manifest lists what ocpgeo wrote, with checksums. Any other file is the user's.
"""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ocpgeo.core.runtime.atomic import exchange, move, replacing
from ocpgeo.core.runtime.checksums import sha256_of
from ocpgeo.core.runtime.notices import warn
from ocpgeo.core.runtime.parallel import parallel_map

MANIFEST = ".manifest.json"


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        return manifest if isinstance(manifest["files"], dict) else {"files": {}}
    except (OSError, ValueError, KeyError, TypeError):
        return {"files": {}}


def _is_ours(path: Path, checksums: Any) -> bool:
    return path.is_file() and not path.is_symlink() and sha256_of(path) in str(checksums).split()


def is_as_written(folder: Path, name: str) -> bool:
    """Whether one of a folder's files is as ocpgeo wrote it."""
    return _is_ours(folder / name, read_manifest(folder)["files"].get(name))


def is_intact(folder: Path, key: str | None = None) -> bool:
    """Whether every file is as it was written, and from the inputs `key` if that is given."""
    manifest = read_manifest(folder)
    return (
        bool(manifest["files"])
        and key in (None, manifest.get("key"))
        and all(_is_ours(folder / name, checksum) for name, checksum in manifest["files"].items())
    )


def require_closed(folder: Path) -> None:
    """Stop if a program holds one of a folder's results open, before any of them is replaced."""
    for name in read_manifest(folder)["files"]:
        if (path := folder / name).is_file():
            move(path, path)


def _write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    with replacing(folder / MANIFEST) as scratch:
        scratch.write_text(json.dumps(manifest, indent=1), encoding="utf-8")


def _spare_name(path: Path, *folders: Path) -> str:
    number = 1
    while True:
        name = f"{path.stem}.edited{'' if number == 1 else f'-{number}'}{path.suffix}"
        if not any(os.path.lexists(folder / name) for folder in folders):
            return name
        number += 1


def _copy(source: Path, target: Path) -> None:
    if source.is_dir() and not source.is_symlink():
        shutil.copytree(source, target, symlinks=True)
    else:
        shutil.copy2(source, target, follow_symlinks=False)


def recover(area_folder: Path) -> None:
    """Finish or undo what a killed run left. The caller holds the area's lock."""
    for old in area_folder.glob(".old-*"):
        folder = old.with_name(old.name.removeprefix(".old-"))
        if folder.exists():
            shutil.rmtree(old)
        else:
            move(old, folder)
    for leftover in area_folder.glob(".partial-*"):
        shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()


@contextmanager
def _staging(parent: Path, name: str) -> Iterator[Path]:
    staging = parent / f".partial-{name}"
    staging.mkdir(parents=True)
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _checksums(folder: Path) -> dict[str, str]:
    def settled(path: Path) -> tuple[str, str]:
        with path.open("r+b") as file:
            os.fsync(file.fileno())
        return path.name, sha256_of(path)

    return dict(parallel_map(settled, sorted(folder.iterdir()), batch=1))


@contextmanager
def replacing_folder(folder: Path, notes: dict[str, Any]) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `folder`. `notes` go into its manifest."""
    with _staging(folder.parent, folder.name) as staging:
        yield staging
        _write_manifest(staging, notes | {"files": _checksums(staging)})
        written = read_manifest(folder)["files"]
        for path in sorted(folder.iterdir()) if folder.exists() else ():
            if path.name == MANIFEST or _is_ours(path, written.get(path.name)):
                continue
            name = path.name
            if (staging / name).exists():
                name = _spare_name(path, folder, staging)
                warn(f"{path} was edited. Your version is kept as {name}.")
            _copy(path, staging / name)
        if folder.exists() and exchange(staging, folder):
            return
        # Two steps, between which a kill leaves the old folder for `recover` to put back.
        old = folder.with_name(f".old-{folder.name}")
        if folder.exists():
            move(folder, old)
        try:
            move(staging, folder)
        finally:
            if old.exists() and not folder.exists():
                move(old, folder)
        shutil.rmtree(old, ignore_errors=True)


@contextmanager
def replacing_files(folder: Path, notes: dict[str, Any]) -> Iterator[Path]:
    """Yield an empty folder whose files then replace their namesakes in `folder`, one by one."""
    with _staging(folder, ".files") as staging:
        yield staging
        written, new = read_manifest(folder)["files"], _checksums(staging)
        # Until all are moved, either version of a file is ours.
        either = {name: f"{written.get(name, '')} {checksum}" for name, checksum in new.items()}
        _write_manifest(folder, {"files": either})
        for name in new:
            path = folder / name
            log = path.with_name(f"{name}-wal")  # QGIS keeps unsaved GeoPackage edits here
            if path.exists() and (
                not _is_ours(path, written.get(name)) or (log.exists() and log.stat().st_size)
            ):
                spare = _spare_name(path, folder)
                move(path, folder / spare)
                if log.exists():
                    move(log, folder / f"{spare}-wal")
                warn(f"{path} was edited. Your version is kept as {spare}.")
            move(staging / name, path)
        _write_manifest(folder, notes | {"files": new})
