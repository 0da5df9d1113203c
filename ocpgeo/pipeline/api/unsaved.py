"""A plan that was made in memory, and the writing of it."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ocpgeo.core.errors import InputError
from ocpgeo.core.recipe import check_name
from ocpgeo.core.runtime.notices import collect_warnings
from ocpgeo.export.result.folders import recover
from ocpgeo.export.result.results import Result
from ocpgeo.pipeline.locks import alone_in
from ocpgeo.pipeline.overview import Run, write_overview
from ocpgeo.pipeline.publish import network_result, publish, result_of
from ocpgeo.pipeline.results import Draft


@dataclass(frozen=True)
class Unsaved:
    draft: Draft
    usual_folder: Path  # its area's

    def network(self) -> Result:
        return network_result(self.draft.travel)

    def save(self, folder: Path | None, name: str) -> Path:
        if check_name(name, "a plan").lower() == "network" or "." in name:
            raise InputError(f"A plan cannot be called '{name}'. Give it another name.")
        draft, folder = self.draft.renamed(name), folder or self.usual_folder
        travel, at_hand = draft.travel, dict[str, Result]()
        with collect_warnings(), alone_in(travel.folder):
            recover(folder)
            publish(
                folder,
                [(draft.with_files(), draft.key)],
                travel if travel.base.map else None,
                at_hand,
                None,
            )
            read = partial(result_of, folder=folder, at_hand=at_hand)
            write_overview(draft.named, folder, read, Run([name], [name], {}))
        return folder / name
