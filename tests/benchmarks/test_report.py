import pytest

from benchmarks.report import Note, ceiling, figure, growth, markdown, race


@pytest.mark.parametrize(
    ("number", "text"), [(0, "0"), (0.012345, "0.0123"), (1.5, "1.50"), (42.26, "42.3"), (123456, "123,000")]
)
def test_figures_have_three_digits(number, text):
    assert figure(number) == text


def test_a_race_is_against_the_fastest_peer():
    row = race("decode", "M/s", 14, {"slow": 1, "fast": 10}, target=1.5)
    assert (row.peer, row.ratio, row.met) == ("fast: 10.0", "1.40", False)


def test_a_race_without_a_peer_has_no_verdict():
    assert race("decode", "M/s", 14, {}, target=1.5).met is None


def test_the_table_comes_first_and_each_note_once():
    findings = [Note("How."), ceiling("Memory", "MB", 80, 150), Note("How."), growth("Time", "ms", 2, 3, 1.2)]
    *table, gap, note = markdown(findings).splitlines()
    assert [line.split(" | ")[-1] for line in table[2:]] == ["yes |", "**no** |"]
    assert (gap, note) == ("", "- How.")
