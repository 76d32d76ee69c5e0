# The flat record, written straight from the native arrays.

cdef enum:
    # One value can take 150 bytes, so what is written at once has a bound, which rises with limits.values.
    BYTES_PER_VALUE = 32
    LEAST_BUDGET = 1 << 29
    MAX_BUDGET = 0x7FFFFFFF  # so that a gap's place fits in 32 bits


@cython.final
@cython.no_gc
cdef class RecordWriter:
    """The writer of a message's flat records, and of the envelope of the other layouts."""

    cdef NativeMessage message
    cdef Vector out
    cdef Vector header
    # The subsets of a compressed message share all their text but for some values. Each of those has a gap:
    # its index, and its place in `shared`.
    cdef Vector shared, gaps
    cdef Places places
    cdef bint has_places
    cdef size_t budget, handed_over

    def __dealloc__(self):
        release(&self.out)
        release(&self.header)
        release(&self.shared)
        release(&self.gaps)

    cdef list write_all(self, NativeMessage message, bytes origin, bytes tail, subsets, Py_ssize_t batch):
        cdef list payloads = []
        cdef Py_ssize_t index, subset, held = 0
        cdef Row row
        self.budget = min(max(message.value_limit * BYTES_PER_VALUE, LEAST_BUDGET), MAX_BUDGET)
        self.start(message, origin)
        for index in range(message.count_rows() if subsets is None else len(subsets)):
            subset = index if subsets is None else subsets[index]
            message.find_row(subset, &row)
            expect(&self.out, 24 * row.count + self.header.size + 1024)
            self.write_envelope(subset, &row)
            if not message.compressed:
                self.write_data(&row)
            else:
                if index == 0:
                    self.prepare_shared(&row, subset, subsets or (0, message.subset_count - 1))
                self.fill_gaps(&row)
            add(&self.out, tail, len(tail))
            self.check_budget(&self.out)
            held += 1
            if held >= batch:
                payloads.append(self.out.data[:self.out.size])
                self.handed_over += self.out.size
                held = self.out.size = 0
            else:
                add_literal(&self.out, b"\n")
        if held:
            payloads.append(self.out.data[:self.out.size - 1])
        return payloads

    cdef int start(self, NativeMessage message, bytes origin) except -1:
        self.message, self.has_places = message, False
        self.out.size = self.header.size = 0
        return self.write_header(origin)

    cdef inline int check_budget(self, const Vector* out) except -1:
        return self.exceed() if self.handed_over + out.size > self.budget else 0

    cdef int exceed(self) except -1:
        reason = f"the records of one message would pass the limit of {self.budget >> 20} MiB (limits.values)"
        raise DecodeError(reason, "limit")

    cdef int write_header(self, bytes origin) except -1:
        cdef Vector* out = &self.header
        cdef NativeMessage message = self.message
        expect(out, len(origin) + 320 + NUMBER_ROOM)
        add_literal(out, b'",')
        add(out, origin, len(origin))
        if message.text is not None:
            add_literal(out, b',"text":')
            add_string(out, message.text)
        add_literal(out, b',"message":{"digest":"')
        add(out, message.find_digest(), DIGEST_DIGITS)
        if message.text is None:
            add_literal(out, b'","form":"BUFR"' if message.form is BUFR else b'","form":"CREX"')
        else:
            add_literal(out, b'","form":')
            add_string(out, message.form)
        add_member(out, b',"edition":', message.edition)
        add_member(out, b',"centre":', message.centre)
        add_member(out, b',"subcentre":', message.subcentre)
        add_member(out, b',"category":', message.category)
        add_member(out, b',"subcategory":', message.subcategory)
        add_member(out, b',"local_subcategory":', message.local_subcategory)
        add_member(out, b',"table_version":', message.table_version)
        add_member(out, b',"local_table_version":', message.local_table_version)
        add_member(out, b',"update":', message.update)
        add_literal(out, b',"time":')
        add_time(out, message.when, is_real_time(message.when))
        add_member(out, b',"subsets":', message.subset_count)
        return add_literal(out, b'},"subset":')

    cdef int write_envelope(self, Py_ssize_t subset, const Row* row) except -1:
        cdef Vector* out = &self.out
        cdef int[6] when
        if not (self.has_places and self.message.compressed):
            find_places(row, &self.places)
            self.has_places = True
        add_literal(out, b'{"schema":1,"id":"')
        add(out, self.message.find_digest(), DIGEST_DIGITS)
        add_literal(out, b"-")
        add_decimal(out, subset, 0)
        add(out, self.header.data, self.header.size)
        add_decimal(out, subset, 0)
        add_literal(out, b',"station":')
        add_string(out, find_station(self.message, row, &self.places))
        add_literal(out, b',"wigos_id":')
        add_string(out, find_wigos_id(self.message, row, &self.places))
        add_literal(out, b',"time":')
        add_time(out, when, find_time(self.message, row, &self.places, when))
        add_literal(out, b',"latitude":')
        add_angle(out, row, self.places.index[PLACE_LATITUDE], 90)
        add_literal(out, b',"longitude":')
        return add_angle(out, row, self.places.index[PLACE_LONGITUDE], 180)

    cdef int write_data(self, const Row* row) except -1:
        cdef size_t index
        self.write_descriptors(&self.out, row)
        for index in range(row.count):
            self.write_value(&self.out, &row.slots[index], row.slots[index].value)
        close_list(&self.out)
        return self.write_links(&self.out, row)

    cdef int prepare_shared(self, const Row* row, Py_ssize_t first, subsets) except -1:
        cdef Py_ssize_t low = min(subsets) - first, high = max(subsets) - first, other
        cdef const int64_t* column
        cdef int64_t differences
        cdef size_t index
        if first + low < 0 or first + high >= self.message.count_rows():
            raise IndexError("no such subset")
        self.write_descriptors(&self.shared, row)
        for index in range(row.count):
            column, differences = row.columns + row.slots[index].value, 0
            for other in range(low, high + 1):
                differences |= column[other] ^ column[0]
            if differences:
                push(&self.gaps, index)
                push(&self.gaps, self.shared.size)
                add_literal(&self.shared, b",")
            else:
                self.write_value(&self.shared, &row.slots[index], column[0])
        close_list(&self.shared)
        return self.write_links(&self.shared, row)

    cdef int fill_gaps(self, const Row* row) except -1:
        cdef const uint32_t* gaps = numbers(&self.gaps)
        cdef size_t gap, index, place, copied = 0
        for gap in range(count_numbers(&self.gaps) // 2):
            index, place = gaps[2 * gap], gaps[2 * gap + 1]
            add(&self.out, self.shared.data + copied, place - copied)
            self.write_value(&self.out, &row.slots[index], value_at(row, index))
            self.out.size -= 1  # The shared text has the comma, or the bracket.
            copied = place
        return add(&self.out, self.shared.data + copied, self.shared.size - copied)

    cdef int write_descriptors(self, Vector* out, const Row* row) except -1:
        cdef size_t index
        add_literal(out, b',"descriptors":[')
        cdef char* text = extend(out, 9 * row.count)
        for index in range(row.count):
            write_descriptor(text + 9 * index, row.slots[index].descriptor)
        close_list(out)
        return add_literal(out, b',"values":[')

    cdef inline int write_value(self, Vector* out, const Slot* slot, int64_t value) except -1:
        if out.capacity - out.size <= NUMBER_ROOM:  # The budget is checked only when the buffer must grow.
            self.check_budget(out)
        cdef char* text = reserve(out, NUMBER_ROOM)
        if value == MISSING:
            memcpy(text, b"null,", 5)
            out.size += 5
        elif slot.kind < KIND_TEXT:
            text = write_decimal(text, value, slot.scale)
            text[0] = b","
            out.size = text + 1 - out.data
        else:
            self.write_other(out, slot, value)
        return 0

    cdef int write_other(self, Vector* out, const Slot* slot, int64_t value) except -1:
        self.check_budget(out)
        if slot.kind != KIND_TEXT or not add_plain_text(out, self.message.text_of(value), value & 0xFFFF):
            add_python(out, self.message.to_python(slot, value))
        return add_literal(out, b",")

    cdef int write_links(self, Vector* out, const Row* row) except -1:
        cdef size_t pair
        add_literal(out, b',"links":[')
        cdef char* text = reserve(out, 12 * row.link_numbers + NUMBER_ROOM)
        for pair in range(row.link_numbers // 2):
            text[0] = b"["
            text = write_natural(text + 1, row.links[2 * pair])
            text[0] = b","
            text = write_natural(text + 1, row.links[2 * pair + 1])
            memcpy(text, b"],", 2)
            text += 2
        out.size = text - out.data
        return close_list(out)
