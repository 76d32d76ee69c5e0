"""How what is missing shows in the summary and in the metrics."""

from ingestd.availability.headings import Centre, Survey
from ingestd.availability.stations import Roll, Shortfall
from ingestd.cli.commands.status import report
from ingestd.status.model import Missing
from tests.support.status import ScriptedDaemon, value
from tools.week import START, centres


def centre(cccc, count, *, is_silent=True, source="rth"):
    return Centre(cccc, [], count, START, source, [], is_silent)


def running(*missing, stations=None):
    daemon = ScriptedDaemon()
    daemon.telemetry.source("rth", "socket").up()
    daemon.what_is_missing = Missing(Survey(7, missing), stations)
    return daemon


async def problems(daemon):
    return [each["text"] for each in (await daemon.status.summary())["problems"]]


async def test_a_gap_is_counted_and_a_silent_centre_is_a_warning():
    stations = Roll(
        START, 7, 90, (Shortfall("11518", "land", 6, 0, 50, 14), Shortfall("11520", "land", 6, 5, 50, 14))
    )
    daemon = running(centre("OKPR", 12), centre("EDZW", 1, is_silent=False), stations=stations)
    assert await problems(daemon) == [
        "Centre OKPR is silent: 12 bulletins overdue; the last came 27 Apr 00:00 UTC"
    ]
    served = await daemon.status.metrics()
    assert [value(served, "ingestd_bulletins_overdue", centre=each) for each in ("OKPR", "EDZW")] == [12, 1]
    assert [value(served, "ingestd_centre_silent", centre=each) for each in ("OKPR", "EDZW")] == [1, 0]
    assert [value(served, f"ingestd_stations_{each}", kind="land") for each in ("short", "silent")] == [2, 1]

    daemon.what_is_missing = Missing(Survey(7, ()))
    assert await problems(daemon) == []
    assert value(await daemon.status.metrics(), "ingestd_bulletins_overdue", centre="OKPR") == 0


async def test_a_quiet_centre_is_named_among_many_gaps_and_raises_no_alarm():
    gaps = [centre(cccc, 5, is_silent=False) for cccc in centres(20)]
    daemon = running(*gaps, Centre("OKPR", [], 1, START, "rth", [0.01]))
    summary = await daemon.status.summary()
    assert (summary["health"], summary["missing"]["quiet_centres"]) == ("ok", ["OKPR"])
    assert any(line.startswith("Quiet       OKPR: ") for line in report(summary))


async def test_a_history_that_is_still_being_read_is_not_called_short():
    daemon = running()
    daemon.what_is_missing = Missing(is_judged=False)
    assert (await daemon.status.summary())["missing"]["note"] == "The history has not been read yet"


async def test_one_dead_circuit_is_one_problem():
    daemon = running(*(centre(cccc, 5) for cccc in centres(200)))
    (problem,) = await problems(daemon)
    assert problem.startswith("200 centres are silent: 1,000 bulletins overdue from ZAAA, ")

    daemon.telemetry.sources["rth"].down("connection", "refused")
    assert await problems(daemon) == ["Source rth is down: refused"]
    served = await daemon.status.metrics()
    assert (value(served, "ingestd_bulletins_overdue"), value(served, "ingestd_centre_silent")) == (1000, 0)
