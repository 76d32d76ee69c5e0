import codecs
from pathlib import Path

import pytest
from click.testing import CliRunner

from ingestd.cli import main
from ingestd.config import ConfigError, Overrides, load_config

ROOT = Path(__file__).parents[2]
GOOD = """\
workers = 3

[sources.inbox]
type = "directory"
path = "boîte"
after = "delete"

[sources.rth]
type = "socket"
listen = "127.0.0.1:4100"
allow = ["127.0.0.0/8"]

[destinations.hub]
type = "mqtt"
url = "mqtt://127.0.0.1:1999"
"""
SOCKET = '[destinations.n]\ntype = "socket"\nconnect = "127.0.0.1:1"\n'
WIS2 = """\
destinations.node = { type = "mqtt", url = "mqtt://127.0.0.1:1" }
destinations.public = { type = "directory", path = "public", format = "bulletin" }
destinations.archive = { type = "directory", path = "archive" }
[[routes]]
send = "wis2"
wis2 = { centre_id = "uk-example", base_url = "https://data.example.org" }
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "ingestd.toml").write_text(GOOD)
    return tmp_path / "ingestd.toml"


def faults(file, text):
    file.write_text(text)
    with pytest.raises(ConfigError) as caught:
        load_config(file, check_tables=True)
    return [fault.removeprefix(f"{file}: ") for fault in caught.value.faults]


def test_the_shipped_example_is_valid_also_with_its_comments_taken_in(file):
    example = (ROOT / "config/ingestd.toml").read_text()
    assert CliRunner().invoke(main, ["check-config", str(ROOT / "config/ingestd.toml")]).exit_code == 0
    lines = [line[2:] if " = " in line or line.startswith("# [") else line for line in example.splitlines()]
    file.write_text(
        "\n".join(
            old if not old.startswith("# ") else new
            for old, new in zip(example.splitlines(), lines, strict=True)
        )
    )
    assert set(load_config(file).destinations) == {"broker", "neighbour", "archive"}


def test_paths_start_at_the_file_and_all_binds_loopback(file):
    config = load_config(file)
    assert (config.state_dir, config.sources["inbox"].path) == (file.parent / "state", file.parent / "boîte")
    assert str(config.http) == "127.0.0.1:9464"


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + GOOD.encode(),
        GOOD.replace("\n", "\r\n").encode(),
        GOOD.replace("\n", "\r").encode(),
        GOOD.replace("\n", "\r\n").encode("utf-16"),
        GOOD.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + GOOD.encode("utf-16-be"),
    ],
    ids=["bom", "crlf", "cr", "utf-16", "utf-16 without bom", "big-endian"],
)
def test_a_file_reads_the_same_however_it_was_saved(file, saved):
    clean = load_config(file)
    file.write_bytes(saved)
    assert load_config(file) == clean


def test_all_faults_are_reported_together(file):
    text = GOOD.replace("workers", "wrokers").replace("listen", "lisen").replace('"mqtt"', '"mqt"')
    assert faults(file, text + '[[routes]]\nto = "hob"\nexcpet = "I*"\n') == [
        "sources.rth.lisen: unknown key; did you mean listen?",
        "destinations.hub: unknown type 'mqt'; did you mean mqtt?",
        "route 1, excpet: unknown key; did you mean except?",
        "wrokers: unknown key; did you mean workers?",
        "route 1, to: there is no destination 'hob'; did you mean hub?",
    ]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("http = ", "is not valid TOML: Invalid value (at end of document)"),
        ("workers = 0", "workers: must be greater than or equal to 1"),
        ('[spool]\nmax_size = "big"', "spool.max_size: must be a size"),
        ('[spool]\nretention = "a day"', "spool.retention: 'a day' is not a duration"),
        ("[limits]\nvaleus = 1", "limits.valeus: unknown key; did you mean values?"),
        ("[spool]\nworkers = 1", "spool.workers: this key belongs at the top"),
        ('[sources.a]\npath = "x"', "sources.a: needs a type; the choices are directory, socket"),
        ('[sources."a b"]\ntype = "directory"\npath = "x"', "sources: 'a b' is not a name"),
        ('[routes]\nto = "broker"', "routes: each route starts with [[routes]]"),
        ('[[routes]]\nto = "broker"\nmatch = "IS"', "route 1, match: 'IS' matches no heading"),
        ('[[routes]]\nto = "broker"\nmatch = "^IS.*"', "route 1, match: '^IS.*' is not a glob"),
        ('[[routes]]\nto = "broker"\nsource = "x"', "route 1, source: there is no source 'x'"),
        ('[[routes]]\nto = "broker"\nsend = "raw"\nbatch = 5', "route 1: batch, descriptors"),
        ('[[routes]]\nto = "broker"\nsend = "wis2"', 'route 1: send = "wis2" and the table wis2 go together'),
        ('[[routes]]\nto = "broker"\nbbox = [0, 60, 5, 50]', "route 1, bbox: south and north must be"),
        ('[[routes]]\nto = "broker"\ndescriptors = ["12101"]', "route 1, descriptors: '12101' is neither"),
        (SOCKET + '[[routes]]\nto = "n"\nsend = "flat"', "route 1, send: n is a socket"),
        (SOCKET + '[[routes]]\nto = "n"\nstations = "03075"', "route 1, stations: n is a socket"),
        (
            SOCKET.replace("127.", "tcp://127."),
            "destinations.n.connect: 'tcp://127.0.0.1:1' is not HOST:PORT",
        ),
        ('http = "::1"', "http: '::1' is not HOST:PORT"),
        ('[[routes]]\nto = "broker"\nmatch = "ISMD"', "route 1, match: 'ISMD' matches no heading"),
        (WIS2 + 'to = "node"', "route 1, to: add the directory destination"),
        (WIS2 + 'to = "public"', "route 1, to: add the MQTT destination"),
        (WIS2 + 'to = ["node", "archive"]', "route 1, to: a notification links to one bulletin's file"),
        ('[[sources]]\ntype = "socket"', "sources: each starts with [sources.NAME]"),
        ('state_dir = ""', "state_dir: '' is not a path"),
        ('state_dir = "~no-such-user/x"', "state_dir: there is no home folder ~no-such-user"),
        ('tables = ["nowhere"]', "tables: "),
    ],
)
def test_a_fault_gets_one_line(file, text, fault):
    (line,) = faults(file, text)
    assert line.startswith(fault)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('state_dir =\u00a0"x"', "U+00A0 NO-BREAK SPACE"),
        ("state_dir = \u201cx\u201d", "U+201C LEFT DOUBLE QUOTATION MARK"),
        (r'state_dir = "C:\gts"', "'single quotes'"),
        ("state_dir = state", 'go in "quotes"'),
        ("worker_timeout = 30s", 'go in "quotes"'),
    ],
)
def test_broken_toml_gets_its_likely_cause(file, line, cause):
    (fault,) = faults(file, f"workers = 1\n{line}\n")
    assert "at line 2" in fault
    assert fault.endswith(cause)


@pytest.mark.parametrize("host", ["[::]", "[::1]", "[fe80::1%eth0]", "0.0.0.0", "rth-1.example.org"])
def test_every_kind_of_host_is_taken(host):
    assert str(load_config(None, Overrides(http=f"{host}:80")).http) == f"{host}:80"


def test_no_fault_quotes_a_password(file):
    assert "hunter2" not in str(faults(file, GOOD.replace("mqtt://", "http://me:hunter2@")))


def test_a_flag_takes_over_the_only_component_of_its_type(file, tmp_path):
    flags = Overrides(
        watch=[tmp_path / "a", tmp_path / "b"], listen="4101", broker="mqtt://127.0.0.1:2000", workers=1
    )
    config = load_config(file, flags)
    inbox, rth, second = config.sources.values()
    assert (inbox.path, inbox.after, second.path) == (tmp_path / "a", "keep", tmp_path / "b")
    assert (rth.listen.port, len(rth.allow)) == (4101, 1)
    assert (str(config.destinations["hub"].url), config.workers) == ("mqtt://127.0.0.1:2000", 1)


def test_check_config_exits_1_with_a_line_for_each_fault(file):
    file.write_text("wrokers = 1\nhtp = 2\n")
    result = CliRunner().invoke(main, ["check-config", str(file)])
    assert (result.exit_code, len(result.stderr.splitlines())) == (1, 2)
    assert "cannot be read" in CliRunner().invoke(main, ["check-config", str(file) + "x"]).stderr


def test_check_config_finds_its_file_as_the_other_commands_do():
    file, runner = str(ROOT / "config/ingestd.toml"), CliRunner(env={"INGESTD_CONFIG": None})
    assert runner.invoke(main, ["check-config", "--config", file]).stdout.startswith(f"{file} is valid")
    assert runner.invoke(main, ["check-config"], env={"INGESTD_CONFIG": file}).exit_code == 0
    assert runner.invoke(main, ["check-config", file], env={"INGESTD_CONFIG": "absent"}).exit_code == 0
    assert "INGESTD_CONFIG" in runner.invoke(main, ["check-config"]).stderr
