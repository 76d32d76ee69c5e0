"""The quick reading of acknowledgements gives what nats-py's parser would."""

import pytest

from ingestd.net.nats.client import LeanClient
from ingestd.net.nats.connection import NatsConnection
from ingestd.sources.settings import NatsSourceSettings
from tests.support.nats import running_server  # noqa: F401
from tests.support.waiting import eventually

INBOX = "_INBOX.a+b."


def answer(number, text, inbox=INBOX):
    return f"MSG {inbox}{number} 1 {len(text)}\r\n{text}\r\n"


STORED = [
    '{"stream":"GTS", "seq":1}',
    '{"stream":"GTS","seq":20,"duplicate": true}',
    '{"stream":"GTS", "domain":"hub", "seq":300}',
]
NOT_STORED = [
    '{"error":{"code":503,"err_code":10077,"description":"maximum bytes exceeded"},"stream":"GTS","seq":0}',
    '{"stream":"GTS","seq":0,"duplicate": true}',
    '{"stream":"GTS","seq":7,"error":{"code":500}}',
    "",
]


async def parsed(*reads):
    """The replies that were taken as stored, and the messages that nats-py read."""
    client, stored, others = LeanClient(), [], []
    client._takers[1] = lambda message: others.append((message.subject, message.data.decode()))
    client.parser.take_acks(INBOX, stored.extend)
    for data in reads:
        await client.parser.parse(data.encode())
    return stored, others


async def test_only_answers_that_say_stored_are_taken_as_such():
    texts = [*STORED, *NOT_STORED, STORED[0]]
    data = "".join(answer(number, text) for number, text in enumerate(texts))
    stored, others = await parsed(data + answer(9, STORED[0], "_INBOX.aab."))
    assert stored == [f"{INBOX}{number}" for number in (0, 1, 2, 7)]
    assert [text for _, text in others] == [*NOT_STORED, STORED[0]]


async def test_each_answer_comes_once_wherever_a_read_ends():
    texts = [*STORED, NOT_STORED[0], *STORED]
    data = "".join(answer(number, text) for number, text in enumerate(texts))
    for cut in range(len(data)):
        stored, others = await parsed(data[:cut], data[cut:])
        assert sorted([*stored, *dict(others)]) == [f"{INBOX}{number}" for number in range(7)]
        assert f"{INBOX}3" in dict(others)
        assert len(others) <= 2


@pytest.mark.parametrize("cut", [0, 10, 30])
async def test_an_acknowledgement_inside_another_message_is_data(cut):
    inner = answer(1, STORED[0])
    data = answer(2, inner) + answer(3, STORED[0])
    assert await parsed(data[:cut], data[cut:]) == ([f"{INBOX}3"], [(f"{INBOX}2", inner)])


async def test_a_real_server_s_acknowledgements_are_read_the_quick_way(server):
    server.make_stream()
    settings = NatsSourceSettings(type="nats", url=server.url, stream="GTS")
    connection, stored, others = NatsConnection(settings, settings.url[0]), [], []
    await connection.open()
    try:
        client = connection.client
        inbox = await client.listen(others.append)
        client.parser.take_acks(inbox, stored.extend)
        for number in range(2):  # The second is a duplicate.
            await client.publish("gts.a", b"{}", f"{inbox}{number}", {"Nats-Msg-Id": "same"})
        await eventually(lambda: len(stored + others) == 2)
    finally:
        await connection.close()
    assert (stored, server.stored("GTS")) == ([f"{inbox}0", f"{inbox}1"], 1)
