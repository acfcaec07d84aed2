import pytest

from platecheck import published

REFERENCE = "--backend reference"


def test_the_tables_are_whole():
    assert (len(published.table("bcs-lshape-table")), len(published.table("step-47-tables"))) == (72, 20)


def test_the_papers_misprint_is_refuted_and_its_correction_confirmed(cli):
    outcome = cli("reproduce bcs-table --degree 5 --a 131072", REFERENCE)
    (row,) = outcome.table("checks").query("check == 'published' and quantity == 'lambda_1'").itertuples()
    assert (row.verdict, round(row.value, 6), round(row.limit, 5)) == ("pass", 0.998359, 0.99724)
    assert (row.code, "0.9839044440" in row.reason) == ("misprint_confirmed", True)


@pytest.mark.parametrize(
    ("arguments", "column", "factor"),
    [
        ("bcs-table --degree 2 --a 2", "lambda_1", 1 + 1e-7),
        ("bcs-table --degree 2 --a 2", "cond_1", 1.004),
        ("step-47 --degree 3 --levels 2", "error_h1", 1.004),
    ],
)
def test_a_wrong_number_fails(cli, monkeypatch, arguments, column, factor):
    real = published.table
    monkeypatch.setattr(published, "table", lambda name: real(name).assign(**{column: lambda t: t[column] * factor}))
    outcome = cli("reproduce", arguments, REFERENCE)
    assert (outcome.status, list(outcome.table("checks").query("verdict == 'fail'").quantity)) == (1, [column])


def test_a_misprint_excuses_no_other_value(cli, monkeypatch):
    monkeypatch.setitem(published.CORRECTED_EIGENVALUES, (2, 65536), 0.9995717924 + 1e-7)
    outcome = cli("reproduce bcs-table --degree 2 --a 65536", REFERENCE)
    assert (outcome.status, "the corrected entry is" in outcome.stdout) == (1, True)


@pytest.mark.slow
def test_step_47_shows_why_gamma_1_fails(cli):
    outcome = cli("reproduce step-47", REFERENCE)
    table = outcome.table("published")
    assert (outcome.status, len(table), (table.verdict == "pass").sum()) == (0, 20, 19)
    assert set(table.series[table.lambda_1 < 0]) == {"k = 2, γ = 1"}


@pytest.mark.parametrize(
    ("name", "series"), [pytest.param("bcs-adaptive", 8, marks=pytest.mark.slow), ("bcs-stability --a 1,2", 4)]
)
def test_the_experiments_compare_uniform_with_adaptive(cli, name, series):
    outcome = cli("reproduce", name, "--degree 2 --max-ndof 800", REFERENCE)
    history = outcome.table("history")
    assert outcome.status == 0
    assert history.groupby(["benchmark", "refinement", "a"]).ngroups == series
    assert history.ndof.max() <= 800
    assert ("not guaranteed" in outcome.stdout) == name.startswith("bcs-stability")
