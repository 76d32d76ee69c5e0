"""A message as a pandas DataFrame."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from codec._message import Subset
from codec._tables import Kind

try:
    import pandas as pd
except ImportError as error:
    raise ImportError("to_pandas() needs pandas: install gts-ingestd with its [pandas] extra") from error

if TYPE_CHECKING:
    from codec._message import Message


def to_frame(message: Message) -> pd.DataFrame:
    subsets = list(message.subsets)
    if not (message.compressed and subsets):
        rows = [dict(zip(_labels(subset), subset.values, strict=True)) for subset in subsets]
        return pd.DataFrame(rows).rename_axis("subset")
    columns: dict[str, object] = {}
    first = subsets[0]
    for place, (label, descriptor) in enumerate(zip(_labels(first), first.descriptors, strict=True)):
        element = message.element(descriptor)
        if element is None or element.kind == Kind.TEXT:
            columns[label] = [subset.values[place] for subset in subsets]
        else:
            columns[label] = message._column([place] * len(subsets))
    return pd.DataFrame(columns).rename_axis("subset")


def _labels(subset: Subset) -> list[str]:
    seen: Counter[str] = Counter()
    labels = []
    for name in map(subset._name, subset.descriptors):
        seen[name] += 1
        labels.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return labels
