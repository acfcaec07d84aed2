import csv
import io
import subprocess
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import platecheck
from platecheck_reports import agreement, convergence, stability
from tests.reports.conftest import NASTY


def test_convergence_has_rates_by_level(folder):
    table = convergence(folder).xs((3, 2.0), level=("degree", "a"))
    errors = table["error_h2", "reference"].to_numpy()
    np.testing.assert_allclose(table["rate_h2", "reference"], [np.nan, *np.log2(errors[:-1] / errors[1:])])
    assert table.index[0][0] == NASTY
    assert list(convergence(folder, "l2").columns) == [("error_l2", "reference"), ("rate_l2", "reference")]


def test_stability_has_the_margin_by_k_and_a():
    result = platecheck.verify("lshape-load", backend="reference", cells="triangle", levels=[0, 2], degree=2, a=2)
    (row,) = stability(result).to_numpy()
    assert row == pytest.approx([1 - 2**-0.5, 0.5759384892, 0.5759384892 - 1 + 2**-0.5], abs=1e-8)
    assert convergence(result).empty
    assert agreement(result).empty


def test_agreement_shows_the_worst_comparison():
    common = {"case": "c", "cells": "triangle", "check": "solution", "backend": "x", "against": "y", "quantity": "u_h"}
    checks = pd.DataFrame({**common, "value": [1, 3, 5], "limit": [2, 2, 100], "verdict": ["pass", "fail", "pass"]})
    assert agreement(SimpleNamespace(checks=checks)).to_numpy().tolist() == [[3, 2, "fail"]]


def test_no_cell_is_a_formula_for_a_spreadsheet(folder):
    files = list(folder.rglob("*.csv"))
    assert len(files) >= 4
    for file in files:
        cells = [cell for row in csv.reader(io.StringIO(file.read_text("utf-8"))) for cell in row]
        assert f"'{NASTY}" in cells
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def test_notebooks_and_markdown_keep_text_as_text(folder):
    table = stability(folder).head(3)
    assert "&lt;script&gt;" in table._repr_html_()
    lines = table.to_markdown().splitlines()
    assert {line.replace("\\|", "").count("|") for line in lines} == {9}
    assert "\\<script" in lines[2]


@pytest.mark.reports
def test_latex_compiles(folder, tmp_path):
    tables = "\n".join(file.read_text("utf-8") for file in (folder / "tables").glob("*.tex"))
    assert tables.count(r"\toprule") == 2
    document = r"\documentclass{article}\usepackage{booktabs}"
    document += rf"\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "tables.tex").write_text(document, encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "tables.tex"], cwd=tmp_path, check=True)
