from fnmatch import fnmatchcase
from random import Random

import pytest

from ingestd.gts.heading_search import from_glob, from_search

HEADINGS = [
    "ISMD01 OKPR 211200",
    "ISMD01 OKPR 211200 CCA",
    "IUSK11 EDZW 210000",
    "SMCZ10 OKPR 211200 RRA",
    "",
]
PIECES = [
    *"**??ISMD01 ",
    "OKPR",
    "ISMD01",
    " ",
    "* ",
    "[A-I]",
    "[!I]",
    "[]",
    "[",
    "]",
    "[]I]",
    ".",
    "\\",
    "é",
    "cc?",
]


def test_a_glob_is_the_shells_applied_group_by_group():
    random, matched = Random(0), 0
    for _ in range(3000):
        glob = "".join(random.choices(PIECES, k=random.randrange(6)))
        wanted, pattern = glob.upper().split(), from_glob(glob)
        for heading in HEADINGS:
            right = len(wanted) <= len(heading.split()) and all(map(fnmatchcase, heading.split(), wanted))
            assert pattern.matches(heading) == right, (glob, heading)
            if right and wanted:
                matched += 1
                assert all(literal in f"\n{heading}\t" for literal in pattern.literals), (glob, heading)
    assert matched > 200


@pytest.mark.parametrize(
    ("text", "found"),
    [("is*", 2), ("okpr", 3), ("01  okpr 21", 2), ("* * * CC?", 1), ("", 5), ("S*", 1), (".", 0)],
)
def test_a_search_is_a_glob_or_a_piece(text, found):
    assert sum(map(from_search(text).matches, HEADINGS)) == found
