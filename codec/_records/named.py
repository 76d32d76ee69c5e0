"""The named layout: each value with its name, unit and meaning, nested as the message replicates it."""

from collections.abc import Iterable, Iterator

from codec import Message
from codec._records.envelope import check_record_size
from codec._records.shape import CLOSE, PASS, Shape, shapes


def members(
    message: Message, subsets: Iterable[int], wanted: frozenset[str]
) -> Iterator[tuple[int, list[bytes]]]:
    """The JSON members after the envelope, for each subset that has a wanted value."""
    for subset, shape in shapes(message, subsets, wanted):
        if shape.order or not wanted:
            yield subset, [_data(shape, message, subset)]


def _data(shape: Shape, message: Message, subset: int) -> bytes:
    values, infos, attributes = message._values(subset), shape.infos, shape.attributes
    out = bytearray(b',"data":[')
    previous = 0
    for step in shape.order:
        if step >= 0:
            out += infos[step].open_item(values[step])
            if step in attributes:
                out += b',"attributes":' + shape.attributes_json(step, values)
                check_record_size(len(out))
            out += b"},"
        elif step in (PASS, CLOSE):
            check_record_size(len(out))
            if previous >= 0 or previous in (PASS, CLOSE):
                _end_list(out, b"],")
            if step == PASS:
                out += b"["
            else:
                _end_list(out, b"]},")
        else:
            out += b'{"replication":['
        previous = step
    _end_list(out, b"]")
    return bytes(out)


def _end_list(out: bytearray, ending: bytes) -> None:
    """Replace the comma after the last item, if there is one, by `ending`."""
    if out.endswith(b","):
        del out[-1]
    out += ending
