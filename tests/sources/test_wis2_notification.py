import base64
import gzip
import hashlib

import pytest

from ingestd.sources.wis2.notification import FetchError, InvalidNotificationError, parse_notification
from tests.support.wis2 import GATEWAY_TOPIC, TOPIC, notification

LINK = "https://cache.example.org/data"
GTS = {"ttaaii": "IUSD40", "cccc": "OKLI"}


def packed(data):
    return {"encoding": "gzip", "value": base64.b64encode(gzip.compress(data)).decode()}


@pytest.mark.parametrize(
    ("topic", "properties", "heading"),
    [
        (TOPIC, {}, "None"),
        (TOPIC, {"gts": GTS}, "IUSD40 OKLI 211800"),
        (GATEWAY_TOPIC, {}, "ISMD01 OKPR 211800"),
        (GATEWAY_TOPIC, {"gts": GTS}, "IUSD40 OKLI 211800"),
        (GATEWAY_TOPIC, {"datetime": None}, "ISMD01 OKPR 211810"),
        (GATEWAY_TOPIC, {"data_id": "x/A_ISMD01OKPR211200CCA_C_EDZW_20260321.bin"}, "ISMD01 OKPR 211200 CCA"),
        (TOPIC, {"gts": {"ttaaii": "../#", "cccc": "+"}}, "None"),
    ],
)
def test_heading(topic, properties, heading):
    assert str(parse_notification(topic, notification(b"data", LINK, **properties)).heading) == heading


@pytest.mark.parametrize(
    "content",
    [{"encoding": "utf-8", "value": "data"}, {"encoding": "base64", "value": "ZGF0\nYQ=="}, packed(b"data")],
)
def test_inline_content(content):
    assert parse_notification(TOPIC, notification(b"data", content=content)).inline_data(100) == b"data"


def test_inline_content_cannot_expand_past_the_limit():
    notice = parse_notification(TOPIC, notification(b"", content=packed(bytes(1_000_000))))
    with pytest.raises(FetchError, match=r"larger than limits\.bulletin_size"):
        notice.inline_data(100)


@pytest.mark.parametrize("method", ["sha256", "sha384", "sha512", "sha3-256", "sha3-384", "sha3-512"])
def test_checksum(method):
    value = base64.b64encode(hashlib.new(method.replace("-", "_"), b"data").digest()).decode()
    notice = parse_notification(
        TOPIC, notification(b"data", LINK, integrity={"method": method, "value": value})
    )
    notice.verify(b"data")
    with pytest.raises(FetchError, match=f"the {method} checksum does not match"):
        notice.verify(b"date")


def test_an_update_is_followed_and_a_deletion_is_not():
    assert parse_notification(TOPIC, notification(b"data", LINK, rel="update")).link == LINK
    assert parse_notification(TOPIC, notification(b"data", LINK, rel="deletion")) is None


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"BUFR", "not JSON"),
        (b"[]", "not a JSON object"),
        (b"{}", "no properties"),
        (notification(b"data"), "neither content nor"),
        (notification(b"data", LINK, data_id=7), "data_id"),
        (notification(b"data", LINK, pubtime="today"), "pubtime"),
        (notification(b"data", LINK, integrity={"method": "crc", "value": ""}), "'crc' is unknown"),
        (notification(b"data", LINK, content="data"), "lacks its encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_invalid(payload, reason):
    with pytest.raises(InvalidNotificationError, match=reason):
        parse_notification(TOPIC, payload)


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["base64", "gzip"])
def test_a_size_that_counts_the_content_as_it_is_written_is_no_fault(pack):
    data = b"SMUK01 EGRR 211800\r\r\nAAXX 21181="
    value = base64.b64encode(pack(data)).decode()

    def verify(size, length=None):
        content = {"encoding": "base64" if pack is bytes else "gzip", "value": value, "size": size}
        payload = notification(data, "link", about_link={"length": length}, content=content, integrity=None)
        return parse_notification(TOPIC, payload).verify(data, inline=True)

    assert verify(len(data))
    assert not verify(len(value))
    assert verify(len(pack(data)), len(data))
    for sizes in ([999], [len(data), 999]):
        with pytest.raises(FetchError, match="999 were announced"):
            verify(*sizes)
