import io
import json
import logging
import os

import pytest
import structlog

from ingestd.telemetry import configure_logging, log
from ingestd.telemetry.logs import MAX_KINDS, StormFilter
from tests.support.waiting import wait_until


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_line_is_json_with_time_level_and_event_first(logged):
    log.warning("something", count=3, absent=None)
    log.debug("below the level")
    (line,) = logged()
    assert list(line) == ["timestamp", "level", "event", "count"]
    assert (line["level"], line["event"], line["count"]) == ("warning", "something", 3)


def test_a_senders_text_cannot_forge_a_line_or_flood_the_log(logged):
    log.error("bad file", name="a\n<0>b\udcff", detail="x" * 1_000_000)
    (line,) = logged()
    assert line["name"] == "a\n<0>b\udcff"
    assert len(line["detail"]) < 3000


def test_a_terminal_gets_words_and_no_control_character_of_a_sender(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    configure_logging("info", stream := Terminal())
    log.info("peer connected", peer="a\x1b[2J\nb")
    (line,) = stream.getvalue().splitlines()
    assert "peer connected" in line
    assert r"a\x1b[2J\nb" in line
    assert not line.startswith("{")


@pytest.mark.parametrize(
    ("is_journal", "starts"), [(True, ["<7>", "<6>", "<4>", "<3>", "<2>"]), (False, ['{"t'] * 5)]
)
def test_only_the_journal_gets_priorities(tmp_path, monkeypatch, is_journal, starts):
    with (tmp_path / "log").open("w") as stream:
        file = os.fstat(stream.fileno())
        monkeypatch.setenv("JOURNAL_STREAM", f"{file.st_dev}:{file.st_ino if is_journal else 0}")
        configure_logging("debug", stream)
        for level in ("debug", "info", "warning", "error", "critical"):
            getattr(log, level)("something")
    assert [line[:3] for line in (tmp_path / "log").read_text().splitlines()] == starts


def test_a_librarys_error_is_one_line_with_its_traceback(logged):
    logging.getLogger("library").error("failed on %s", "x", exc_info=ValueError("why"))
    (line,) = logged()
    assert (line["level"], line["logger"], line["event"]) == ("error", "library", "failed on x")
    assert "ValueError: why" in line["exception"]


def test_logging_goes_on_after_the_stream_has_failed():
    class FullOnce(io.StringIO):
        def write(self, text):
            if "first" in text:
                raise OSError("no space left")
            return super().write(text)

    configure_logging("info", stream := FullOnce())
    log.info("first")
    log.info("second")
    assert json.loads(stream.getvalue())["event"] == "second"


def test_a_storm_is_summarised_and_hides_nothing_else(logged):
    for number in range(1000):
        log.error("source down", source="rth", detail=number)
    log.error("source down", source="other")
    assert [line["source"] for line in logged()] == ["rth"] * 10 + ["other"]

    (storms,) = [each for each in structlog.get_config()["processors"] if isinstance(each, StormFilter)]
    storms.flush()
    assert (logged()[-1]["repeated"], logged()[-1]["detail"], logged()[-1]["level"]) == (990, 999, "error")


def test_the_summary_of_a_storm_comes_by_itself(logged):
    storms = StormFilter(window=0.05)
    structlog.get_config()["processors"].insert(0, storms)

    def storm_until_summarised():
        for _ in range(50):
            log.error("storm")
        return any("repeated" in line for line in logged())

    assert wait_until(storm_until_summarised)
    storms.flush()  # or its timer would write the rest into the next test's log


def test_a_storm_of_ever_different_messages_is_bounded_too(logged):
    for number in range(3 * MAX_KINDS):
        log.error(f"message {number}")
    assert sum(line["event"].startswith("message") for line in logged()) == MAX_KINDS + 10
