"""`ocpgeo doctor`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ocpgeo.cli.plan import Data
from ocpgeo.cli.terminal import print_table, printable
from ocpgeo.core.errors import OcpgeoError
from ocpgeo.core.runtime.notices import listed


def doctor(
    data: Data = Path("data"),
    solver: Annotated[str, Option(metavar="NAME", help="The PuLP solver to try.")] = "HiGHS",
    offline: Annotated[bool, Option("--offline", help="Ask no web service.")] = False,
) -> None:
    """Check the solver, the folders and each web service, and say what works."""
    from ocpgeo.pipeline.checkup import check_up

    findings = check_up(data.expanduser(), solver, offline)
    print_table(
        [
            {
                "check": finding.about,
                "of": finding.subject,
                "seconds": f"{finding.seconds:.1f}",
                "result": "; ".join(filter(None, ["works", finding.remark]))
                if finding.works
                else "FAILS",
            }
            for finding in findings
        ]
    )
    for finding in findings:
        if not finding.works:
            print(printable(f"{finding.about}: {finding.remark}"))
    working = {finding.about for finding in findings if finding.works}  # one server is enough
    if failing := list(dict.fromkeys(f.about for f in findings if f.about not in working)):
        raise OcpgeoError(f"These do not work: {listed(failing)}.")
    print("No web service was asked. The rest works." if offline else "All that a run needs works.")
