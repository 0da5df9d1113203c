"""A stand-in for Overpass that admits and refuses queries as its dispatcher does."""

import json
import re

from tests.support.servers import reply

_DISPATCHER = (
    "runtime error: open64: 0 Success /osm3s_osm_base Dispatcher_Client::request_read_and_idx::"
)
TOO_BUSY = _DISPATCHER + "timeout. The server is probably too busy to handle your request."
RATE_LIMITED = _DISPATCHER + "rate_limited. Please check /api/status for your quota."


def error_page(reason, status):
    page = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE html>\n<html><body><p>A licence.</p>\n'
        f'<p><strong style="color:#FF0000">Error</strong>: {reason} </p></body></html>'
    )
    return reply(page.encode(), status)


class Overpass:
    """An answer for a `Server`. Its clock is the sum of the client's pauses."""

    def __init__(self, content, busy_s=0, free_mib=12_000, needs_mib=1):
        self.content, self.busy_s, self.free_mib, self.needs_mib = (
            content,
            busy_s,
            free_mib,
            needs_mib,
        )
        self.asked, self.declared_mib = [], []

    def __call__(self, handler):
        now_s, query = sum(handler.server.pauses_s), handler.server.requests[-1].body
        settings = {"timeout": 180, "maxsize": 512 << 20}
        settings |= {key: int(value) for key, value in re.findall(r"\[(\w+):(\d+)\]", query)}
        lately = [
            at_s
            for at_s, text in self.asked
            if text == query and now_s - at_s <= settings["timeout"]
        ]
        self.asked.append((now_s, query))
        self.declared_mib.append(memory_mib := settings["maxsize"] >> 20)
        if len(lately) >= 3:
            return error_page(_DISPATCHER + "duplicate_query", 200)(handler)
        if now_s < self.busy_s or memory_mib > self.free_mib / 2:
            return error_page(TOO_BUSY, 504)(handler)
        if memory_mib < self.needs_mib:
            remark = f"runtime error: Query run out of memory using about {memory_mib} MB of RAM."
            return reply(json.dumps({"elements": [], "remark": remark}).encode())(handler)
        return reply(self.content)(handler)
