"""Putting the findings on a script's several forms into one record, with a block for each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from platecheck.examine.causes import Cause
from platecheck.examine.inputs.sources import Form
from platecheck.examine.report import BACKEND
from platecheck.output.findings import Answer, Record
from platecheck.output.rows import Check


def record_forms(
    record: Record, forms: Sequence[Form], works: Mapping[int, Callable[[Record], None]]
) -> None:
    """Examine each form that has a work under its index, and say why the others have none."""
    notes = {}
    for number, form in enumerate(forms, 1):
        record.answers.append(Answer(f"Form {number}", f"The form{form.place}."))
        if number - 1 in works:
            own = Record()
            works[number - 1](own)
            _take_over(record, own, number)
            notes[number] = own.notes
        else:
            _record_obstacle(record, form)
    record.notes += _merged(notes)


def _take_over(record: Record, own: Record, number: int) -> None:
    """Add all of one form's record but its notes."""
    record.inputs |= own.inputs
    record.versions |= own.versions
    record.answers += own.answers
    own.findings.pictures = {
        slot: replace(picture, slot=f"{slot} {number}", title=f"Form {number}: {picture.title}")
        for slot, picture in own.findings.pictures.items()
    }
    record.findings.add(own.findings)
    for file, (title, table) in own.tables.items():
        earlier = [record.tables[file][1]] if file in record.tables else []
        joined = pd.concat([*earlier, table.assign(form=number)], ignore_index=True)
        record.tables[file] = title, joined


def _record_obstacle(record: Record, form: Form) -> None:
    record.findings.checks.append(
        Check(
            form.name,
            "consistency",
            BACKEND,
            quantity="form",
            verdict="inconclusive",
            code=Cause.FORM_NOT_EXAMINED,
            reason=f"the form{form.place} is not examined: {form.obstacle}",
        )
    )
    record.answers.append(Answer("Examined?", f"No: {form.obstacle}.", "inconclusive"))


def _merged(notes: Mapping[int, Sequence[str]]) -> list[str]:
    """Give each note its form's number. One that holds for all forms is given once, and last."""
    first = next(iter(notes.values()))
    shared = [note for note in first if all(note in own for own in notes.values())]
    if len(notes) == 1:
        shared = []
    numbered = [
        f"Form {number}: {note}"
        for number, own in notes.items()
        for note in own
        if note not in shared
    ]
    return numbered + shared
