"""Which values of a text report came from which group, for people to read."""

from collections import defaultdict
from typing import NamedTuple

from codec._message import Message
from codec._tac.templates import TEMPLATES


class Explained(NamedTuple):
    """One group of a report, what kind of group it is, and the indexes of its values in the subset."""

    group: str
    kind: str
    indexes: list[int]


def explain(message: Message) -> list[Explained]:
    """The groups in their order. The last entry has no group, and holds the values that none gave."""
    readings, template, values = message._readings or [], TEMPLATES[message.form], message.subsets[0].values
    givers: defaultdict[str, list[int]] = defaultdict(list)
    for number, (_, _, fields) in enumerate(readings):
        for given in fields:
            givers[given].append(number)
    explained = [Explained(group, kind, []) for group, kind, _ in readings]
    implied, index = [], 0
    for name in template.places:
        if not isinstance(name, str):
            pass
        elif name in template.replications:
            for number in givers[name][: int(values[index] or 0)]:
                width = len(readings[number][2][name])
                explained[number].indexes.extend(range(index + 1, index + 1 + width))
                index += width
        elif givers[name]:
            explained[givers[name][-1]].indexes.append(index)  # A later group may give a finer value.
        elif values[index] is not None:
            implied.append(index)
        index += 1
    return [*explained, Explained("", "from the date, the station list and the rules of the code", implied)]
