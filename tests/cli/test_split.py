from pathlib import Path

from click.testing import CliRunner

from ingestd.cli.root import main
from tests.support.wrappers import BULLETINS, TRAPS, bufr, raw, wrapped


def split(folder, data, *options):
    return CliRunner().invoke(
        main, ["split", "-", "--to", folder, *options], input=data, catch_exceptions=False
    )


def written(result):
    return {Path(line).name: Path(line).read_bytes() for line in result.stdout.splitlines()}


def test_a_file_for_each_bulletin(tmp_path):
    files = written(split(tmp_path / "new", wrapped()))
    assert list(files.values()) == [raw(heading, body) for heading, _, body in BULLETINS]
    assert next(iter(files)) == "A_KULA01CWAO051800_000001.crex"


def test_a_file_for_each_message_whose_name_keeps_the_heading(tmp_path):
    assert written(split(tmp_path, raw("ISMD01 OKPR 211200 CCA", bufr() + bufr(TRAPS)), "--messages")) == {
        "A_ISMD01OKPR211200CCA_000001.bufr": bufr(),
        "A_ISMD01OKPR211200CCA_000002.bufr": bufr(TRAPS),
    }


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "000001.bufr").write_bytes(b"mine")
    assert written(split(tmp_path, bufr())) == {"000002.bufr": bufr()}
    assert (tmp_path / "000001.bufr").read_bytes() == b"mine"


def test_a_folder_that_cannot_be_made_is_one_line(tmp_path):
    (tmp_path / "file").touch()
    result = split(tmp_path / "file/parts", bufr())
    assert (result.exit_code, result.stderr) == (1, f"{tmp_path}/file/parts: Not a directory\n")
