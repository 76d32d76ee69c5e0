# The layouts that list a subset's values in their own order: named, and flat with a selection.
#
# Each element has its text ready, with a gap for the value. So a writer only copies text and fills gaps.

cdef enum:
    BYTES_AT_ONCE = 1 << 16  # Lines are handed over when there are this many.


cdef inline int add_bytes(Vector* out, bytes text) except -1:
    return add(out, PyBytes_AS_STRING(text), PyBytes_GET_SIZE(text))


cdef inline bint is_plain_number(const Slot* slot, int64_t value) noexcept:
    """Whether a value's exact digits are also how Python and orjson spell it: no exponent, and no rounding."""
    if slot.kind >= KIND_TEXT:
        return False
    if slot.scale <= 0:
        return True
    cdef uint64_t size = value if value >= 0 else -value
    return size < <uint64_t>1e15 and (slot.scale <= 4 or size == 0 or (slot.scale < 23 and size >= EXACT_POWERS[slot.scale - 4]))


cdef bint add_plain_number(Vector* out, double number, bint is_decimal) except -1:
    """Add a number that was worked out. Returns False, and adds nothing, if its spelling needs Python."""
    if not is_decimal and fabs(number) < 1e15:
        add_decimal(out, <int64_t>number, 0)
    elif is_decimal and (number == 0 or 1e-4 <= fabs(number) < 1e6) and rounded(number) == number:
        add_decimal(out, llrint(number * 1e9), 9)
    else:
        return False
    return True


cdef inline object number_to_python(double number, bint is_decimal):
    return <object>number if is_decimal else int(number)


cdef class LayoutWriter:
    """The writer of one layout's records. It keeps its buffers from message to message, and writes one at a time.

    A subclass gives the members that follow the envelope: `write_members` in Cython, or `members` in Python.
    """

    cdef frozenset wanted
    cdef object elements_of, to_json
    cdef size_t max_values, max_bytes
    cdef NativeMessage message
    cdef Program program
    cdef NativeElementCache elements
    cdef Shape shape
    cdef RecordWriter envelope
    cdef size_t record_start
    cdef const Meaning* last_meaning  # NULL at the start of a record
    cdef size_t meaning_start, meaning_length
    cdef str warning  # about the subset that was written last

    def __init__(self, frozenset wanted not None, elements_of, to_json, size_t max_values, size_t max_bytes):
        self.wanted, self.elements_of, self.to_json = wanted, elements_of, to_json
        self.max_values, self.max_bytes = max_values, max_bytes
        self.shape = Shape(None, None, wanted, max_values)
        self.envelope = RecordWriter.__new__(RecordWriter)

    def records(self, NativeMessage message not None, bytes origin not None, bytes tail not None, subsets, bint as_lines):
        cdef Vector* out = &self.envelope.out
        if not subsets:
            return
        try:
            self.start(message)
            self.envelope.start(message, origin)
            for subset in subsets:
                if not self.write_record(out, subset, tail):
                    continue
                if as_lines:
                    add_literal(out, b"\n")
                if not as_lines or out.size >= BYTES_AT_ONCE:
                    yield take_bytes(out)
        except (DecodeError, MemoryError) as error:
            out.size = min(out.size, self.record_start)
            if out.size:
                yield take_bytes(out)
            raise as_limit(error) from None
        if out.size:
            yield take_bytes(out)

    cdef int start(self, NativeMessage message) except -1:
        if message._program is not self.program:
            self.elements, self.program = <NativeElementCache?>self.elements_of(message), message._program
        self.message, self.record_start = message, 0
        self.shape.start(message, self.elements)
        return 0

    cdef bint write_record(self, Vector* out, Py_ssize_t subset, bytes tail) except -1:
        cdef Row row
        self.record_start, self.warning, self.last_meaning = out.size, None, NULL
        self.message.find_row(subset, &row)
        self.envelope.write_envelope(subset, &row)
        if not self.write_members(out, subset, &row):
            out.size = self.record_start
            return False
        add_bytes(out, tail)
        if self.warning is not None:  # The tail ends with the list of warnings.
            out.size -= len(b"]}")
            if out.data[out.size - 1] != b"[":
                add_literal(out, b",")
            add_string(out, self.warning)
            add_literal(out, b"]}")
        return True

    cdef bint write_members(self, Vector* out, Py_ssize_t subset, const Row* row) except -1:
        """Returns False if the subset has no wanted value, and so gets no record."""
        cdef bytes text = self.members(self.message, subset)
        if text is None:
            return False
        add_bytes(out, text)
        self.check_size(out)
        return True

    cdef inline int check_size(self, const Vector* out) except -1:
        return self.exceed() if out.size - self.record_start > self.max_bytes else 0

    cdef int exceed(self) except -1:
        reason = f"one record would pass the limit of {self.max_bytes >> 20} MiB: select less, or use the flat layout"
        raise DecodeError(reason, "limit")


cdef inline bytes take_bytes(Vector* out):
    cdef bytes text = out.data[:out.size]
    out.size = 0
    return text


cdef object as_limit(error):
    if isinstance(error, MemoryError):
        return DecodeError("there is not enough memory for this layout: use the flat one", "limit")
    return error


cdef inline int add_value(LayoutWriter writer, Vector* out, size_t index) except -1:
    cdef const Slot* slot = &writer.shape.row.slots[index]
    cdef int64_t value = value_at(&writer.shape.row, index)
    if value == MISSING:
        return add_literal(out, b"null")
    if is_plain_number(slot, value):
        return add_decimal(out, value, slot.scale)
    if slot.kind == KIND_TEXT and add_plain_text(out, writer.message.text_of(value), value & 0xFFFF):
        return 0
    return add_bytes(out, writer.to_json(writer.message.to_python(slot, value)))


cdef int open_item(LayoutWriter writer, Vector* out, size_t index) except -1:
    """Add a value as a JSON object that lacks its closing brace, so that members can be added."""
    cdef NativeElement element = <NativeElement>writer.shape.nodes[index].element
    cdef const Slot* slot = &writer.shape.row.slots[index]
    cdef int64_t figure = value_at(&writer.shape.row, index)
    if not element.is_coded:
        if figure == MISSING:
            return add_bytes(out, element.missing_item)
        add_bytes(out, element.before_value)
        add_value(writer, out, index)
        return add_bytes(out, element.after_value)
    if element.coded_items is None:
        element.coded_items = FigureTexts()
    cdef bytes item = element.coded_items.get(slot, figure)
    if item is None:
        item = element.coded_items.keep(slot, figure, element.open_item(writer.message.to_python(slot, figure)))
    return add_bytes(out, item)


cdef inline int add_meaning(LayoutWriter writer, Vector* out, const Meaning* said) except -1:
    """A run of attributes shares one meaning, so its text is copied from where the record last had it."""
    cdef size_t start = out.size
    cdef char* room
    cdef int each
    if said == writer.last_meaning:
        room = extend(out, writer.meaning_length)
        memcpy(room, out.data + writer.meaning_start, writer.meaning_length)
        return 0
    add_literal(out, b',"qualifiers":[')
    for each in range(said.count):
        open_item(writer, out, said.index[each])
        add_literal(out, b"},")
    close_list(out)
    writer.last_meaning, writer.meaning_start, writer.meaning_length = said, start, out.size - start
    return 0


cdef int add_attributes(LayoutWriter writer, Vector* out, size_t index) except -1:
    cdef int about = writer.shape.first_attribute(index)
    cdef const Meaning* said
    add_literal(out, b',"attributes":[')
    while about >= 0:
        open_item(writer, out, about)
        said = writer.shape.meaning_of(about)
        if said.count:
            add_meaning(writer, out, said)
        if writer.shape.first_attribute(about) >= 0:
            add_attributes(writer, out, about)
        add_literal(out, b"},")
        writer.check_size(out)
        about = writer.shape.next_attribute(about)
    return close_list(out)


@cython.final
cdef class NamedWriter(LayoutWriter):
    """The named layout: each value with its name, unit and meaning, nested as the message replicates it."""

    cdef bint write_members(self, Vector* out, Py_ssize_t subset, const Row* row) except -1:
        cdef size_t position
        cdef int step, previous = 0
        self.shape.read(subset)
        add_literal(out, b',"data":[')
        for position in range(self.shape.length):
            step = self.shape.order[position]
            if step >= 0:
                open_item(self, out, step)
                if self.shape.first_attribute(step) >= 0:
                    add_attributes(self, out, step)
                add_literal(out, b"},")
            elif step in (ORDER_OPEN, ORDER_OPEN_OPTION):
                add_literal(out, b'{"replication":[')
            else:
                if previous not in (ORDER_OPEN, ORDER_OPEN_OPTION):  # A pass ends here.
                    close_list(out)
                    add_literal(out, b",")
                if step == ORDER_PASS:
                    add_literal(out, b"[")
                else:
                    close_list(out)
                    add_literal(out, b"},")
            self.check_size(out)
            previous = step
        close_list(out)
        return self.shape.length > 0 or not self.wanted


@cython.final
cdef class SelectionWriter(LayoutWriter):
    """The flat layout, cut down to the wanted values, their attributes, and the values that say what those mean."""

    cdef Vector kept  # their indexes
    cdef Vector renumbered  # for each value, 1 + its place among them, or 0
    cdef Vector before, after  # the text around the values

    def __dealloc__(self):
        release(&self.kept)
        release(&self.renumbered)
        release(&self.before)
        release(&self.after)

    cdef bint write_members(self, Vector* out, Py_ssize_t subset, const Row* row) except -1:
        cdef bint is_prepared = self.shape.is_built and self.message.compressed
        cdef size_t each
        self.shape.read(subset)
        if not is_prepared:
            self.choose(row)
            self.prepare(row)
        add(out, self.before.data, self.before.size)
        for each in range(count_numbers(&self.kept)):
            add_value(self, out, numbers(&self.kept)[each])
            add_literal(out, b",")
        close_list(out)
        add(out, self.after.data, self.after.size)
        return self.kept.size > 0

    cdef int choose(self, const Row* row) except -1:
        cdef const Meaning* said
        cdef size_t index
        cdef int each
        self.kept.size = self.renumbered.size = 0
        cdef uint32_t* places = <uint32_t*>extend(&self.renumbered, row.count * sizeof(uint32_t))
        for index in range(row.count):
            places[index] = self.shape.nodes[index].depth or not self.shape.nodes[index].is_hidden
            if self.shape.nodes[index].depth:
                said = self.shape.meaning_of(index)
                for each in range(said.count):
                    places[said.index[each]] = True
        for index in range(row.count):
            if places[index]:
                push(&self.kept, index)
                places[index] = count_numbers(&self.kept)
        return 0

    cdef int prepare(self, const Row* row) except -1:
        cdef const uint32_t* places = numbers(&self.renumbered)
        cdef uint32_t about, target
        cdef size_t each
        self.before.size = self.after.size = 0
        add_literal(&self.before, b',"descriptors":[')
        for each in range(count_numbers(&self.kept)):
            write_descriptor(extend(&self.before, 9), row.slots[numbers(&self.kept)[each]].descriptor)
        close_list(&self.before)
        add_literal(&self.before, b',"values":[')
        add_literal(&self.after, b',"links":[')
        for each in range(row.link_numbers // 2):
            about, target = row.links[2 * each], row.links[2 * each + 1]
            if max(about, target) < row.count and places[about] and places[target]:
                add_literal(&self.after, b"[")
                add_decimal(&self.after, places[about] - 1, 0)
                add_literal(&self.after, b",")
                add_decimal(&self.after, places[target] - 1, 0)
                add_literal(&self.after, b"],")
        return close_list(&self.after)
