import gzip
import io

import pytest

from ingestd.inputs import FileReader, InputLimits, Position
from tests.support.wrappers import BULLETINS, WRAPPERS, bufr, described, wrapped

NAME = "A_ISMD01OKPR211200_C_EDZW_1.bin"
LARGE = b"".join(bufr(number.to_bytes(2) * 1000) for number in range(400))


def batches(reader, growing=False):
    while True:
        yield (batch := reader.read(growing=growing))
        if not batch.more:
            return


def items_of(some_batches):
    return [item for batch in some_batches for item in batch.items]


@pytest.mark.parametrize("name", ["plain", NAME])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_reading_can_be_resumed_after_any_batch(pack, name):
    data, limits = pack(LARGE), InputLimits(bulletin_size=50_000)
    whole = list(batches(FileReader(io.BytesIO(data), name, limits)))
    assert sum(bool(batch.items) for batch in whole) >= 3
    assert b"".join(item.body for item in items_of(whole)) == LARGE
    for taken, batch in enumerate(whole, 1):
        resumed = FileReader(io.BytesIO(data), name, limits, Position.parse(str(batch.position)))
        assert items_of(batches(resumed)) == items_of(whole[taken:])


@pytest.mark.parametrize("data", [*map(wrapped, WRAPPERS), gzip.compress(wrapped())], ids=[*WRAPPERS, "gzip"])
def test_a_growing_file_gives_each_bulletin_once_and_no_damage(data):
    items, position = [], Position()
    for size in [*range(0, len(data), 5), None]:
        reader = FileReader(io.BytesIO(data[:size]), "file", position=position)
        for batch in batches(reader, growing=size is not None):
            items += batch.items
            position = batch.position
    assert described(items) == BULLETINS


def test_an_unfinished_tail_waits_until_the_file_has_settled():
    reader = FileReader(io.BytesIO(bufr() + bufr()[:20]), "file")
    first = reader.read(growing=True)
    assert (len(first.items), first.position.offset, first.waiting) == (1, len(bufr()), True)
    last = reader.read()
    assert (described(last.items), last.waiting) == ([(None, "BUFR", bufr()[:20])], False)


def test_the_damage_of_an_archive_holds_the_file():
    data = gzip.compress(wrapped())[:-4]
    assert described(items_of(batches(FileReader(io.BytesIO(data), "file")))) == [
        *BULLETINS,
        ("archive", data),
    ]
