import gzip
import math
import subprocess
import sys

import pytest

import codec
from tests.support.messages import bulletin, kula01, satellite_bufr, synop_bufr, synop_crex


def test_read_a_file(tmp_path):
    path = tmp_path / "mixed"
    path.write_bytes(bulletin("ISMD01 DEMO 051200", synop_bufr(99001) + synop_bufr(99002)) + kula01())
    assert [message.subsets[0].station for message in codec.read(path)] == ["99001", "99002", "71917"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_read_crex_as_an_editor_saves_it(tmp_path, encoding):
    (tmp_path / "saved").write_bytes(synop_crex().decode().encode(encoding))
    assert [message.digest for message in codec.read(tmp_path / "saved")] == [
        codec.decode(synop_crex()).digest
    ]


def test_read_an_empty_file_or_an_archive(tmp_path):
    (tmp_path / "empty").touch()
    assert list(codec.read(tmp_path / "empty")) == []
    with pytest.raises(codec.CodecError, match="unpack it"):
        list(codec.read(gzip.compress(synop_bufr())))


def test_read_goes_on_only_if_told_what_to_do_with_errors():
    data = b"\n" + synop_bufr(99001)[:-9] + synop_bufr(99002)
    with pytest.raises(codec.DecodeError, match="the message at octet 1: "):
        list(codec.read(data))
    errors = []
    assert [message.subsets[0].station for message in codec.read(data, on_error=errors.append)] == ["99002"]
    assert len(errors) == 1


def test_look_up_by_descriptor_or_name():
    [subset] = codec.decode(bytearray(synop_bufr(temperature=280.5))).subsets
    assert subset["012101"] == subset["air_temperature"] == subset.get("air_temperature") == 280.5
    assert (subset.get("pressure", 0), "pressure" in subset) == (0, False)
    assert subset["B12101"] == 280.5
    with pytest.raises(TypeError, match="a key is text"):
        subset[12101]
    with pytest.raises(KeyError):
        subset["pressure"]
    assert next(codec.read(kula01())).subsets[-1].all("pressure")[:2] == [101370, 100000]


@pytest.mark.parametrize("compressed", [True, False])
def test_columns_and_pandas(compressed):
    draft = codec.Draft.of(codec.decode(satellite_bufr(subsets=5)))
    draft.compressed, draft.subsets[3][-1] = compressed, None
    message = codec.decode(codec.encode(draft))
    column = message.column("brightness_temperature", -1)
    assert (column.format, len(column)) == ("d", 5)
    assert [None if math.isnan(value) else value for value in column] == [row[-1] for row in draft.subsets]
    frame = message.to_pandas()
    assert frame.shape == (5, len(draft.subsets[0]))
    assert frame["brightness_temperature#2"].tolist() == message.column("012163", 1).tolist()
    with pytest.raises(KeyError):
        message.column("pressure")


def test_the_codec_stands_alone():
    script = "import sys, codec; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert {"ingestd", "asyncio", "logging", "socket", "pandas"}.isdisjoint(modules.split())
    assert "codec._kernel._core" in modules
