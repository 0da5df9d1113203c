"""A plan's answer, parted into the paragraphs that open the report."""

from typing import NamedTuple

from ocpgeo.core.registry import model_of
from ocpgeo.core.words import Summary
from ocpgeo.export.text import travel_wording, wording
from ocpgeo.export.text.shortfalls import shortfalls


class Opening(NamedTuple):
    """The sentences of each paragraph. Only a plan of guarantees has the first four."""

    shortfalls: list[str]
    headline: list[str]
    limits: list[str]  # what the headline does not cover
    notices: list[str]  # what must be done before the plan is used
    lead: list[str]
    rest: list[str]


def opening(summary: Summary) -> Opening:
    """Part the answer. Its sentences on travel are left to a section of their own."""
    model, travel = model_of(summary), travel_wording.sentences(summary)
    told = [sentence for sentence in wording.answer(summary) if sentence not in travel]
    if "guarantees" not in summary:
        return Opening([], [], [], [], told[:2], told[2:])
    headline = list(filter(None, [model.headline(summary)]))
    first = shortfalls(summary), headline, model.limits(summary), model.notices(summary)
    told = [sentence for sentence in told if not any(sentence in part for part in first)]
    return Opening(*first, told[:1], told[1:])
