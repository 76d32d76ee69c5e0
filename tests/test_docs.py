"""The examples in the manual are run, and its links followed. CONTRIBUTING.md has the rule for each block."""

import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.support.daemon import Daemon, ingestd
from tests.support.manual import Reader, embedded_broker, pattern, steps, words
from tests.support.waiting import free_port, wait_until

ROOT = Path(__file__).parent.parent
README, CONTRIBUTING, TUTORIAL = ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "docs/tutorial.md"
DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [README, CONTRIBUTING, *DOCS]
BROKER = "mqtt://127.0.0.1:1883"

# A block of `sh` with one of these is not run here. It needs root, an install, or other servers.
# The tests in e2e/ run the blocks for file exchange, and the configurations for several machines.
NOT_RUN = re.compile(r"\b(sudo|make|pip|docker|sftp|lftp|nats-server)\b|nats://|run --config config/")
# These only look, so a reader can repeat them until the daemon has done its work.
QUESTIONS = ("ingestd status", "ingestd trace", "ingestd quarantine list")

CENTRE = """
tables = ["tables"]
[sources.rth]
type = "socket"
listen = "127.0.0.1:{port}"
[destinations.neighbour]
type = "socket"
connect = "127.0.0.1:{neighbour}"
[destinations.archive]
type = "directory"
path = "archive"
"""


def blocks(language):
    return [
        pytest.param(match[1], id=f"{page.name}:{text.count(chr(10), 0, match.start()) + 1}")
        for page in PAGES
        if page != TUTORIAL
        for text in [page.read_text()]
        for match in re.finditer(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    ]


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    return tmp_path


def need_jq(text):
    if "jq" in text and not shutil.which("jq"):
        pytest.skip("jq is not installed")


def check_output(reader, command, expected):
    output = reader.output(command)
    assert re.fullmatch(pattern(expected), words(output)), f"{command} printed:\n{output[:3000]}"


def wait_for_output(read, expected):
    wait_until(
        lambda: re.fullmatch(pattern(expected), words(read())), what=lambda: f"{expected}, not:\n{read()}"
    )


@pytest.mark.parametrize("block", blocks("console"))
def test_commands(block, checkout):
    need_jq(block)
    for command, expected in steps(block):
        check_output(Reader(checkout), command, expected)


@pytest.mark.parametrize("block", blocks("python"))
def test_programs(block, checkout):
    done = Reader(checkout).run([sys.executable, "-c", block])
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("block", blocks("toml"))
def test_configurations(block, checkout):
    (checkout / "example.toml").write_text(block)
    done = ingestd("check-config", "example.toml", cwd=checkout)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_tutorial(checkout):
    ports = {f"127.0.0.1:{port}": f"127.0.0.1:{free_port()}" for port in (4100, 4200, 9464, 9465)}
    reader = Reader(checkout, ports | {BROKER: "not-started"}, env={"HOME": str(checkout)})
    actions = r"^```(\w+)\n(.*?)^```|Press Ctrl-C"
    try:
        for language, block in re.findall(actions, TUTORIAL.read_text(), re.MULTILINE | re.DOTALL):
            follow(reader, language, block)
    finally:
        reader.press_ctrl_c()
    assert list((reader.folder / "archive").glob("*.b"))


def follow(reader, language, block):
    """Do what one block of the tutorial says."""
    match language:
        case "sh":
            for line in block.splitlines():
                reader.type(line)
                if line.startswith("ingestd run") and (url := embedded_broker(reader.screen())):
                    reader.stand_ins[BROKER] = url
        case "console":
            for command, expected in steps(block):
                if command.startswith(QUESTIONS):
                    wait_for_output(lambda command=command: reader.output(command), expected)
                else:
                    check_output(reader, command, expected)
        case "text":
            wait_for_output(reader.screen, f"...{block}...")
        case "toml":
            (reader.folder / "ingestd.toml").write_text(reader.localise(block))
        case _:
            assert not block, f"the tutorial has a block of {language}"
            reader.press_ctrl_c()


@pytest.fixture
def operator(checkout):
    """A reader beside a daemon that has forwarded a feed, and owes its neighbour one more bulletin."""
    port, neighbour_port = free_port(), free_port()
    (checkout / "tables").mkdir()
    (checkout / "our_table_b.csv").write_text(
        "FXY,ElementName_en,BUFR_Unit,BUFR_Scale,BUFR_ReferenceValue,BUFR_DataWidth_Bits\n048200,Ours,K,0,0,8\n"
    )
    shutil.copy(checkout / "config/samples/synop.bufr", checkout / "CWAO00000001.b")
    with (
        Daemon(checkout / "broker") as with_broker,
        Daemon(checkout / "neighbour", args=["--listen", neighbour_port]) as neighbour,
        Daemon(checkout, CENTRE.format(port=port, neighbour=neighbour_port)) as centre,
    ):
        broker = embedded_broker(with_broker.log())
        assert broker
        stand_ins = {
            "/etc/ingestd/": f"{checkout}/",
            "/var/backups/ingestd/": f"{checkout}/",
            "127.0.0.1:4100": f"127.0.0.1:{port}",
            "--until 6h": "--until 0s",
        }
        reader = Reader(checkout, stand_ins, env={"INGESTD_BROKER": broker})
        # The examples of `resend` choose this heading, and sequence numbers up to 217.
        reports = [f"ISMD01 OKPR 05{hour:02}{minute:02}" for hour in range(4) for minute in range(60)]
        message = (checkout / "CWAO00000001.b").read_bytes()
        message = message[message.index(b"BUFR") : message.rindex(b"7777") + 4]
        (checkout / "feed").write_bytes(b"".join(f"{line}\r\r\n".encode() + message for line in reports))
        reader.type("ingestd send feed config/samples 127.0.0.1:4100")
        count = len(reports) + len(list((checkout / "config/samples").iterdir()))
        centre.wait_for_metric("ingestd_bulletins_received_total", count)
        neighbour.wait_for_metric("ingestd_bulletins_received_total", count)
        neighbour.kill()
        (checkout / "feed").write_bytes(b"TXXX01 DEMO 051200\r\r\nAN IMAGE")
        reader.type("ingestd send feed 127.0.0.1:4100")
        centre.wait_for_metric("ingestd_bulletins_received_total", count + 1)
        yield reader
        reader.press_ctrl_c()


@pytest.mark.slow
def test_commands_that_need_a_daemon(operator):
    examples = [block.values[0] for block in blocks("sh") if not NOT_RUN.search(block.values[0])]
    assert examples
    for line in "".join(examples).splitlines():
        need_jq(line)
        # That host stands for a broker of the reader's own.
        if "example.org" not in line:
            operator.type(line)


@pytest.mark.parametrize("block", blocks("sh"))
def test_other_commands_name_real_options(block, checkout):
    assert Reader(checkout).run(["bash", "-n", "-c", block]).returncode == 0
    commands = r"(?<!-u )\bingestd ((?:quarantine |spool )?[a-z][a-z-]*)([^|#;&\n]*)"
    for name, arguments in re.findall(commands, block):
        usage = ingestd(*name.split(), "--help")
        assert usage.returncode == 0, name
        assert [option for option in re.findall(r"--[a-z-]+", arguments) if option not in usage.stdout] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in DOCS if f"(docs/{page.name})" not in README.read_text()] == []


def test_the_manual_names_real_make_targets():
    targets = re.search(r"^TARGETS := (.*)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1].split()
    named = set(re.findall(r"`make ([a-z-]+)", README.read_text() + CONTRIBUTING.read_text()))
    assert named == set(targets) - {"clean"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
