"""Each claim of the user's must hold."""

import pytest

from tests.harness.examine.codes import causes_of, text_of, verdicts_of
from tests.harness.examine.samples import CODE, unknown_form


@pytest.mark.parametrize(
    ("claims", "cause", "words"),
    [
        ({"degree": 2}, "wrong_degree", "the degree is 3, not 2"),
        ({"poisson": 0.3}, "wrong_poisson", "ν is 0, not 0.3"),
        ({"a": 4}, "wrong_sigma", "0.5 times that of the rule bcs with a = 4"),
        ({"rule": "sharp"}, "wrong_sigma", "times that of the rule sharp"),
        ({"rule": "10"}, "wrong_sigma", "times that of the rule 10"),
    ],
)
def test_a_false_claim_fails_a_sound_code(claims, cause, words):
    found = CODE.examine(**claims)
    assert causes_of(found) == {cause}
    assert (found.status, verdicts_of(found)) == (1, ("pass", "pass"))
    assert words in text_of(found)


@pytest.mark.parametrize("claims", [{"degree": 3, "poisson": 0, "rule": "bcs", "a": 2}, {"rule": "bcs"}])
def test_true_claims_hold(claims):
    assert not causes_of(CODE.but(stiffness=5e3).examine(**claims).assert_sound(), "claims")


def test_a_claim_on_an_unknown_form_is_not_decided():
    checks = unknown_form(2).examine(poisson=0.3, rule="40").checks
    assert list(checks.verdict[checks.check == "claims"]) == ["inconclusive"] * 2
    assert list(checks.code[checks.check == "claims"]) == ["unknown_form"] * 2
