import json

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import codec
from codec._records import Origin, View, render_payloads
from tests.support import templates
from tests.support.bits import values_of

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))

CREX_VALUES = {
    "B01002": st.integers(0, 999),
    "B06002": st.integers(-18000, 18000).map(lambda figures: figures / 100),
    "B10004": st.integers(0, 99999).map(lambda figures: figures * 10),
    "B12101": st.integers(-9999, 9999).map(lambda figures: (figures + 27315) / 100),
    "B15003": st.integers(0, 999).map(lambda figures: figures / 10000),
    "B08006": st.integers(0, 511),
    "B01006": st.from_regex(r"[A-Z7](?:[A-Z7+/ ]{0,6}[A-Z7+/])?", fullmatch=True),
    "C05003": st.from_regex(r"[a-z][a-z +]?[a-z]", fullmatch=True),
}
crex_trees = st.lists(
    st.recursive(
        st.sampled_from(sorted(CREX_VALUES)),
        lambda inner: st.tuples(st.integers(0, 2), st.lists(inner, min_size=1, max_size=3)),
        max_leaves=6,
    ),
    min_size=1,
    max_size=5,
)


def crex_descriptors(tree):
    for node in tree:
        if isinstance(node, str):
            yield node
        else:
            body = list(crex_descriptors(node[1]))
            yield from [f"R{len(body):02d}{node[0]:03d}", *body]


def crex_values(tree, draw):
    for node in tree:
        if isinstance(node, str):
            yield draw(st.none() | CREX_VALUES[node])
            continue
        count = node[0] or draw(st.integers(0, 2))
        yield from [count] * (node[0] == 0)
        for _ in range(count):
            yield from crex_values(node[1], draw)


@settings(seeded, max_examples=300)
@given(templates.drafts(templates.every_operator))
def test_bufr_reads_back(draft):
    data = codec.encode(draft)
    message = codec.decode(data)
    assert [subset.values for subset in message.subsets] == draft.subsets
    assert message.warnings == []
    assert codec.encode(message) == data
    records = [json.loads(line) for line in render_payloads(message, Origin(), View())[0]]
    assert [(r["descriptors"], r["values"], r["links"]) for r in records] == [
        (subset.descriptors, subset.values, subset.links) for subset in message.subsets
    ]


@settings(seeded, max_examples=150)
@given(crex_trees, st.data(), st.booleans(), st.sampled_from([1, 2]))
def test_crex_reads_back(tree, data, check_digits, edition):
    subsets = [list(crex_values(tree, data.draw)) for _ in range(data.draw(st.integers(1, 3)))]
    draft = codec.Draft(list(crex_descriptors(tree)), subsets, form="CREX", edition=edition)
    draft.check_digits = check_digits
    written = codec.encode(draft)
    assert values_of(written) == subsets
    assert max(map(len, written.splitlines())) <= 69
