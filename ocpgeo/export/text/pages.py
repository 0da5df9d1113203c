"""Filling in the template of a page."""

from functools import cache
from importlib import resources
from typing import Any

import jinja2

from ocpgeo.core import words
from ocpgeo.core.runtime.notices import counted
from ocpgeo.export.drawing import palette
from ocpgeo.export.text import wording


@cache
def _templates(package: str) -> jinja2.Environment:
    def source(name: str) -> str:
        return (resources.files(package) / name).read_text("utf-8")

    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(source),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.globals.update(words=words, wording=wording, counted=counted, palette=palette)
    return templates


def rendered(package: str, template: str, **values: Any) -> bytes:
    """Render one of a package's templates. Every value is escaped unless it is `Markup`."""
    return _templates(package).get_template(template).render(**values).encode(errors="replace")
