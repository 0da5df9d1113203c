"""Stages that run only when their inputs, their settings or the code have changed."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from ocpgeo.core.model.mapdata import Source
from ocpgeo.core.runtime.atomic import replacing
from ocpgeo.core.runtime.memory import release_freed_memory
from ocpgeo.core.runtime.notices import (
    ColumnRead,
    collect_columns,
    collect_warnings,
    progress,
    warn,
)
from ocpgeo.pipeline import codec

T = TypeVar("T")
Notes = tuple[Sequence[str], Sequence[ColumnRead]]  # the warnings given, and the columns read

_KEPT_PER_STAGE = 4


@cache
def code_version() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*")):
        if path.suffix in (".py", ".js", ".css", ".html"):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def fingerprint(*parts: object) -> str:
    def plain(part: object) -> object:
        return part.model_dump(mode="json") if isinstance(part, BaseModel) else str(part)

    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()[:24]


@contextmanager
def noting() -> Iterator[Notes]:
    with collect_warnings() as warnings, collect_columns() as columns:
        yield warnings, columns


@dataclass(kw_only=True)
class Stage(Generic[T]):
    """A value that is computed, or loaded from `folder`, when it is first asked for."""

    name: str
    compute: Callable[[], T]
    folder: Path | None = None  # None for a stage too quick to be worth storing
    activity: str = ""  # told to the user while it runs
    settings: object = None
    remark: str = ""  # a warning that it gives. It is part of its key, but not of what it holds
    own_sources: Sequence[Source] = ()
    needs: Sequence["Stage[Any]"] = ()
    worth_keeping: Callable[[T], bool] | None = None  # None: always
    seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)
    columns: list[ColumnRead] = field(default_factory=list)  # of its own files and earlier stages'
    _known: list[T] = field(default_factory=list)

    @classmethod
    def given(
        cls,
        value: T,
        name: str,
        identity: object = None,
        sources: Sequence[Source] = (),
        notes: Notes = ((), ()),
    ) -> "Stage[T]":
        """Wrap a value that had to be read in order to know its identity."""
        stage = cls(name=name, compute=lambda: value, settings=identity, own_sources=sources)
        stage.warnings, stage.columns, stage._known = list(notes[0]), list(notes[1]), [value]
        return stage

    @cached_property
    def key(self) -> str:
        checksums = [source.sha256 for source in self.own_sources]
        return fingerprint(
            code_version(), self.settings, self.remark, checksums, [need.key for need in self.needs]
        )

    @property
    def lineage(self) -> list["Stage[Any]"]:
        """Every stage that this one rests on, then itself."""
        stages = [*(stage for need in self.needs for stage in need.lineage), self]
        return list({id(stage): stage for stage in stages}.values())

    @property
    def sources(self) -> list[Source]:
        return list(dict.fromkeys(source for stage in self.lineage for source in stage.own_sources))

    # Not a cached_property: on Python 3.11 that holds one lock for all stages of all threads.
    @property
    def value(self) -> T:
        if not self._known:
            self._known.append(self._load_or_compute())
            release_freed_memory()
        return self._known[0]

    def _load_or_compute(self) -> T:
        path = self.folder / self.name / f"{self.key}.npz" if self.folder else None
        if path is not None and (stored := codec.load_if_whole(path)):
            path.touch()
            value: T = stored[0]
            self.warnings, self.columns = stored[1:]
            for message in self.warnings:
                warn(message)
            return value
        for need in self.needs:
            _ = need.value
        if self.activity:
            progress(self.activity)
        started = time.perf_counter()
        with noting() as (own, columns):
            if self.remark:
                warn(self.remark)
            value = self.compute()
        self.seconds = time.perf_counter() - started
        self.warnings = list(
            dict.fromkeys([*(w for need in self.needs for w in need.warnings), *own])
        )
        every = [*(column for need in self.needs for column in need.columns), *columns]
        by_name = {(c["file"], c["column"], c["read_as"]): c for c in every}
        by_name |= {(c["file"], c["column"], c["read_as"]): c for c in every if c["unit"]}
        self.columns = list(by_name.values())
        if path is not None and (self.worth_keeping is None or self.worth_keeping(value)):
            self._store(path, value)
        return value

    def _store(self, path: Path, value: T) -> None:
        with replacing(path) as scratch:
            codec.save([value, self.warnings, self.columns], scratch)
        newest_first = sorted(path.parent.iterdir(), key=lambda file: -file.stat().st_mtime)
        for stale in newest_first[_KEPT_PER_STAGE:]:
            stale.unlink()
