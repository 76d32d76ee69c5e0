from click.testing import CliRunner

from ingestd.cli.root import main
from tests.support.messages import local_bufr, synop_bufr
from tests.support.wrappers import TEXT, envelope, raw


def ls(data):
    return CliRunner().invoke(main, ["ls", "-"], input=data, catch_exceptions=False)


def test_a_line_for_each_bulletin():
    body = synop_bufr() * 2
    result = ls(envelope(raw("ISMD01 OKPR 211200 CCA", body)) + raw("SMUK01 EGRR 090900", TEXT))
    assert [" ".join(line.split()) for line in result.stdout.splitlines()] == [
        f"stdin:35 001 ISMD01 OKPR 211200 CCA BUFR {len(body)}"
        " messages=2 subsets=2 edition=4 centre=89 category=0 time=2026-05-05T12:00Z",
        f"stdin:{len(body) + 60} - SMUK01 EGRR 090900 text {len(TEXT)}",
    ]


def test_no_tables_are_needed():
    assert ls(local_bufr()).exit_code == 0


def test_a_damaged_message_is_listed_and_explained():
    result = ls(synop_bufr()[:50])
    assert (result.exit_code, result.stdout.split()[-1], "cut off" in result.stderr) == (1, "damaged=1", True)
