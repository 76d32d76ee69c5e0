import pytest

import codec
from codec import Draft
from tests.support.daemon import ingestd
from tests.support.messages import bulletin, kula01, synop_bufr, synop_crex
from tools import reports


@pytest.fixture
def convert(tmp_path):
    def run(data, *options):
        (tmp_path / "input").write_bytes(data)
        return ingestd("convert", *options, "input", cwd=tmp_path, text=False)

    return run


def values(data):
    return [subset.values for message in codec.read(data) for subset in message.subsets]


def test_crex_to_bufr_and_back(convert):
    as_bufr = convert(kula01())
    assert (as_bufr.returncode, as_bufr.stderr) == (0, b"")
    assert b"IULA01 CWAO 051800\r\r\nBUFR" in as_bufr.stdout
    as_crex = convert(as_bufr.stdout, "--check-digits").stdout
    assert b"KULA01 CWAO 051800\r\r\nCREX++" in as_crex
    assert b" E++" in as_crex
    assert values(as_crex) == values(as_bufr.stdout) == values(kula01())


def test_a_sequence_that_both_forms_have_is_kept(convert):
    data = codec.encode(reports.synop([99001, 99002], compressed=True))
    [message] = codec.read(convert(data).stdout)
    assert message.descriptors == ["D07080"]
    assert [subset.values for subset in message.subsets] == values(data)


def test_lost_precision_is_named(convert):
    done = convert(codec.encode(Draft(["B12001"], [[265.85], [270.05]], form="CREX")))
    assert (done.returncode, values(done.stdout)) == (0, [[265.9], [270.1]])
    assert b"012001 air_temperature (265.85 becomes 265.9, and 1 more)" in done.stderr


def test_operators_that_only_reshape_are_dropped(convert):
    descriptors = ["203012", "007001", "203255", "103000", "031001", "201130", "007001", "201000", "205002"]
    done = convert(codec.encode(Draft(descriptors, [[1, -900, "ok"]], references=[[-1000]])))
    [message] = codec.read(done.stdout)
    assert (message.descriptors, message.subsets[0].values) == (
        ["R01000", "B07001", "C05002"],
        [1, -900, "ok"],
    )


def test_a_group_is_widened_for_a_value_that_needs_it(convert):
    [message] = codec.read(convert(codec.encode(Draft(["301001", "012163"], [[11, 5, 135.1]]))).stdout)
    assert (message.descriptors, message.subsets[0].values) == (
        ["D01001", "C01005", "B12163"],
        [11, 5, 135.1],
    )


def test_what_crex_cannot_hold_is_refused_and_the_rest_converted(convert):
    associated = codec.encode(Draft(["204001", "031021", "001001"], [[1, 0, 11]]))
    done = convert(associated + synop_bufr())
    assert (done.returncode, values(done.stdout)) == (1, values(synop_bufr()))
    assert b"CREX has nothing like operator 204001" in done.stderr


def test_to_leaves_alone_what_has_that_form(convert):
    done = convert(bulletin("ISMD01 DEMO 051200", synop_bufr()) + synop_crex(), "--to", "bufr")
    assert [message.form for message in codec.read(done.stdout)] == ["BUFR", "BUFR"]
    assert synop_bufr() in done.stdout
