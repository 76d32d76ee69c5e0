import pytest

import codec
from codec import Limits
from codec._decode import PROGRAMS
from tests.support.bits import bufr

BOMBS = {
    "compressed": bufr(
        "103255 102255 101255 001001", *[(1, 7), (0, 6)] * 400, subsets=65535, compressed=True
    ),
    "run lengths": bufr("103000 031012 101000 031012 030001", (65535, 16), (65535, 16), (1, 4)),
    "loops without values": bufr("105255 104255 103255 102255 101255 201129"),
    "empty subsets": bufr("103255 102255 101255 241000", subsets=65535),
}


@pytest.mark.parametrize("data", BOMBS.values(), ids=BOMBS)
def test_a_small_message_that_claims_billions(data):
    with pytest.raises(codec.DecodeError, match="limit of 100000 values") as caught:
        codec.decode(data, limits=Limits(values=100_000))
    assert caught.value.cause == "limit"


@pytest.mark.parametrize(
    ("limit", "enough"), [("values", 4), ("nesting", 2), ("plan_steps", 4)], ids=lambda value: str(value)
)
def test_each_limit_is_exact(limit, enough):
    data = bufr("101002 301001", *[(11, 7), (5, 10)] * 2)
    assert (
        codec.decode(data, limits=Limits(**{limit: enough + (limit == "plan_steps") * 2})).subset_count == 1
    )
    with pytest.raises(codec.DecodeError, match=f"limit of {enough - 1}"):
        codec.decode(data, limits=Limits(**{limit: enough - 1}))


def test_the_plan_cache_is_bounded():
    for count in range(1, 60):
        codec.decode(bufr("001001 " * count, *[(1, 7)] * count), limits=Limits(plan_steps=300))
    assert sum(len(program.plan.steps) for program in PROGRAMS.kept.values()) <= 300


def test_a_crex_template_is_not_read_past_the_limit():
    with pytest.raises(codec.DecodeError, match="limit of 3 descriptors"):
        codec.decode(
            b"CREX++ T000103 A000 " + b"B01001 " * 4 + b"nonsense++ 11++ 7777", limits=Limits(plan_steps=3)
        )


def test_a_replicated_element_meets_the_limit_exactly():
    data = bufr("101005 001001", *[(11, 7)] * 5)
    assert codec.decode(data, limits=Limits(values=5)).subsets[0].values == [11] * 5
    with pytest.raises(codec.DecodeError, match="limit of 4 values"):
        codec.decode(data, limits=Limits(values=4))
