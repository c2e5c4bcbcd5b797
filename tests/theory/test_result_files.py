"""The series that the manual ships agree with published ones, and no computation reads them."""

import csv
import math
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FILES = sorted((ROOT / "docs" / "results").glob("*.csv"))


def rows(name):
    with (ROOT / "docs" / "results" / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


# D = 3 from ReBar, and the sixth loop of η from Schnetz's results, all at N = 1.
@pytest.mark.parametrize(
    ("name", "quantity", "term", "published", "largest_error"),
    [
        ("eight-loops.csv", "beta", "u^8", 1.2708473, 2e-3),
        ("eight-loops.csv", "beta", "u^9", -2.3664203, 2e-3),
        ("eight-loops.csv", "eta", "u^7", -0.00169771, 1e-5),
        ("eight-loops.csv", "eta2", "u^8", 0.1608534, 2e-4),
        ("six-loops-epsilon.csv", "eta_epsilon", "eps^6", -0.08127264, 8e-4),
    ],
)
def test_the_last_terms_are_the_published_ones(name, quantity, term, published, largest_error):
    [row] = (
        x
        for x in rows(name)
        if (x["Quantity"], x["Term"]) == (quantity, term) and x["N"] in ("1", "1.0")
    )
    assert abs(float(row["Value"]) - published) < 3 * float(row["Error"])
    assert float(row["Error"]) < largest_error


def test_the_polynomial_in_n_gives_the_published_term():
    terms = [x for x in rows("eight-loops.csv") if x["Term"].startswith("u^9*")]
    assert math.fsum(float(x["Value"]) for x in terms) / 9**8 == pytest.approx(-2.36642, abs=3e-3)


def test_no_source_names_a_result_file():
    source = "".join(x.read_text(encoding="utf-8") for x in (ROOT / "core").rglob("*.py"))
    assert [file.stem in source for file in FILES] == [False, False]
