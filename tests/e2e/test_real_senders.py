"""The real daemon with files as senders really deliver them. What it sends on is compared byte for byte."""

import gzip
import os
import random
from itertools import count

import pytest

from tests.support.daemon import Daemon
from tests.support.messages import synop_bufr
from tests.support.switch import route, to_folder, watcher
from tests.support.traffic import EOL, raw, records
from tools.archives import COMPRESSORS, tarred
from tools.rig.users import OTHER_USER, can_play_other_user, without_leases

IMAGE = b"\n\x03".join(random.Random(number).randbytes(110_000) + b"\nNNNN" for number in range(10)) + b"\n"
WIND = b"WWXX01 DEMO 051200" + EOL + b"WIND 45 KT IS NOT EXPECTED BEFORE NOON="
MARKERS = count(1_000_000)


class Switch(Daemon):
    """Sends all that it reads to a folder. Repeats are not suppressed, so they show."""

    def __init__(self, folder, after):
        quick = {"settle": "20ms", "patience": "50ms", "scan_interval": "50ms"}
        source = watcher("inbox", after=after, **quick)
        sink = to_folder("out", format="bulletin") + route(to="archive", send="raw")
        super().__init__(folder, "[spool]\nduplicate_window = 0\n" + source + sink)
        self.inbox, self.out = self.folder / "inbox", self.folder / "out"
        self.inbox.mkdir()

    def command_line(self):
        return without_leases(super().command_line())

    def deliver(self, name, data):
        (self.inbox / ".upload").write_bytes(data)
        (self.inbox / ".upload").rename(self.inbox / name)

    def sent(self):
        """Takes what has been sent on. Files are read in turn, so a marker shows that all were seen."""
        sent = []
        for _ in range(2):
            marker = raw(number := next(MARKERS))
            self.deliver(f"marker{number}", records(number))
            self.wait_until(lambda marker=marker: marker in self._take(sent), "a marker")
            self.wait_for_metric("ingestd_spool_pending", 0)
            self._take(sent).remove(marker)
            (self.inbox / f"marker{number}").unlink(missing_ok=True)
        return sorted(sent)

    def _take(self, sent):
        for path in self.out.glob("[AZ]_*"):
            sent.append(path.read_bytes())
            path.unlink()
        return sent


@pytest.fixture(scope="module")
def switch(tmp_path_factory):
    with Switch(tmp_path_factory.mktemp("switch"), "delete") as running:
        yield running


def headed(heading, body):
    return heading.encode() + EOL + body


NOTICE = b"  THIS ENDS TODAY:\nSMUK01 EGRR 090900\nPLEASE NOTE"
JPEG_2000 = b"\0\0\0\x0cjP  \r\n\x87\n" + IMAGE[:999] + b"\r\n"
NETCDF = b"CDF\1\0\0\0\0source\0\0BUFR\0\0\0\2\r\n"
FILES = {
    "image": (headed("TIGN02 DEMO 051200", IMAGE), [headed("TIGN02 DEMO 051200", IMAGE)]),
    "A_EIDA41DEMO051200_C_DEMO_1.jp2": (JPEG_2000, [headed("EIDA41 DEMO 051200", JPEG_2000)]),
    "A_NOXX01DEMO051200_C_DEMO_1.txt": (NOTICE, [headed("NOXX01 DEMO 051200", NOTICE)]),
    "A_HNXX01DEMO051200_C_DEMO_1.nc": (NETCDF, [headed("HNXX01 DEMO 051200", NETCDF)]),
    "texts.tar.gz": (
        gzip.compress(tarred(("a", raw(1)), ("A_NOXX02DEMO051200_C_DEMO_1.txt", b"HELLO"))),
        [headed("NOXX02 DEMO 051200", b"HELLO"), raw(1)],
    ),
    **{kind: (COMPRESSORS[kind](raw(2)), [raw(2)]) for kind in ("xz", "zstd", "compress")},
    "typed": (
        raw(3) + "\n\nwwxx01\tdemo\u00a0051200 cca\nGALE=\n".encode(),
        [raw(3), headed("WWXX01 DEMO 051200 CCA", b"GALE=")],
    ),
    "saved": (b"123 \nSAEW KAWN 051200\nBLOKHUS NIL=\n", [headed("SAEW00 KAWN 051200", b"BLOKHUS NIL=")]),
    "aligned": (synop_bufr() + b"\xff\xf0?", [synop_bufr()]),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_goes_out_unchanged_and_nothing_is_set_aside(switch, name):
    data, expected = FILES[name]
    before = [switch.metric(f"ingestd_{each}_total") for each in ("quarantined", "filler_bytes")]
    switch.deliver(name, data)
    assert switch.sent() == expected
    after = [switch.metric(f"ingestd_{each}_total") for each in ("quarantined", "filler_bytes")]
    assert after == [before[0], before[1] + 3 * (name == "aligned")]


def test_a_word_does_not_make_a_body_a_message(switch):
    before = switch.metric("ingestd_bulletins_received_total", form="BUFR")
    switch.deliver(
        "words", headed("NOXX01 DEMO 051200", b"BLOKHUS=") + EOL + headed("HNXX01 DEMO 051200", NETCDF)
    )
    assert len(switch.sent()) == 2
    assert switch.metric("ingestd_bulletins_received_total", form="BUFR") == before


def test_an_encoded_mail_is_set_aside(switch):
    switch.deliver(
        "mail", b"From: a@example.org\nContent-Transfer-Encoding: quoted-printable\n\n" + WIND + b"3D\n"
    )
    assert switch.sent() == []
    assert "looks like an e-mail" in switch.log()


def test_a_file_is_given_its_size_and_then_filled(switch):
    data = records(4, 5)
    with (switch.inbox / "allocated").open("wb", buffering=0) as file:
        file.truncate(len(data) + 2000)
        file.write(data[:-12])
        assert switch.sent() == [raw(4)]
        file.write(data[-12:])
    assert switch.sent() == [raw(5)]


@pytest.mark.parametrize("suffix", [".part", ".filepart"])
def test_an_upload_is_interrupted_and_resumed(switch, suffix):
    upload = switch.inbox / f"wind{suffix}"
    switch.deliver(upload.name, WIND[:35])
    assert switch.sent() == []
    with upload.open("ab") as file:
        file.write(WIND[35:])
    upload.rename(upload.with_suffix(""))
    assert switch.sent() == [WIND]


@pytest.mark.slow
def test_another_users_writer_may_pause_though_its_file_was_not_seen_to_open(tmp_path):
    if not can_play_other_user():
        pytest.skip("only root can make a file of another user")

    def begun(path, number):
        file = path.open("wb", buffering=0)
        os.chown(path, OTHER_USER, OTHER_USER)
        file.write(records(number))
        return file

    switch = Switch(tmp_path, "delete")
    files = [begun(switch.inbox / "at the start", 0)]
    with switch:
        (tmp_path / "new").mkdir()
        files += [begun(tmp_path / "new/file", 1), begun(switch.inbox / "a.tmp", 2), begun(tmp_path / "b", 3)]
        (tmp_path / "new").rename(switch.inbox / "new")
        (switch.inbox / "a.tmp").rename(switch.inbox / "a")
        (tmp_path / "b").rename(switch.inbox / "b")
        assert switch.sent() == [raw(number) for number in range(4)]
        switch.restart()
        assert switch.sent() == []
        for number, file in enumerate(files, 4):
            with file:
                file.write(records(number))
        assert switch.sent() == [raw(number) for number in range(4, 8)]
        switch.wait_until(
            lambda: not any(path.is_file() for path in switch.inbox.rglob("*")), "an empty folder"
        )


@pytest.mark.slow
def test_kept_files_are_not_sent_again_after_a_rename_or_an_empty_folder(tmp_path):
    with Switch(tmp_path, "keep") as switch:
        switch.deliver("a", records(1))
        switch.deliver("b", records(2))
        assert switch.sent() == [raw(1), raw(2)]
        (switch.inbox / "a").rename(switch.inbox / "a.old")
        assert switch.sent() == []
        switch.stop()
        switch.inbox.rename(tmp_path / "disk")
        switch.start()
        assert switch.sent() == []
        switch.inbox.rmdir()
        (tmp_path / "disk").rename(switch.inbox)
        assert switch.sent() == []
