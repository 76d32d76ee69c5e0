"""Text reports to flat JSON on one core, beside parsers that only parse."""

import warnings
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

from benchmarks.errors import FailureError, NoFigureError
from benchmarks.peers.decoder import Decoder, require
from benchmarks.report import Finding, Note, race
from benchmarks.setting import Setting
from codec import Message
from codec._records import Origin, View, render_payloads
from codec._tac import TextDecoder, metar_groups, synop_groups
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.framer import read_payload
from tools import text_reports

KNOWN_GROUPS = (synop_groups.GROUPS_1, synop_groups.GROUPS_3, metar_groups.GROUPS, metar_groups.REMARK_GROUPS)
UNIT = "k reports/s"
REPORTS_PER_BULLETIN = 20
METHOD = Note(
    "Text reports are generated, and timed in processor time. We frame the bulletins, read the reports and "
    "write flat records, and start each pass with no groups cached. A peer only parses single reports."
)


def _pymetdecoder() -> Callable[[str], object]:
    parser = require("pymetdecoder.synop").SYNOP
    return lambda text: parser().decode(f"AAXX 05121 {text}")


def _metar() -> Callable[[str], object]:
    parser = require("metar.Metar").Metar
    return lambda text: parser(text, month=5, year=2026, strict=False)


RACES = (("SYNOP", "pymetdecoder", _pymetdecoder, 3), ("METAR", "metar", _metar, 1))


def reports(setting: Setting) -> Iterator[Finding]:
    yield METHOD
    for form, name, prepare, target in RACES:
        texts = text_reports.reports(form, setting.choose(10_000, quick=40))
        sides = {"ours": _ours(form, texts)}
        try:
            sides[name] = _peer(prepare(), texts)
        except NoFigureError as reason:
            yield Note(f"No figure for {name}: {reason}.")
        least = setting.choose(0.25, quick=0.01)
        rounds = [{side: each.time(least) for side, each in sides.items()} for _ in range(setting.rounds)]
        rates = {side: len(texts) / min(times[side] for times in rounds) / 1000 for side in sides}
        yield race(f"{form} to flat JSON", UNIT, rates.pop("ours"), rates, target)


def _ours(form: str, texts: list[str]) -> Decoder:
    starts = range(0, len(texts), REPORTS_PER_BULLETIN)
    bulletins = [text_reports.bulletin(form, texts[at : at + REPORTS_PER_BULLETIN]) for at in starts]

    def records() -> Iterator[bytes]:
        for known in KNOWN_GROUPS:
            known.clear()
        decoder, view = TextDecoder(), View()
        for item in (item for raw in bulletins for item in read_payload(raw) if isinstance(item, Bulletin)):
            origin = Origin(item.heading)
            for _, _, outcome in decoder.decode(item.body, item.heading):
                if isinstance(outcome, Message):
                    yield from render_payloads(outcome, origin, view)[0]

    if (clean := sum(record.endswith(b'"warnings":[]}') for record in records())) != len(texts):
        raise FailureError(f"only {clean} of {len(texts)} {form} reports were read without a warning")
    return Decoder.in_process(len(texts), lambda: deque(records(), maxlen=0))


def _peer(parse: Callable[[str], object], texts: list[str]) -> Decoder:
    def one_pass(count: int | None = None) -> None:
        with warnings.catch_warnings(action="ignore"):
            deque(map(parse, islice(texts, count)), maxlen=0)

    one_pass(10)
    return Decoder.in_process(len(texts), one_pass)
