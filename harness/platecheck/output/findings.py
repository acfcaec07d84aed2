"""What a run collects before anything is written."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from platecheck.model.case import Caveat
from platecheck.output.charts import Chart
from platecheck.output.pictures import Picture
from platecheck.output.rows import Check, Estimate, Mode, Probe, Run


@dataclass
class Findings:
    """The rows and the pictures that one or more jobs have given."""

    runs: list[Run] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    pictures: dict[str, Picture] = field(default_factory=dict)
    """The best picture so far for each slot of the page."""
    probes: list[Probe] = field(default_factory=list)
    modes: list[Mode] = field(default_factory=list)
    estimates: list[Estimate] = field(default_factory=list)

    def add(self, other: "Findings") -> None:
        """Take over the rows and the pictures of other jobs."""
        self.runs += other.runs
        self.checks += other.checks
        self.probes += other.probes
        self.modes += other.modes
        self.estimates += other.estimates
        self.offer(*other.pictures.values())

    def offer(self, *pictures: Picture) -> None:
        """Keep each picture that outranks the one in its slot.

        The title breaks a tie, so that the page does not depend on which job finished first.
        """
        for picture in pictures:
            kept = self.pictures.get(picture.slot, picture)
            self.pictures[picture.slot] = max(kept, picture, key=lambda p: (p.rank, p.title))


class Answer(NamedTuple):
    """One line of the summary that the terminal ends with and the page opens with."""

    question: str
    text: str
    verdict: str = ""
    """The verdict behind the answer. It is empty for a plain fact."""


class ValueTable(NamedTuple):
    """A small table of the summary, with its numbers already rounded and written as text."""

    columns: Sequence[str]
    """The headings. The first column says what each row is of, and the others hold numbers."""
    rows: Sequence[Sequence[str]]
    """The numbers are indented, so that they line up in a font of fixed width."""
    remarks: Sequence[str] = ()
    """Sentences that stand below the table."""


class Values(NamedTuple):
    """The summary's tables of one case, or of the compliances of several."""

    heading: str
    """A sentence on the solves that the numbers come from."""
    tables: Sequence[ValueTable] = ()


@dataclass
class Record:
    """All that one command has found, and where it came from."""

    versions: dict[str, Mapping[str, str]] = field(default_factory=dict)
    """The versions of the libraries of the harness, of each backend and of each mesh source."""
    backends: list[str] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)
    answers: list[Answer] = field(default_factory=list)
    """The command's own summary. Without one, the reports answer the usual three questions."""
    values: list[Values] = field(default_factory=list)
    """The summary's tables of deflections, moments and modes."""
    caveats: dict[str, Sequence[Caveat]] = field(default_factory=dict)
    """What qualifies those values, by the name of the case."""
    notes: list[str] = field(default_factory=list)
    cases: list[str] = field(default_factory=list)
    """The names of the cases that are meant to be solved."""
    inputs: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was read."""
    mesh_sources: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """The cases that each source of meshes has served."""
    tables: dict[str, tuple[str, pd.DataFrame]] = field(default_factory=dict)
    """The command's own tables by file name, each with its title."""
    charts: list[Chart] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """The time spent, by stage."""

    @property
    def all_caveats(self) -> list[Caveat]:
        """The caveats of all cases."""
        return [caveat for caveats in self.caveats.values() for caveat in caveats]

    @property
    def caveat_notes(self) -> list[str]:
        """The notes that state the caveats."""
        return [caveat.note(case) for case, caveats in self.caveats.items() for caveat in caveats]
