"""data/raw: downloads, each with a record of its origin, date and checksum."""

import hashlib
import json
import shutil
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from ocpgeo.core.errors import DownloadError, OcpgeoError
from ocpgeo.core.model.mapdata import Source
from ocpgeo.core.runtime.atomic import replacing
from ocpgeo.core.runtime.checksums import sha256_of
from ocpgeo.core.runtime.notices import progress, warn

RAW_FORMAT = 1
_LONGEST_QUEUE_S = 900


@dataclass(frozen=True)
class Wanted:
    """One thing to download. `key` depends only on what is asked for, not on how."""

    kind: str
    key: str
    suffix: str
    origin: str
    credit: str
    description: str
    edition: int = 1  # of the request; a later one asks for more


@dataclass(frozen=True)
class Fetched:
    """A download whose origin, or credit, was known only once it had come."""

    content: bytes
    origin: str
    credit: str = ""


@dataclass(frozen=True)
class Stored:
    path: Path
    source: Source
    edition: int = 1


@dataclass(frozen=True)
class RawStore:
    folder: Path
    offline: bool = False
    refresh: bool = False
    queue: str = "download"  # runs that share a data folder and a queue take turns
    longest_queue_s: float = _LONGEST_QUEUE_S
    given_up: dict[str, str] = field(default_factory=dict)  # queues that held this run up, and why

    def get(self, wanted: Wanted, download: Callable[[], bytes | Fetched]) -> Stored:
        """The stored copy, else a new download. Earlier copies stay, so old plans can be traced."""
        if not self.refresh and (stored := self._find(wanted)):
            return stored
        if self.offline:
            raise DownloadError(
                f"{'/'.join(self.folder.parts[-2:])} has no {wanted.description}, and this run is "
                "offline."
            )
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            # The public servers require one request at a time.
            with FileLock(self.folder.parent / f".{self.queue}.lock", timeout=self.longest_queue_s):
                if not self.refresh and (stored := self._find(wanted)):
                    return stored
                progress(f"Downloading {wanted.description}")
                stored = self._keep(wanted, download())
                shutil.rmtree(self.unfinished(wanted), ignore_errors=True)
                return stored
        except Timeout:
            raise DownloadError("Another run is still downloading. Try again after it.") from None

    def unfinished(self, wanted: Wanted) -> Path:
        """Name the folder that holds the parts of a download until it is whole."""
        return self.folder.parent / "cache" / ".downloads" / f"{wanted.kind}_{wanted.key}"

    def edition_of(self, wanted: Wanted) -> int:
        """Tell which edition `get` would give, without a download or a look at the file."""
        try:
            record = json.loads(self._record_path(wanted).read_bytes())
            return wanted.edition if self.refresh else int(record.get("edition", 1))
        except (OSError, ValueError, TypeError, AttributeError):
            return wanted.edition

    def _record_path(self, wanted: Wanted) -> Path:
        return self.folder / wanted.kind / f"{wanted.key}.source.json"

    def _find(self, wanted: Wanted) -> Stored | None:
        record_path = self._record_path(wanted)
        if not record_path.exists():
            return None
        try:
            record = json.loads(record_path.read_bytes())
            if record["format"] > RAW_FORMAT:
                raise OcpgeoError(f"{record_path} is from a newer ocpgeo. Upgrade to use it.")
            path, source = record_path.with_name(record["file"]), Source(**record["source"])
            if source.credit and wanted.credit.startswith(source.credit):
                source = replace(source, credit=wanted.credit)  # it was stored with fewer notices
            stored = Stored(path, source, int(record.get("edition", 1)))
            if sha256_of(stored.path) == stored.source.sha256:
                return stored
        except (ValueError, KeyError, TypeError, FileNotFoundError):
            pass
        warn(f"The stored {wanted.description} is damaged or was edited, and is not used.")
        return None

    def _keep(self, wanted: Wanted, fetched: bytes | Fetched) -> Stored:
        if isinstance(fetched, bytes):
            fetched = Fetched(fetched, wanted.origin)
        content = fetched.content
        digest, today = hashlib.sha256(content).hexdigest(), datetime.now(UTC).date().isoformat()
        record_path = self._record_path(wanted)
        path = record_path.with_name(f"{wanted.key}.{today}.{digest[:8]}{wanted.suffix}")
        source = Source(wanted.kind, fetched.origin, today, digest, fetched.credit or wanted.credit)
        with replacing(path) as scratch:
            scratch.write_bytes(content)
        with replacing(record_path) as scratch:  # last, so that it never names a missing file
            record = {
                "format": RAW_FORMAT,
                "file": path.name,
                "source": asdict(source),
                "edition": wanted.edition,
            }
            scratch.write_text(json.dumps(record, indent=2), encoding="utf-8")
        return Stored(path, source, wanted.edition)


def box_key(bounds: tuple[float, ...]) -> str:
    return "_".join(f"{value:.5f}" for value in bounds)
