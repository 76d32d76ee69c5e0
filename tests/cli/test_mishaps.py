"""What the file commands say about inputs and selections that would otherwise give nothing in silence."""

import base64
import json

import pytest

import codec
from tests.support.daemon import ingestd
from tests.support.messages import synop_bufr

HEADING = b"ISMD01 DEMO 051200\r\r\n"
CREX = """CREX++
T000101 A000 B01001 B01002 B01015 B12004 B10004++
03 075 WICK AIRPORT         -012 10132++
7777"""


def fault_in(data):
    with pytest.raises(codec.DecodeError) as raised:
        list(codec.read(data))
    return raised.value


@pytest.mark.parametrize(
    ("typed", "encoding", "words"),
    [
        (
            "\u2013012",
            "utf-8",
            "'\u2013012', is not 3 digits; it holds the en dash (U+2013): write a plain minus",
        ),
        ("\u2013012", "cp1252", "en dash"),
        ("\u2212012", "utf-8", "minus sign (U+2212)"),
        ("-012\u00a0", "utf-8", "no-break space (U+00A0): write a plain space"),
    ],
)
def test_a_character_from_a_word_processor_is_named(typed, encoding, words):
    assert words in str(fault_in(CREX.replace("-012", typed).encode(encoding)))


def test_a_name_without_its_padding_is_blamed_and_not_the_value_after_it():
    short = CREX.replace("WICK AIRPORT         ", "WICK MAST ").encode()
    fault = fault_in(short)
    assert (fault.descriptor, fault.offset) == ("B01015", short.index(b"WICK"))
    assert "needs 20 characters" in fault.reason
    assert fault_in(CREX.replace("-012", "-12").encode()).descriptor == "B12004"


def test_a_transfer_in_text_mode_is_told_from_other_damage():
    message = synop_bufr()
    message = message[:-9] + b"\r\n" + message[-7:]
    for changed in (message.replace(b"\n", b"\r\n"), message.replace(b"\r\n", b"\n")):
        assert "text mode" in fault_in(changed).reason
    for damaged in (message[:-20], message[:-30] + bytes(9) + message[-30:]):
        assert "text mode" not in fault_in(damaged).reason


@pytest.mark.parametrize(
    ("options", "stations", "warnings"),
    [
        (["--station", "3075", "--descriptor", "B12004"], ["03075"], []),
        (
            ["--station", "03076,03075", "--descriptor", "stationOrSiteName,air_temprature,012999"],
            ["03075"],
            [
                "no table has 012999",
                "no table has air_temprature; did you mean air_temperature?",
                "no table has stationOrSiteName, so it is read as station_or_site_name",
                "no subset has the station 03076; did you mean 03075?",
            ],
        ),
        (["--descriptor", "wind_speed"], [], ["no subset matches the selection"]),
    ],
)
def test_a_selection_is_accepted_if_certain_and_else_earns_a_warning(tmp_path, options, stations, warnings):
    (tmp_path / "input").write_text(CREX)
    done = ingestd("decode", *options, tmp_path / "input")
    assert [json.loads(line)["station"] for line in done.stdout.splitlines()] == stations
    assert (done.returncode, done.stderr.splitlines()) == (0, [f"Warning: {each}" for each in warnings])


def test_check_config_warns_of_a_name_that_no_table_has(tmp_path):
    (tmp_path / "c.toml").write_text('[[routes]]\nto = "broker"\ndescriptors = ["wind_speed", "wind_sped"]\n')
    done = ingestd("check-config", "c.toml", cwd=tmp_path)
    warning = "Warning: c.toml: route 1, descriptors: no table has wind_sped; did you mean wind_speed?\n"
    assert (done.returncode, done.stderr) == (0, warning)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (HEADING + base64.encodebytes(synop_bufr()), "looks like base64"),
        (base64.encodebytes(synop_bufr()), "looks like base64"),
        (HEADING + CREX.lower().encode(), "CREX must be in capitals"),
        (CREX.lower().encode(), "CREX must be in capitals"),
        (b"To: a@example.org\nContent-Transfer-Encoding: base64\n\nQUJD\n", "looks like an e-mail"),
    ],
    ids=["headed base64", "base64", "headed crex", "crex", "mail"],
)
def test_what_hides_a_message_is_named(tmp_path, data, words):
    (tmp_path / "input").write_bytes(data)
    done = ingestd("decode", tmp_path / "input")
    assert (done.returncode, words in done.stderr) == (1, True), done.stderr
