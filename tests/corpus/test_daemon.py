"""Real files through the real daemon."""

import json
import shutil

from tests.support.daemon import ingestd
from tests.support.mosquitto import Mosquitto
from tests.support.switch import records, to_broker, watcher


def published(daemon, tmp_path, folders, config=""):
    """All that reaches the broker when the folders' files are dropped together."""
    inbox = tmp_path / "inbox"
    for folder in folders:
        shutil.copytree(folder, inbox / folder.name, copy_function=shutil.copyfile)
        (inbox / folder.name).chmod(0o755)
    with Mosquitto(tmp_path) as broker, broker.subscribe("gts/#") as subscriber:
        running = daemon(config + watcher(inbox, after="delete", settle=0.1) + to_broker(broker))
        running.wait_until(
            lambda: not any(each.is_file() for each in inbox.rglob("*")), "the files to be taken"
        )
        running.wait_for_metric("ingestd_spool_pending", 0)
        broker.publish("gts/end", b"end")
        running.wait_until(lambda: subscriber.messages and subscriber.messages[-1].topic == "gts/end")
        found = records(subscriber.messages)
        assert running.metric("ingestd_subsets_published_total") == len(found)
        return found, [each for each in subscriber.messages if "/raw/" in each.topic]


def comparable(found):
    return sorted(json.dumps(record | {"received": None, "source": None}) for record in found)


def printed(*paths):
    return map(json.loads, ingestd("decode", *paths).stdout.splitlines())


def test_real_files_arrive_as_decode_prints_them(daemon, tmp_path, corpus):
    folders = [corpus / "input/pyWWA", corpus / "input/wis2box"]
    found, _ = published(daemon, tmp_path, folders, "spool.duplicate_window = 0\n")
    assert found
    assert comparable(found) == comparable(printed(*folders))


def test_all_wrappings_dropped_together_publish_each_subset_once(daemon, tmp_path, corpus):
    found, raw = published(daemon, tmp_path, [corpus / "input/framing"])

    def reports(some):
        return sorted(json.dumps([each["heading"], each["subset"], each["values"]]) for each in some)

    assert reports(found) == reports(printed(corpus / "input/framing/format00.b"))
    assert sorted(each.topic for each in raw) == ["gts/raw/I/S/M/D/02/OKPR", "gts/raw/S/M/U/K/01/EGRR"]
