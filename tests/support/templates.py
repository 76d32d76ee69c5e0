"""Random templates, and random values that fit them."""

from fractions import Fraction
from itertools import repeat
from random import Random

from hypothesis import strategies as st

from codec import Draft
from codec._tables import Kind
from tools.reports import NOON
from tools.templates import COUNTS, Template

NUMBERS = ["001002", "005001", "006002", "007001", "010004", "011002", "012101", "013011", "014028", "022042"]
OTHERS = ["002001", "020003", "008006", "020021", "001006", "001015"]
SEQUENCES = ["301001", "301011", "301021", "302001"]
REFERENCE = -300

numbers = st.lists(st.sampled_from(NUMBERS), min_size=1, max_size=3)
plain = st.sampled_from(NUMBERS + OTHERS + SEQUENCES).map(lambda descriptor: [descriptor])


def joined(parts, most=4):
    return st.lists(parts, min_size=1, max_size=most).map(lambda lists: [d for each in lists for d in each])


def changed(operator, operands):
    return st.builds(
        lambda operand, body: [f"{operator}{operand:03d}", *body, f"{operator}000"],
        operands,
        joined(plain, 2),
    )


def replicated(bodies, factors):
    def replicate(body, how):
        return (
            [f"1{len(body):02d}{how:03d}", *body]
            if isinstance(how, int)
            else [f"1{len(body):02d}000", *how, *body]
        )

    return st.builds(replicate, bodies.filter(lambda body: len(body) < 60), st.integers(1, 3) | factors)


def nested(leaves, factors):
    delayed = st.sampled_from(factors).map(lambda factor: [factor] if factor else [])
    return joined(st.recursive(leaves, lambda inner: replicated(joined(inner, 3), delayed), max_leaves=5))


reshaped = st.one_of(
    changed(201, st.integers(126, 140)),
    changed(202, st.integers(126, 131)),
    changed(207, st.integers(1, 2)),  # With 3, a reference value overflows in ecCodes.
    changed(208, st.integers(1, 30)),
)
associated = st.builds(
    lambda width, body: [f"204{width:03d}", "031021", *body, "204000"], st.integers(1, 9), joined(plain, 2)
)
inserted = st.integers(1, 9).map(lambda width: [f"205{width:03d}"])
skipped = st.integers(2, 70).map(lambda width: [f"206{width:03d}", "063250"])
rereferenced = numbers.map(lambda body: ["203012", *body, "203255", *body, "203000"])
quality = st.builds(
    lambda body, operator: [
        *body,
        *[f"{operator}000", f"101{len(body):03d}", "031031", f"101{len(body):03d}"],
        *["033007" if operator == 222 else f"{operator}255", "235000"],
    ],
    numbers,
    st.sampled_from([222, 223, 224, 225, 232]),
)

every_operator = nested(plain | reshaped | associated | inserted | skipped | rereferenced | quality, COUNTS)
widely_read = nested(plain | reshaped, COUNTS[:3])
"""What ecCodes reads and writes by the rules."""


def random_value(wanted, random, counts):
    if wanted.descriptor in COUNTS:
        return counts.randrange(2 if wanted.width == 1 else 4)
    if wanted.descriptor == "031031":
        return 0
    if wanted.may_be_missing and random.random() < 0.2:
        return None
    if wanted.kind == Kind.TEXT:
        return "".join(random.choices("AZaz09+7", k=random.randint(1, wanted.width // 8)))
    largest = (1 << wanted.width) - 1 - wanted.may_be_missing
    raw = random.choice([0, min(largest, 1 << 58), random.randint(0, min(largest, 1 << 58))])
    value = (raw + wanted.reference) / Fraction(10) ** wanted.scale
    return float(value) if wanted.scale > 0 else int(value)


@st.composite
def drafts(draw, templates):
    descriptors, random = draw(templates), Random(draw(st.integers(0, 1 << 30)))
    compressed, template, shape = draw(st.booleans()), Template(descriptors), random.random()
    subsets, references = [], []
    for _ in range(draw(st.integers(1, 4))):
        counts = Random(shape) if compressed else random
        references.append([])
        given = (references[-1].append(reference) or reference for reference in repeat(REFERENCE))
        subsets.append(
            template.ask(lambda wanted, counts=counts: random_value(wanted, random, counts), given)
        )
    edition = draw(st.sampled_from([3, 4]))
    return Draft(
        descriptors, subsets, edition=edition, compressed=compressed, references=references, time=NOON
    )
