"""The decoders from PyPI."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from benchmarks.errors import NoFigureError, first_line
from benchmarks.peers.decoder import Decoder, require
from benchmarks.workloads import Workload

BITMAP_OPERATORS = {222000, 223000, 224000, 225000, 232000, 235000, 236000, 237000, 237255}
"""They carry no value, but ecCodes and pybufrkit list a 0 for each."""


@contextmanager
def unpacked(library: ModuleType, message: bytes) -> Iterator[int]:
    """An ecCodes handle, without the unit, scale, reference and width of each value."""
    try:
        handle = library.codes_new_from_message(message)
        try:
            library.codes_set_long(handle, "skipExtraKeyAttributes", 1)
            library.codes_set_long(handle, "unpack", 1)
            yield handle
        finally:
            library.codes_release(handle)
    except library.CodesInternalError as error:
        raise NoFigureError(first_line(error)) from None


def eccodes(workload: Workload, scratch: Path) -> Decoder:
    library = require("eccodes")

    def one_pass() -> None:
        for message in workload.messages:
            with unpacked(library, message) as handle:
                library.codes_get_double_array(handle, "numericValues")

    def count(message: bytes) -> int:
        with unpacked(library, message) as handle:
            listed = library.codes_get_long_array(handle, "expandedDescriptors")
            operators = sum(descriptor in BITMAP_OPERATORS for descriptor in listed)
            subsets = library.codes_get_long(handle, "numberOfSubsets")
            return int(library.codes_get_size(handle, "numericValues") - operators * subsets)

    return Decoder.in_process(sum(map(count, workload.messages)), one_pass)


def pybufrkit(workload: Workload, scratch: Path) -> Decoder:
    """With compiled templates, and without the tree that it would build over the values."""
    errors = require("pybufrkit.errors")
    decoder = require("pybufrkit.decoder").Decoder(compiled_template_cache_max=200)
    decode = partial(decoder.process, wire_template_data=False)

    def count(message: bytes) -> int:
        subsets = decode(message).template_data.value.decoded_descriptors_all_subsets
        return sum(descriptor.id not in BITMAP_OPERATORS for subset in subsets for descriptor in subset)

    try:
        values = sum(map(count, workload.messages))
    except errors.PyBufrKitError as error:
        raise NoFigureError(first_line(error)) from None
    return Decoder.in_process(values, lambda: deque(map(decode, workload.messages), maxlen=0))


def earth2bufr(workload: Workload, scratch: Path) -> Decoder:
    """The file is opened once, which spares it reading its tables again. The faster layout counts."""
    library = require("earth2bufr")
    library.set_num_threads(1)
    file = workload.write(scratch).rename(scratch / "earth2bufr.bufr")
    decoders, refusal = [], ""
    for layout in ("flat", "structural"):
        try:
            decoders.append(_batch_reader(library.open_bufr(file), layout))
        except ValueError as error:
            refusal = first_line(error)
    if not decoders:
        raise NoFigureError(refusal)
    return Decoder(decoders[0].values, lambda least: min(each.time(least) for each in decoders))


def _batch_reader(source: Any, layout: str) -> Decoder:
    batches = partial(source.iter_batches, fixed_replication=layout)
    values = sum(
        _values_in(column)
        for batch in batches()
        for name, column in zip(batch.schema.names, batch.columns, strict=True)
        if not name.startswith("_")
    )
    return Decoder.in_process(values, lambda: deque(batches(), maxlen=0))


def _values_in(column: Any) -> int:
    kind = type(column).__name__
    if kind == "StructArray":
        return sum(map(_values_in, column.flatten()))
    if kind == "FixedSizeListArray":
        return _values_in(column.flatten())
    if kind == "ListArray":  # The length of each list is a delayed replication factor.
        return len(column) + _values_in(column.flatten())
    return len(column)
