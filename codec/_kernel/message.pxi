# One message: its header, and its values in native arrays.

cpdef enum:  # the events of a replication; Python reads them too
    MARK_OPEN = 0
    MARK_PASS = 1
    MARK_CLOSE = 2

cdef enum:
    DIGEST_DIGITS = 32

cpdef enum:
    PADDING_BITS = 15  # The last octet is filled up, and editions before 4 add one more for an even length.


cdef struct Boundary:  # where a subset starts in each array
    uint32_t slot
    uint32_t link
    uint32_t mark


cdef struct Row:  # one subset
    const Slot* slots
    size_t count
    const int64_t* columns  # NULL unless compressed
    const uint32_t* links
    size_t link_numbers
    const uint32_t* marks
    size_t mark_count
    const Ncep* ncep  # NULL unless the elements come from NCEP's tables


cdef inline int64_t value_at(const Row* row, size_t index) noexcept:
    return row.columns[row.slots[index].value] if row.columns else row.slots[index].value


cdef object scaled(object number, int scale):
    # Python divides integers with one rounding, so the float prints as the exact decimal.
    cdef object power = (<object>10) ** <object>abs(scale)
    return number * power if scale <= 0 else number / power


cdef double[23] EXACT_POWERS = [float(10**exponent) for exponent in range(23)]


cdef inline double as_double(int64_t value, int scale) except? -1:
    if -23 < scale < 23 and -(<int64_t>1 << 53) < value < <int64_t>1 << 53:
        return value / EXACT_POWERS[scale] if scale > 0 else value * EXACT_POWERS[-scale]
    return float(scaled(value, scale))


cdef str to_text(const char* octets, size_t length):
    cdef size_t index
    for index in range(length):
        if octets[index] & 0x80:
            return decode_text(octets[:length])
    return octets[:length].decode("ascii")


cdef str BUFR = "BUFR", CREX = "CREX"


cdef bytes plan_key(NativeMessage message, Py_ssize_t start, Py_ssize_t end):
    """The key of the plan cache: the message's table numbers, and its descriptors, which lie from `start` to `end`."""
    cdef int[7] tables = [
        message.form is CREX, message.master_table, message.table_version, or_minus_one(message._bufr_table_version),
        or_minus_one(message.centre), or_minus_one(message.subcentre), or_minus_one(message.local_table_version),
    ]
    cdef bytes key = PyBytes_FromStringAndSize(NULL, sizeof(tables) + end - start)
    memcpy(PyBytes_AS_STRING(key), tables, sizeof(tables))
    memcpy(PyBytes_AS_STRING(key) + sizeof(tables), PyBytes_AS_STRING(message._data) + start, end - start)
    return key


cdef inline int or_minus_one(object number) except? -1:
    return -1 if number is None else number


@cython.no_gc
cdef class NativeMessage:
    """A message's header and its values in native arrays. `Message` adds the Python interface."""

    cdef readonly str form, text
    cdef readonly list _readings
    cdef readonly object edition, master_table, centre, subcentre, update
    cdef readonly object category, subcategory, local_subcategory, table_version, local_table_version
    cdef readonly Py_ssize_t subset_count
    cdef readonly bint compressed, observed
    cdef readonly bytes _data, _supplement
    cdef readonly object _bufr_table_version
    cdef readonly bint _check_digits
    cdef Py_ssize_t stated_subsets
    cdef readonly Py_ssize_t _end
    cdef readonly Py_ssize_t _spare_bits
    cdef readonly bint _mostly_unread
    cdef int64_t value_limit
    cdef readonly Program _program
    cdef readonly list _slips
    cdef readonly list _references
    cdef int[6] when
    cdef char[DIGEST_DIGITS] digest_digits  # zeros until they are asked for
    cdef Py_ssize_t[6] starts  # of sections 0 to 5; in CREX, 3 to 4 are the descriptors, and 5 the data
    cdef Vector slots, columns, texts, links, marks, boundaries
    cdef list objects

    def __dealloc__(self):
        self.forget_values()

    cdef void forget_values(self) noexcept:
        release(&self.slots)
        release(&self.columns)
        release(&self.texts)
        release(&self.links)
        release(&self.marks)
        release(&self.boundaries)

    # Reading

    def _read_sections(self, bytes data not None):
        read_sections(self, data)

    def _unpack(self, Program program, bint bare_references=False):
        return unpack(self, program, bare_references)

    cpdef _warn(self, str slip):
        if self._slips is None:
            self._slips = []
        if len(self._slips) < 8 and slip not in self._slips:
            self._slips.append(slip)

    cdef int64_t keep_text(self, size_t length) except? -1:
        """Take the `length` octets reserved at the end of `texts` as a value."""
        cdef const uint8_t* text = <uint8_t*>self.texts.data + self.texts.size
        cdef size_t start = self.texts.size
        cdef bint blanked = length > 0 and text[0] == 0xFF
        while length and text[length - 1] in (0x20, 0x00, 0xFF):
            length -= 1
        if blanked and length == 0:
            return MISSING
        self.texts.size += length
        return <int64_t>(start << 16 | length)

    cdef int64_t keep_object(self, object number) except -1:
        if self.objects is None:
            self.objects = []
        self.objects.append(number)
        return len(self.objects) - 1

    # Looking at the values

    @property
    def digest(self):
        """32 hex digits of the message's SHA-256; for CREX, without carriage returns."""
        return self.find_digest()[:DIGEST_DIGITS].decode("ascii")

    cdef const char* find_digest(self) except NULL:
        cdef bytes data, hashed
        cdef const char* hex_digits = b"0123456789abcdef"
        cdef int index
        if self.digest_digits[0] == 0:
            data = self._data if self._end == len(self._data) else self._data[:self._end]
            hashed = sha256(data if self.form is BUFR else data.replace(b"\r", b"")).digest()
            for index in range(DIGEST_DIGITS // 2):
                self.digest_digits[2 * index] = hex_digits[hashed[index] >> 4]
                self.digest_digits[2 * index + 1] = hex_digits[hashed[index] & 15]
        return self.digest_digits

    @property
    def warnings(self):
        """The sender's slips that were read all the same, and tables that stood in for the stated ones."""
        cdef list warnings = [] if self._program is None else self._program.warnings[:]
        return warnings if self._slips is None else warnings + self._slips

    @property
    def _rows(self):
        return self.count_rows()

    @property
    def _value_count(self):
        return self.slots.size // sizeof(Slot) * (self.subset_count if self.compressed else 1)

    cdef Py_ssize_t count_rows(self) noexcept:
        cdef Py_ssize_t walks = self.boundaries.size // sizeof(Boundary)
        return self.subset_count if walks and self.compressed else walks

    cdef Boundary boundary_now(self) noexcept:
        return Boundary(self.slots.size // sizeof(Slot), count_numbers(&self.links), count_numbers(&self.marks))

    cdef int find_row(self, Py_ssize_t subset, Row* row) except -1:
        if not 0 <= subset < self.count_rows():
            raise IndexError("no such subset")
        cdef size_t walk = 0 if self.compressed else subset
        cdef Boundary* boundaries = <Boundary*>self.boundaries.data
        cdef Boundary first = boundaries[walk]
        cdef Boundary last = self.boundary_now()
        if (walk + 1) * sizeof(Boundary) < self.boundaries.size:
            last = boundaries[walk + 1]
        memset(row, 0, sizeof(Row))
        if self._program.is_ncep:
            row.ncep = &self._program.ncep
        row.count = last.slot - first.slot
        row.link_numbers = last.link - first.link
        row.mark_count = last.mark - first.mark
        if row.count:
            row.slots = <Slot*>self.slots.data + first.slot
            row.columns = <int64_t*>self.columns.data + subset if self.compressed else NULL
        if row.link_numbers:
            row.links = numbers(&self.links) + first.link
        if row.mark_count:
            row.marks = numbers(&self.marks) + first.mark
        return 0

    cdef inline const char* text_of(self, int64_t value) noexcept:
        return self.texts.data + (value >> 16)

    cdef object to_python(self, const Slot* slot, int64_t value):
        if value == MISSING:
            return None
        if slot.kind == KIND_TEXT:
            return to_text(self.text_of(value), value & 0xFFFF)
        if slot.kind == KIND_OBJECT:
            return self.objects[value]
        if slot.scale > 0:
            return as_double(value, slot.scale)
        return value if slot.scale == 0 else scaled(value, slot.scale)

    def _sizes(self, Py_ssize_t subset):
        cdef Row row
        self.find_row(subset, &row)
        return row.count, row.mark_count

    def _codes(self, Py_ssize_t subset):
        cdef Row row
        self.find_row(subset, &row)
        return [row.slots[index].descriptor for index in range(row.count)]

    def _values(self, Py_ssize_t subset):
        cdef Row row
        self.find_row(subset, &row)
        return [self.to_python(&row.slots[index], value_at(&row, index)) for index in range(row.count)]

    def _links(self, Py_ssize_t subset):
        cdef Row row
        self.find_row(subset, &row)
        return [[row.links[2 * pair], row.links[2 * pair + 1]] for pair in range(row.link_numbers // 2)]

    def _marks(self, Py_ssize_t subset):
        cdef Row row
        self.find_row(subset, &row)
        return [(row.marks[index] >> 2, row.marks[index] & 3) for index in range(row.mark_count)]

    def _column(self, places):
        """For each subset, the value at its index in `places`, as a double. -1 and missing give NaN."""
        cdef Row row
        cdef Py_ssize_t subset, index
        cdef int64_t value
        cdef Vector column = Vector(NULL, 0, 0)
        cdef double* cell
        try:
            for subset, index in enumerate(places):
                self.find_row(subset, &row)
                cell = <double*>extend(&column, sizeof(double))
                value = value_at(&row, index) if 0 <= index < <Py_ssize_t>row.count else MISSING
                if value == MISSING:
                    cell[0] = NAN
                elif row.slots[index].kind == KIND_TEXT:
                    raise TypeError(f"{row.slots[index].descriptor:06d} is text, not a number")
                elif row.slots[index].kind == KIND_OBJECT:
                    cell[0] = self.objects[value]
                else:
                    cell[0] = as_double(value, row.slots[index].scale)
            return array("d", PyBytes_FromStringAndSize(column.data, column.size))
        finally:
            release(&column)

    def _identity(self, Py_ssize_t subset):
        return identity_to_python(self, subset)

    def _positions(self, Py_ssize_t most):
        return positions_to_python(self, most)

    @property
    def _when(self):
        return tuple(self.when) if is_real_time(self.when) else None

    @property
    def _starts(self):
        return tuple(self.starts)

    def _records(self, bytes origin not None, bytes tail not None, subsets, Py_ssize_t batch):
        cdef RecordWriter writer = RecordWriter.__new__(RecordWriter)
        try:
            return writer.write_all(self, origin, tail, subsets, batch)
        except MemoryError:
            raise DecodeError("there is not enough memory for the records of this message", "limit") from None
