"""A large file on a web server, read by ranges, with what was fetched kept for the next run."""

import hashlib
import io
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from ocpgeo.core.errors import DownloadError
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.sources.download.web import NO_DEADLINE, Reply, Service, fetch

_BLOCK_BYTES = 1 << 16
_DIGEST_BYTES = 8
_BLOCKS_AT_ONCE = 16  # so that a slow line loses little when its time is up


class RemoteFile:
    """Range requests through `fetch`, which tells a missing file from an outage.

    A missing file has a `size` of 0. `marks` are the ways in which a file of its `kind` may start.
    """

    def __init__(
        self,
        service: Service,
        path: str,
        kind: str,
        marks: tuple[bytes, ...],
        kept_in: Path | None = None,
        deadline: Deadline = NO_DEADLINE,
    ) -> None:
        self._service, self._path, self._deadline = service, path, deadline
        self._blocks: dict[int, bytes] = {}
        self._kept_in, self._version, self.size = None, ("", ""), 0

        def check(content: bytes) -> None:
            if not content.startswith(marks):
                raise ValueError(f"it is not {kind}")

        reply = self._ask(0, 0, check=check, also_accept=(404,))
        if reply.status == 404:
            return
        self._version = _version_of(reply)
        self._take(reply, 0, 0)
        if kept_in is not None:  # a file that has changed since gets another folder
            named = repr((reply.origin, self._version, self.size)).encode()
            self._kept_in = kept_in / hashlib.sha256(named + self._blocks[0]).hexdigest()[:16]

    def read(self, start: int, count: int) -> bytes:
        stop = min(start + count, self.size)
        wanted = range(start // _BLOCK_BYTES, -(-stop // _BLOCK_BYTES))
        missing = [block for block in wanted if not self._has(block)]
        while missing:
            first, last = missing[0], max(b for b in missing if b < missing[0] + _BLOCKS_AT_ONCE)
            self._take(self._ask(first, last), first, last)
            self._keep(range(first, last + 1))
            missing = [block for block in missing if block not in self._blocks]
        skip = start % _BLOCK_BYTES
        return b"".join(self._blocks[block] for block in wanted)[skip : skip + max(stop - start, 0)]

    def forget(self) -> None:
        """Drop what was kept of a file that turned out to be damaged."""
        if self._kept_in:
            shutil.rmtree(self._kept_in, ignore_errors=True)

    def _ask(self, first: int, last: int, **options: Any) -> Reply:
        span = f"bytes={first * _BLOCK_BYTES}-{(last + 1) * _BLOCK_BYTES - 1}"
        headers = {"Range": span, "Accept-Encoding": "identity"}
        return fetch(self._service, self._path, headers=headers, deadline=self._deadline, **options)

    def _take(self, reply: Reply, first: int, last: int) -> None:
        start, stop = first * _BLOCK_BYTES, (last + 1) * _BLOCK_BYTES
        total = reply.headers.get("Content-Range", "").rpartition("/")[2]
        if reply.status == 200:  # the server ignores ranges
            first, size = 0, len(reply.content)
        elif total.isdecimal() and len(reply.content) == min(stop, int(total)) - start:
            size = int(total)
        else:
            raise DownloadError(f"{self._service.name} sent only part of what was asked.")
        if self.size and (size, _version_of(reply)) != (self.size, self._version):
            raise DownloadError(f"{self._service.name} changed a file while it was being read.")
        self.size = size
        for block, offset in enumerate(range(0, len(reply.content), _BLOCK_BYTES), first):
            self._blocks[block] = reply.content[offset : offset + _BLOCK_BYTES]

    def _has(self, block: int) -> bool:
        if block not in self._blocks and self._kept_in:
            with suppress(OSError):
                content = (self._kept_in / str(block)).read_bytes()
                if _digest(content[_DIGEST_BYTES:]) == content[:_DIGEST_BYTES]:
                    self._blocks[block] = content[_DIGEST_BYTES:]
        return block in self._blocks

    def _keep(self, blocks: range) -> None:
        if self._kept_in:
            with suppress(OSError):  # it only saves time
                self._kept_in.mkdir(parents=True, exist_ok=True)
                for block in blocks:
                    content = self._blocks[block]
                    (self._kept_in / str(block)).write_bytes(_digest(content) + content)


def _version_of(reply: Reply) -> tuple[str, str]:
    return reply.headers.get("ETag", ""), reply.headers.get("Last-Modified", "")


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:_DIGEST_BYTES]


class Cursor(io.RawIOBase):
    """A remote file as libraries take one. They cannot pass an error on, so it is kept here."""

    def __init__(self, remote: RemoteFile, failures: list[BaseException]) -> None:
        self._remote, self._failures = remote, failures
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._remote.size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        if self._failures:
            return b""
        try:
            content = self._remote.read(self._position, self._remote.size if size < 0 else size)
        except BaseException as error:
            self._failures.append(error)
            return b""
        self._position += len(content)
        return content
