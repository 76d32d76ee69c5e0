"""Reports whose every value a test chooses."""

from codec import Draft, decode, encode
from tools.reports import NOON

WHEN = [("004001", 2026), ("004002", 5), ("004003", 5), ("004004", 12), ("004005", 0)]
WHERE = [("005001", 50.0), ("006001", 14.0)]


def when(hour=12, minute=0, day=5):
    return [*WHEN[:2], ("004003", day), ("004004", hour), ("004005", minute)]


def station(number=11518, **time):
    return [("001001", number // 1000), ("001002", number % 1000), *when(**time), *WHERE]


def bufr(*subsets, **header):
    """A message from subsets that are lists of (descriptor, value). An operator stands alone."""
    descriptors = [item if isinstance(item, str) else item[0] for item in subsets[0]]
    values = [[item[1] for item in subset if not isinstance(item, str)] for subset in subsets]
    return encode(Draft(descriptors, values, time=NOON, **header))


def message(*subsets, **header):
    return decode(bufr(*subsets, **header))
