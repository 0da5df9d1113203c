"""An HTTP server on loopback that answers as a test tells it to."""

import contextlib
import re
import socket
import sys
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import unquote_plus


class Server(ThreadingHTTPServer):
    """`answers` are used in turn, the last one for ever."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.connections = f"http://127.0.0.1:{self.server_port}", []
        self.greet = lambda connection: connection  # a test may wrap it in TLS
        self.answers, self.requests, self.sent_bytes = [reply(b"", 500)], [], 0
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.closing.set()
        self.shutdown()
        self.server_close()
        for connection in self.connections:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), OSError):  # a client that gives up is no fault
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self):
        self.request = self.server.greet(self.request)
        self.server.connections.append(self.request)
        super().setup()

    def do_GET(self):
        server = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.requests.append(
            SimpleNamespace(path=self.path, headers=self.headers, body=unquote_plus(body.decode()))
        )
        with contextlib.suppress(ConnectionError):
            (server.answers.pop(0) if len(server.answers) > 1 else server.answers[0])(self)

    do_POST = do_GET

    def log_message(self, *_):
        pass


def reply(content, status=200, headers=()):
    def answer(handler):
        handler.send_response(status)
        for name, value in ({"Content-Length": len(content)} | dict(headers)).items():
            handler.send_header(name, str(value))
        handler.end_headers()
        handler.server.sent_bytes += len(content)
        handler.wfile.write(content)

    return answer


def cut_short(content):
    headers = {"Content-Length": len(content), "Connection": "close"}
    return reply(content[: len(content) // 2], headers=headers)


def stall(handler):
    handler.server.closing.wait(20)


def trickle(handler):
    reply(b"", headers={"Content-Length": 10_000})(handler)
    for _ in range(400):
        handler.wfile.write(b" ")
        if handler.server.closing.wait(0.05):
            return


def files_in(folder, by_path=False):
    """Like an object store: byte ranges, and 404 for what is not there."""

    def answer(handler):
        path = folder / (handler.path[1:] if by_path else handler.path.rpartition("/")[2])
        if not path.is_file():
            return reply(b"<?xml version='1.0'?><Error>NoSuchKey</Error>", 404)(handler)
        content = path.read_bytes()
        tag = {"ETag": f'"{zlib.crc32(content)}"'}
        # Azure ignores a range that counts from the end, and sends the whole file.
        if not (span := re.fullmatch(r"bytes=(\d+)-(\d+)", handler.headers.get("Range", ""))):
            return reply(content, 200, tag)(handler)
        first, last = int(span[1]), min(int(span[2]), len(content) - 1)
        tag["Content-Range"] = f"bytes {first}-{last}/{len(content)}"
        return reply(content[first : last + 1], 206, tag)(handler)

    return answer
