"""`python -m tools.soak.cluster`: fronts and decoders on three NATS servers, while machines are lost.

All run with the configurations in config/nats. Two fronts get the same feed. In each round, under load, the
server that leads a stream is killed, then a front, and then a decoder, whose state folder is deleted.
"""

import asyncio
import json
import random
import re
import shutil
import socket
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click

from codec import Draft, encode
from ingestd.spool.database import connect_to_read
from tools.reports import NOON
from tools.rig.daemon import Daemon
from tools.rig.nats import NatsCluster, read_stream
from tools.rig.server import HOST, STALL_SECONDS, NotInstalledError, RigError, free_port, wait_until
from tools.soak.traffic import Mark, Sent, marks_in

CONFIG = Path(__file__).parents[2] / "config" / "nats"
RAW, DECODED = "GTS_RAW", "GTS_DECODED"
CENTRES = [f"XXA{letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWX"]
SUBSETS = 2
LOT_BULLETINS, LOTS_FOR_EACH_LOSS = 150, 4
PARTITIONS, IN_FLIGHT = 16, 256
CONSUMERS = [f"CONSUMER.INFO.{RAW}.ingestd-decoders-{partition}" for partition in range(PARTITIONS)]


class Feed:
    """Numbered bulletins. Corrections and later segments follow soon, or only in the next lot."""

    def __init__(self, seed: int) -> None:
        self.messages = self.frames = 0
        self.corrections: dict[int, int] = {}
        """The number of each correction's original."""
        self.segmented: set[int] = set()
        self._later: list[Sent] = []
        self._chance = random.Random(seed)

    def lot(self, count: int) -> bytes:
        """So many new messages or a few more, with what the last lot left over."""
        lot, self._later = self._later, []
        end = self.messages + count
        while self.messages < end:
            first, *rest = self._story()
            lot.append(first)
            (lot if self._chance.random() < 0.5 else self._later).extend(rest)
        self.frames += len(lot)
        return b"".join(each.as_frame() for each in lot)

    def _story(self) -> list[Sent]:
        hours, minute = divmod(self.messages, 60)
        days, hour = divmod(hours, 24)
        ii, day = divmod(days, 28)
        heading = f"ISMD{ii + 1:02} {self._chance.choice(CENTRES)} {day + 1:02}{hour:02}{minute:02}"
        original, kind = self._message(heading), self._chance.random()
        if kind < 0.3:
            correction = self._message(f"{heading} CCA")
            self.corrections[correction.number] = original.number
            return [original, correction]
        if kind < 0.4:
            self.segmented.add(original.number)
            pieces = {"PAA": original.body[:30], "PAB": original.body[30:60], "PZC": original.body[60:]}
            return [original._replace(heading=f"{heading} {bbb}", body=body) for bbb, body in pieces.items()]
        return [original]

    def _message(self, heading: str) -> Sent:
        number, self.messages = self.messages, self.messages + 1
        subsets: list[list[str | float]] = [[str(Mark(number, part)), 280.0] for part in range(SUBSETS)]
        return Sent(
            number, heading, "BUFR", encode(Draft(["001015", "012101"], subsets, centre=89, time=NOON))
        )


def shipped(name: str, urls: Sequence[str]) -> str:
    """A configuration from config/nats, for these servers, and without the keys that `Daemon` sets."""
    text = re.sub(r"(?m)^(state_dir|http) = .*", "", (CONFIG / name).read_text())
    return "workers = 1\n" + re.sub(r"(?m)^url = .*", f"url = {json.dumps(list(urls))}", text)


class Front(Daemon):
    """A front, with the connection on which it gets the feed."""

    def __init__(self, folder: Path, urls: Sequence[str]) -> None:
        self._port = free_port()
        self._link: socket.socket | None = None
        self._frames = 0
        super().__init__(folder, shipped("front.toml", urls).replace(":4100", f":{self._port}"))

    def connect(self) -> None:
        self.wait_for_metric("ingestd_destination_up", 1, STALL_SECONDS)
        self._link, self._frames = socket.create_connection((HOST, self._port), STALL_SECONDS), 0

    def send(self, data: bytes, frames: int) -> None:
        if self._link:
            self._link.sendall(data)
            self._frames += frames

    def drain(self) -> None:
        self.wait_for_metric("ingestd_bulletins_received_total", self._frames, STALL_SECONDS)
        self.wait_for_metric("ingestd_spool_pending", 0, STALL_SECONDS)

    def kill(self) -> None:
        super().kill()
        if self._link:
            self._link.close()
            self._link = None


class Outcome(NamedTuple):
    """What was sent, and what the stream of records shows."""

    counts: dict[str, int]
    faults: list[str]


class ClusterRun:
    """One soak of the cluster."""

    def __init__(self, folder: Path, cluster: NatsCluster, parts: ExitStack, seed: int) -> None:
        self._cluster, self._feed, self._chance = cluster, Feed(seed), random.Random(seed)
        urls = cluster.urls
        # The daemons prefer different servers, so that some lose their own server and some only the leader.
        self._fronts = [Front(folder / f"front-{n}", urls[n:] + urls[:n]) for n in (0, 1)]
        self._decoders = [
            Daemon(
                folder / f"decoder-{n}", shipped("decoder.toml", urls[n:] + urls[:n]).replace("1/2", f"{n}/2")
            )
            for n in (1, 2)
        ]
        self._rounds = self._quarantined = 0
        for daemon in (*self._fronts, *self._decoders):
            parts.callback(daemon.kill)
            daemon.start(wait=False)

    def go(self, bulletins: int) -> Outcome:
        for daemon in (*self._fronts, *self._decoders):
            daemon.wait_until(daemon.is_ready, "a daemon to start", STALL_SECONDS)
        for front in self._fronts:
            front.connect()
        self._wait_for_decoders()
        while True:
            self._rounds += 1
            server = self._cluster.leader_of(RAW if self._rounds % 2 else DECODED)
            front, decoder = self._chance.choice(self._fronts), self._chance.choice(self._decoders)
            self._load()
            server.kill()
            self._load()
            front.kill()
            self._load(until_taken_by=decoder)
            self._replace(decoder)
            self._load()
            self._send(0)
            self._drain(next(each for each in self._fronts if each is not front))
            if self._feed.messages >= bulletins:
                return self._outcome()
            server.start()
            front.start().connect()
            self._wait_for_replicas()

    def _send(self, count: int) -> None:
        before = self._feed.frames
        data = self._feed.lot(count)
        for front in self._fronts:
            front.send(data, self._feed.frames - before)

    def _load(self, until_taken_by: Daemon | None = None) -> None:
        """A decoder that is to be lost must first be at work again, with unjoined segments in its hands."""
        for _ in range(LOTS_FOR_EACH_LOSS):
            self._send(LOT_BULLETINS)
            time.sleep(self._chance.random() / 20)
        if decoder := until_taken_by:
            taken = decoder.metric(name := "ingestd_bulletins_received_total")
            self._send(LOT_BULLETINS)
            decoder.wait_until(lambda: decoder.metric(name) > taken, "a decoder to go on", STALL_SECONDS)
            self._send(LOT_BULLETINS)

    def _replace(self, decoder: Daemon) -> None:
        self._quarantined += int(decoder.metric("ingestd_quarantined_total"))
        decoder.kill()
        shutil.rmtree(decoder.state_dir)
        decoder.start(wait=False)

    def _wait_for_decoders(self) -> None:
        for decoder in self._decoders:
            decoder.wait_until(decoder.is_ready, "a daemon to start", STALL_SECONDS)
            decoder.wait_for_metric("ingestd_partition_readers", PARTITIONS / 2, STALL_SECONDS)
            decoder.wait_for_metric("ingestd_destination_up", 1, STALL_SECONDS)

    def _drain(self, front: Front) -> None:
        front.drain()
        self._wait_for_decoders()
        wait_until(self._is_drained, STALL_SECONDS, "the partitions to be done", 0.2)

    def _is_drained(self) -> bool:
        """Everything is acknowledged, but for segments that wait for the rest of their set.

        A lost server can take some of a set's acknowledgements with it. A new decoder then gets only those
        segments again. `judge` tells them from a set that was never joined, whose subsets are missing.
        """
        infos = [self._cluster.ask(api) for api in CONSUMERS]
        if not all(info and not info["num_pending"] for info in infos):
            return False
        unacknowledged: int = sum(info["num_ack_pending"] for info in infos)
        is_idle = not any(each.metric("ingestd_spool_pending") for each in self._decoders)
        # The next leader may know of those acknowledgements again, so fewer can be unacknowledged.
        return is_idle and unacknowledged <= sum(map(_waiting_segments, self._decoders))

    def _wait_for_replicas(self) -> None:
        """A cluster of three survives the loss of one server at a time."""

        def is_current(api: str) -> bool:
            replicas = self._cluster.ask(api).get("cluster", {}).get("replicas", ())
            return len(replicas) == 2 and all(each["current"] and not each.get("lag") for each in replicas)

        for api in (f"STREAM.INFO.{RAW}", f"STREAM.INFO.{DECODED}", *CONSUMERS):
            wait_until(partial(is_current, api), STALL_SECONDS, f"the replicas in {api} to catch up", 0.2)

    def _outcome(self) -> Outcome:
        messages = asyncio.run(read_stream(self._cluster.leader_of(DECODED).url, DECODED))
        quarantined = sum(each.metric("ingestd_quarantined_total") for each in self._decoders)
        arrived = [mark for message in messages for mark in set(marks_in(message.data))]
        outcome = judge(self._feed, arrived, self._rounds, self._quarantined + int(quarantined))
        outcome.counts["Segments that came again alone"] = sum(map(_waiting_segments, self._decoders))
        return outcome


def _waiting_segments(decoder: Daemon) -> int:
    with closing(connect_to_read(decoder.state_dir)) as db:
        return int(db.execute("SELECT count(*) FROM segments").fetchone()[0])


def judge(feed: Feed, arrived: Sequence[Mark], rounds: int, quarantined: int) -> Outcome:
    """`arrived` has the mark of each record in the stream, in its order."""
    first_place = {mark: place for place, mark in reversed(list(enumerate(arrived)))}
    lost = Counter(
        n for n in range(feed.messages) for part in range(SUBSETS) if Mark(n, part) not in first_place
    )

    def places(number: int) -> list[int]:
        return [first_place[Mark(number, part)] for part in range(SUBSETS)]

    ahead = [
        correction
        for correction, original in feed.corrections.items()
        if correction not in lost and original not in lost and min(places(correction)) < max(places(original))
    ]
    repeats = len(arrived) - len(first_place)
    faults = {
        "subsets were lost": lost.total(),
        "sets of segments were not joined": len(feed.segmented & set(lost)),
        "corrections were ahead of their originals": len(ahead),
        "items went to quarantine": quarantined,
        # The ids take out the rest of what a lost decoder had not acknowledged.
        "more records were repeated than were in flight": max(repeats - rounds * 2 * IN_FLIGHT, 0),
    }
    counts = {
        "Messages sent": feed.messages,
        "  as sets of segments": len(feed.segmented),
        "  as corrections": len(feed.corrections),
        "Subsets in the stream": len(first_place),
        "  repeated": repeats,
        "Losses of server, front and decoder": rounds,
    }
    return Outcome(counts, [f"{count:,} {what}" for what, count in faults.items() if count])


def soak(folder: Path, bulletins: int, seed: int) -> Outcome:
    with ExitStack() as parts:
        cluster = parts.enter_context(NatsCluster(folder, (CONFIG / "common.conf").read_text()))
        return ClusterRun(folder, cluster, parts, seed).go(bulletins)


@click.command()
@click.option("--bulletins", default=60_000, show_default=True, help="Send at least so many.")
@click.option("--seed", default=1, show_default=True, help="For the traffic and the losses.")
def main(bulletins: int, seed: int) -> None:
    """Send bulletins through a NATS cluster while servers, fronts and decoders are lost."""
    folder = Path(tempfile.mkdtemp(prefix="ingestd-soak-"))
    click.echo(
        f"Sending {bulletins:,} bulletins or more through a cluster, with seed {seed}, in {folder}", err=True
    )
    try:
        counts, faults = soak(folder, bulletins, seed)
    except (RigError, NotInstalledError, OSError) as error:
        raise click.ClickException(f"{error}; the evidence is in {folder}") from None
    for name, count in counts.items():
        click.echo(f"{name:36}{count:8,}")
    if faults:
        raise click.ClickException("; ".join([*faults, f"the evidence is in {folder}"]))
    click.echo("Every subset arrived, and every correction came after its original.")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
