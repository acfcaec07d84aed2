"""The lines of `examine`'s summary, each of which answers one question."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from platecheck.examine.verdicts.judgement import Judgement
from platecheck.examine.wording import capitalised
from platecheck.output.findings import Answer

_OPENINGS = {"fail": "No", "inconclusive": "Not decided", "pass": "Yes"}
"""How an answer starts, from the worst verdict to the best."""
_QUESTIONS = {
    "method": "As meant?",
    "solve": "Solved?",
    "data": "Data right?",
    "accuracy": "Accurate?",
    "claims": "Claims hold?",
}


class Facts(NamedTuple):
    """What the summary states besides the verdicts. A text has no capital and no full stop."""

    method: str
    boundary: str
    penalty: str
    stability_margin: Sequence[str]
    """Sentences on how far the penalty may fall or must rise."""
    omissions: Sequence[str]
    """What the verdicts do not cover."""


def answer_questions(
    facts: Facts,
    consistency: Judgement,
    stability: Judgement,
    judgements: Mapping[str, Mapping[str, Judgement]],
) -> list[Answer]:
    """Write the summary. `judgements` has the further rows, by check and by quantity."""
    with_margin = ". ".join([stability.reason, *facts.stability_margin])
    answers = [
        Answer("Method", _sentence(facts.method)),
        Answer("Boundary", _sentence(facts.boundary)),
        Answer("Penalty", _sentence(facts.penalty)),
        _answer("Consistent?", [consistency]),
        _answer("Stable?", [stability._replace(reason=with_margin)]),
    ]
    answers += [
        _answer(_QUESTIONS[check], rows.values()) for check, rows in judgements.items() if rows
    ]
    omissions = "; ".join([*facts.omissions, "other meshes"])
    return [*answers, Answer("Not examined", _sentence(omissions))]


def _answer(question: str, judgements: Collection[Judgement]) -> Answer:
    """Answer with the worst of the verdicts, and the reasons for it."""
    worst = min((judgement.verdict for judgement in judgements), key=list(_OPENINGS).index)
    reasons = dict.fromkeys(each.reason for each in judgements if each.verdict == worst)
    return Answer(question, _sentence(f"{_OPENINGS[worst]}: {'; '.join(reasons)}"), worst)


def _sentence(text: str) -> str:
    return capitalised(text if text.endswith("?") else f"{text}.")
