"""privacy.html, the annex to an impact assessment; and public.html, the map to publish."""

from ocpgeo.core.model.audit import Audit
from ocpgeo.core.model.plans import Layout
from ocpgeo.core.registry import model_of
from ocpgeo.export.drawing.sketch import Backdrop
from ocpgeo.export.privacy.annex import annex
from ocpgeo.export.privacy.public import public_page
from ocpgeo.export.result.results import Result
from ocpgeo.export.text import reasons


def privacy_files(
    plan: Result, backdrop: Backdrop, layout: Layout, audit: Audit
) -> dict[str, bytes]:
    assert audit.unknown_in_view is not None
    purposes = reasons.purposes(layout, audit, model_of(plan.summary).measure(plan.summary))
    unknown = backdrop.frame.unproject(audit.unknown_in_view)
    return {
        "privacy.html": annex(plan, backdrop, purposes, unknown),
        "public.html": public_page(plan, backdrop),
    }
