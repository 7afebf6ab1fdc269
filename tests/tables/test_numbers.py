"""Numbers keep the digits that their errors support, and line up."""

import csv
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cswarm
from cswarm.tables.numbers import percent, plus_minus, rounded


@pytest.mark.parametrize(
    ("mean", "error", "text"),
    [
        (-418.98289981, 1.9e-7, "-418.98289981 ± 1.9e-07"),
        (1234001.5, 0.36, "1234001.50 ± 0.36"),
        (1234000.1, 0.057, "1234000.100 ± 0.057"),
        (123456789.0, 12345.0, "1.23457e+08 ± 1.2e+04"),
        (3.04e-9, 2.5e-10, "3.04e-09 ± 2.5e-10"),
        (9.996, 0.0996, "10.00 ± 0.10"),
        (-418.9829, 0.0, "-418.9829 ± 0"),
        (-418.9829, math.nan, "-418.983"),
        (math.inf, math.nan, "inf"),
    ],
)
def test_a_mean_has_the_digits_of_its_error(mean, error, text):
    assert plus_minus(mean, error) == text


@given(st.floats(allow_nan=False, allow_infinity=False), st.floats(5e-324, 1e307))
def test_no_printed_mean_lies_outside_its_error(mean, error):
    for text in plus_minus(mean, error).split()[0], rounded([mean], [error])[0]:
        assert abs(float(text) - mean) <= 0.06 * error or math.isinf(float(text))


def test_a_study_and_a_run_print_them():
    bowl = cswarm.Objective(lambda x: x @ x - 418.9829, [(-5, 5)] * 2)
    results = cswarm.Study("PSO", bowl, evaluations=1500, n_trials=4, record=False).run()
    [(*_, mean, error, low, high, _, _, _)] = results.table("summary").rows
    texts = [repr(each) for each in (results, results.table("summary"), *results.values())]
    for text, values in zip(texts, ([mean], [mean, low, high], [mean]), strict=True):
        printed = [float(number) for number in re.findall(r"-4[\d.]+", text)]
        assert printed[: len(values)] == pytest.approx(values, abs=0.06 * error, rel=0)


def test_decimal_points_and_signs_stand_under_each_other():
    cells = ["0.151 ± 0.012 +", "-112.3 ± 10.2 (9%) ≈", "3.0e-09 ± 1.1e-10 (100%)"]
    table = cswarm.Table(
        ["", "", ""], zip("abc", cells, [0.5, 120.25, 2e-7], strict=True), bold=[(0, 1)]
    )
    lines = table.to_text().splitlines()[1:]
    assert len({tuple(m.start() for m in re.finditer("[.±]", line)) for line in lines}) == 1
    for marked in table.to_markdown().replace("*", ""), re.sub("</?b>", "", table.to_html()):
        tails = re.findall(r"\.[^.<|]*±[^<|]*", marked)
        assert len(tails) == 3
        assert len({(len(tail), tail.index("±")) for tail in tails}) == 1
    assert r"$-$112.3\phantom{00" in table.to_latex(width=500)


def test_only_none_and_all_are_round_percentages():
    assert list(map(percent, [0, 0.001, 0.5, 0.999, 1])) == ["0%", "1%", "50%", "99%", "100%"]


def test_csv_beyond_ascii_tells_excel_its_encoding(tmp_path):
    results = cswarm.Study({"größer": "PSO"}, "beale", evaluations=30, n_trials=2).run()
    results.to_csv(tmp_path / "trials.csv")
    assert results.table().to_csv(tmp_path / "means.csv").startswith("environment,")
    for name in ("trials", "means"):
        text = (tmp_path / f"{name}.csv").read_text("utf-8")
        assert text[0] == "\ufeff"
        assert any("größer" in row for row in csv.reader(text.splitlines()))


def test_a_line_break_does_not_end_a_row_of_markdown():
    assert "| two lines | 1 |" in cswarm.Table(["a", "b"], [("two\nlines", 1)]).to_markdown()


def test_a_short_row_is_named():
    with pytest.raises(ValueError, match=r"each row must be of 2 cells; got \(3,\)"):
        cswarm.Table(["a", "b"], [(1, 2), (3,)]).to_text()


def test_a_study_without_a_target_has_no_table_of_successes():
    results = cswarm.Study("PSO", "beale", evaluations=10, n_trials=2).run()
    with pytest.raises(ValueError, match="evaluations_to_target needs a target"):
        results.table(measure="evaluations_to_target")
