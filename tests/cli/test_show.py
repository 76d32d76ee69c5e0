import os
import pty
import subprocess

import pytest

from tests.codec.records.making import message
from tests.support.daemon import INGESTD, environment, ingestd
from tests.support.messages import bulletin, kula01, local_bufr, satellite_bufr, synop_bufr, write_local_table


@pytest.fixture
def show(tmp_path):
    def run(data, *options, **keywords):
        (tmp_path / "input").write_bytes(data)
        done = ingestd("show", *options, tmp_path / "input", **keywords)
        return done.returncode, done.stdout, done.stderr

    return run


def squeezed(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_heading_sections_and_values_are_explained(show):
    status, text, problems = show(kula01())
    assert (status, problems) == (0, "")
    assert {
        "Heading KULA01 CWAO 051800",
        "KU: data in CREX, upper air",
        "Section 1 category 8 (Physical/chemical constituents)",
        "Subset 0: 71917, 1998-04-29 23:18:00 UTC, 75.98 N 85.93 W",
        "008021 time significance 18 Radiosonde launch time",
        "015003 measured ozone partial pressure 0.003 Pa",
    } <= set(squeezed(text))
    assert "\n  [82 of 82]\n    004015 " in text
    assert "\x1b" not in text


def test_bufr_sections_a_correction_and_quality(show):
    data = message(
        ("012101 222000 101001 031031 033007", [280.0, 0, 70]), centre=89, section2=b"\x01\x02"
    )._data
    lines = squeezed(show(bulletin("ISMD01 OKPR 051200 CCA", data))[1])
    assert {"CCA: a correction", "Section 2 2 octets of the centre's own: 01 02"} <= set(lines)
    assert "Section 3 1 subset, observed, not compressed" in lines
    assert lines[-3:-1] == ["012101 air temperature 280.0 K", "+ 033007 per cent confidence 70 %"]


def test_one_subset_can_be_asked_for(show):
    lines = show(satellite_bufr(5), "--subset", "3")[1].splitlines()
    assert [line[:8] for line in lines if line.startswith("Subset")] == ["Subset 3"]


def test_control_characters_are_spelt_out(show):
    _, text, _ = show(message(("001011", ["\x1b[2J\x07\rA"]))._data)
    assert text.count(r"\x1b[2J\x07\rA") == 2
    assert text.replace("\n", "").isprintable()


def test_text_that_the_terminal_cannot_encode(show):
    status, text, _ = show(synop_bufr(name="Genève"), env={"PYTHONIOENCODING": "ascii"})
    assert (status, r"Gen\xe8ve" in text) == (0, True)


@pytest.mark.parametrize(("extra", "is_coloured"), [({"NO_COLOR": ""}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_on_a_terminal(tmp_path, extra, is_coloured):
    (tmp_path / "input").write_bytes(message(("012101", [280.0]))._data)
    ours, theirs = pty.openpty()
    with os.fdopen(ours, "rb", 0) as terminal, os.fdopen(theirs, "wb") as stdout:
        env = environment({"TERM": "xterm", **extra})
        subprocess.run([*INGESTD, "show", tmp_path / "input"], stdout=stdout, env=env, check=True)
        seen = b""
        while b" K" not in seen:
            seen += terminal.read(4096)
    assert (b"\x1b[1m280.0\x1b[0m K" in seen) == is_coloured


def test_a_damaged_message_is_shown_up_to_its_fault(show):
    status, text, problems = show(kula01().replace(b"08500", b"0x500"))
    *_, last_value, fault, context, pointer, _ = text.splitlines()
    assert (status, len(problems.splitlines())) == (1, 1)
    assert last_value.split()[0] == "008006"
    assert fault.startswith("Fault")
    assert context[pointer.index("^") :].startswith("0x500")


def test_a_message_that_is_cut_off_shows_what_came(show):
    status, text, _ = show(synop_bufr()[:-8])
    lines = squeezed(text)
    assert status == 1
    assert '001015 station or site name "EXAMPLE"' in lines
    assert "air temperature" not in text
    assert any(line.startswith("Fault the message is cut off") for line in lines)


def test_a_message_cut_off_anywhere_is_reported(tmp_path):
    whole = synop_bufr()
    (tmp_path / "cuts").mkdir()
    for length in range(8, len(whole)):
        (tmp_path / "cuts" / f"{length}").write_bytes(whole[:length])
    done = ingestd("show", tmp_path / "cuts")
    assert (done.returncode, done.stdout.count("\nFault ")) == (1, len(whole) - 8)


def test_the_next_message_is_shown_after_one_without_tables(show, tmp_path):
    status, text, _ = show(local_bufr() + synop_bufr())
    assert status == 1
    assert text.index("048200 is in no table") < text.index("air temperature")
    status, text, _ = show(local_bufr(), "--tables", write_local_table(tmp_path / "tables"))
    assert (status, "048200 depth of the duck pond 1.25 m" in squeezed(text)) == (0, True)


def test_other_files_get_a_line_that_says_what_they_are(show):
    assert "the file is empty" in show(b"")[2]
    assert "1 text bulletin" in show(bulletin("FTUK01 EGRR 051200", b"TAF EGLL 051150Z="))[2]
