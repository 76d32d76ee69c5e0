# A text report as a message. Python reads its groups; the walk lays the values out as their template has them.

@cython.no_gc
cdef class ListReader(Walker):
    """The walker that takes one subset from a list of Python values in BUFR's units."""

    cdef list values
    cdef Py_ssize_t position

    cdef int transfer(self, Slot* slot) except -1:
        cdef bytes text
        cdef double number
        if self.position >= len(self.values):
            self.fail("the report has fewer values than its template")
        value = self.values[self.position]
        self.position += 1
        if value is None:
            slot.value = MISSING
        elif slot.kind == KIND_TEXT:
            text = (<str?>value).encode()[:MAX_WIDTH]
            memcpy(reserve(&self.message.texts, len(text)), PyBytes_AS_STRING(text), len(text))
            slot.value = self.message.keep_text(len(text))
        else:
            number = value
            if not (-1e12 < number < 1e12 and -6 <= slot.scale <= 6):
                self.fail("the value is out of range")
            number = number * EXACT_POWERS[slot.scale] if slot.scale >= 0 else number / EXACT_POWERS[-slot.scale]
            slot.value = <int64_t>(number + 0.5 if number >= 0 else number - 0.5)
        return 0

    cdef object error(self, str reason, str cause, str descriptor):
        return DecodeError(reason, cause, descriptor=descriptor)


def message_of_report(
    type message_type not None, Program program not None, list values not None, tuple header not None, tuple when,
    bytes identity not None, str text not None, list readings, list slips,
):
    cdef NativeMessage message = message_type.__new__(message_type)
    cdef ListReader reader = ListReader.__new__(ListReader)
    cdef int part
    message.form, message.table_version, message.category, message.subcategory, message.update = header
    message.master_table, message.subset_count, message.observed = 0, 1, True
    message._data, message._end = identity, len(identity)
    message.text, message._readings, message._slips = text, readings, slips
    for part, figure in enumerate(when[:6] if when else ()):
        message.when[part] = figure
    reader.values = values
    reader.start(message, program)
    expect(&message.slots, (len(values) + 1) * sizeof(Slot))
    reader.walk_subset(0)
    if reader.position < len(values):
        reader.fail("the report has more values than its template")
    return message
