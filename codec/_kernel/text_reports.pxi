# A text report as a message. Python reads its groups; the walk lays the values out as their template has them.

@cython.final
@cython.no_gc
cdef class FieldReader(Walker):
    """The walker that takes one subset from a dictionary of Python values in BUFR's units."""

    cdef tuple places
    cdef dict fields
    cdef list rows  # the values of the replication that is being walked
    cdef Py_ssize_t position, in_rows

    cdef object next_value(self, const Slot* slot):
        if self.in_rows < len(self.rows):
            self.in_rows += 1
            return self.rows[self.in_rows - 1]
        if self.position >= len(self.places):
            self.fail("the template has more values than places")
        place = self.places[self.position]
        self.position += 1
        value = self.fields.get(place) if type(place) is str else place
        if not is_class(slot.descriptor, 31):
            return value
        if value is None:
            return 0
        for row in <list?>value:
            self.rows.extend(row)
        return len(<list>value)

    cdef int transfer(self, Slot* slot) except -1:
        cdef bytes text
        cdef double number
        value = self.next_value(slot)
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


@cython.final
cdef class TemplateFiller:
    """The maker of the messages of one form of text report."""

    cdef type message_type
    cdef Program program
    cdef tuple places
    cdef str form
    cdef object table_version, category

    def __cinit__(
        self, type message_type not None, Program program not None, tuple places not None, str form not None,
        table_version, category,
    ):
        self.message_type, self.program, self.places = message_type, program, places
        self.form, self.table_version, self.category = form, table_version, category

    def fill(
        self, dict fields not None, subcategory, update, bytes identity not None, str text not None, list readings,
        list slips,
    ):
        cdef type message_type = self.message_type
        cdef NativeMessage message = message_type.__new__(message_type)
        cdef FieldReader reader = FieldReader.__new__(FieldReader)
        cdef int part
        message.form, message.table_version, message.category = self.form, self.table_version, self.category
        message.subcategory, message.update = subcategory, update
        message.master_table, message.subset_count, message.observed = 0, 1, True
        message._data, message._end = identity, len(identity)
        message.text, message._readings, message._slips = text, readings, slips
        for part in range(5):
            message.when[part] = fields.get(("year", "month", "day", "hour", "minute")[part]) or 0
        reader.places, reader.fields, reader.rows = self.places, fields, []
        reader.start(message, self.program)
        expect(&message.slots, (len(self.places) + 32) * sizeof(Slot))
        reader.walk_subset(0)
        if reader.position < len(self.places) or reader.in_rows < len(reader.rows):
            reader.fail("the template has fewer values than places")
        return message


def take_in_order(list groups not None, known, dict fields not None, list readings not None, rows, int first_part):
    cdef Py_ssize_t at = 0, understood = 0
    cdef int part, reached = 0
    cdef tuple entry
    cdef dict values
    while at < len(groups):
        entry = known[groups[at]]
        part, name, reading = entry
        if not name or part < reached or (part > first_part and not reached):
            break
        values = (<tuple?>reading)[2] if len(reading) == 3 else None
        if name in rows:
            (<list?>fields.setdefault(name, [])).append(values[name])
        elif name in fields:
            break
        else:
            fields.update(values)
        readings.append(reading)
        understood += part != 0
        reached = part
        at += 1
    return at, reached, understood


def single_blanks(str text not None, Py_ssize_t start, Py_ssize_t end):
    cdef Py_ssize_t size, length = 0, at
    cdef const char* letters = PyUnicode_AsUTF8AndSize(text, &size)
    cdef Vector out = Vector(NULL, 0, 0)
    cdef char* kept
    if not 0 <= start <= end <= size:
        raise IndexError("no such stretch")
    kept = reserve(&out, end - start)
    try:
        for at in range(start, end):
            if letters[at] > 32 and letters[at] != b"=":
                kept[length] = letters[at]
                length += 1
            elif length and kept[length - 1] != 32:
                kept[length] = 32
                length += 1
        return kept[: length - (length and kept[length - 1] == 32)].decode("ascii")
    finally:
        release(&out)
