"""A real SYNOP bulletin beside the BUFR that its service issued for the same stations and hour."""

import codec
from tests.support.text import decode_text

MARCH_2022 = 1647864000
# The observers' BUFR has a finer cloud base, and says that the wind was measured in km/h.
FINER_IN_BUFR = {"020013", "002002"}


def test_the_romanian_bulletin_agrees_with_its_twins(corpus):
    folder = corpus.parent / "text-corpus"
    [bulletin] = folder.glob("A_SMRO01YRBK211200*.txt")
    subsets = (message.subsets[0] for path in folder.glob("twins/*/*.bufr") for message in codec.read(path))
    twins, compared = {subset.station: subset for subset in subsets}, 0
    for message in decode_text(bulletin.read_bytes(), "SMRO01 YRBK 211200", MARCH_2022):
        [ours] = message.subsets
        twin = twins.pop(ours.station)
        assert ours.descriptors == twin.descriptors
        for descriptor, value, expected in zip(ours.descriptors, ours.values, twin.values, strict=True):
            if None not in (value, expected) and descriptor not in FINER_IN_BUFR:
                assert value == expected, (ours.station, descriptor)
                compared += 1
    assert (twins, compared > 1100) == ({}, True)
