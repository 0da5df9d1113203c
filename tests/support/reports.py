"""Reading report.html without a browser."""

import base64
import re
import zlib


def report_text(folder):
    """Give the page, followed by the data that its map is drawn from."""
    page = (folder / "report.html").read_text("utf-8")
    (packed,) = re.findall(r'id="data">([^<]*)</script>', page)
    return page + zlib.decompress(base64.b64decode(packed)).decode()
