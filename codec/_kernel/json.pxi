# The flat record, written straight from the native arrays.

cdef enum:
    NUMBER_ROOM = 24 + MAX_SCALE + 16  # sign, digits, point and zeros; and slack for copies of a fixed size

cdef char[10001][4] FOUR_DIGITS  # one spare, since a copy may run over
cdef int _number
for _number in range(10000):
    write_padded(FOUR_DIGITS[_number], _number, 4)


cdef inline char* write_natural(char* out, uint64_t number) noexcept:
    cdef int zeros
    if number >= 10000:
        return write_long_natural(out, number)
    zeros = (number < 1000) + (number < 100) + (number < 10)
    memcpy(out, <char*>FOUR_DIGITS + 4 * number + zeros, 4)  # The surplus is overwritten by what follows.
    return out + 4 - zeros


cdef char* write_long_natural(char* out, uint64_t number) noexcept:
    out = write_natural(out, number // 10000)
    memcpy(out, FOUR_DIGITS[number % 10000], 4)
    return out + 4


cdef inline char* write_padded(char* out, uint64_t number, int digits) noexcept:
    cdef int place
    for place in range(digits - 1, -1, -1):
        out[place] = ord("0") + number % 10
        number //= 10
    return out + digits


cdef inline char* write_decimal(char* out, int64_t value, int scale) noexcept:
    """Exactly value / 10^scale. A positive scale always gives a point, so that an element keeps one type."""
    cdef uint64_t number = value, fraction
    cdef char* end
    cdef int place
    if value < 0:
        out[0] = b"-"
        out += 1
        number = -value
    if scale <= 0:
        out = write_natural(out, number)
        if scale and number:
            memset(out, ord("0"), -scale)
            out -= scale
        return out
    if scale <= 4:
        # Constant divisors, which compile to multiplications.
        fraction = number * 1000 if scale == 1 else number * 100 if scale == 2 else number * 10 if scale == 3 else number
        if number < <uint64_t>1 << 50:
            out = write_natural(out, fraction // 10000)
            fraction %= 10000
            out[0] = b"."
            memcpy(out + 1, FOUR_DIGITS[fraction], 4)
            return out + 2 + (fraction % 1000 != 0) + (fraction % 100 != 0) + (fraction % 10 != 0)
    fraction = number
    for place in range(min(scale, 20)):
        number //= 10
    out = write_natural(out, number)
    out[0] = b"."
    end = write_padded(out + 1, fraction, scale)
    while end > out + 2 and (end - 1)[0] == b"0":
        end -= 1
    return end


cdef inline int add(Vector* out, const char* text, size_t length) except -1:
    if length:
        memcpy(extend(out, length), text, length)
    return 0


cdef inline int add_literal(Vector* out, const char* text) except -1:
    return add(out, text, strlen(text))


cdef inline int add_decimal(Vector* out, int64_t value, int scale) except -1:
    cdef char* start = reserve(out, NUMBER_ROOM)
    out.size += write_decimal(start, value, scale) - start
    return 0


cdef inline int add_member(Vector* out, const char* name, object number) except -1:
    add_literal(out, name)
    return add_literal(out, b"null") if number is None else add_decimal(out, number, 0)


cdef int add_python(Vector* out, object value) except -1:
    cdef bytes text = dumps(value).encode()
    return add(out, text, len(text))


cdef bint add_plain_text(Vector* out, const char* text, size_t length) except -1:
    """Add it in quotes, unless it needs escapes."""
    cdef size_t index
    for index in range(length):
        if not 0x20 <= <uint8_t>text[index] < 0x7F or text[index] == b'"' or text[index] == b"\\":
            return False
    add_literal(out, b'"')
    add(out, text, length)
    add_literal(out, b'"')
    return True


cdef int add_string(Vector* out, str text) except -1:
    if text is None:
        return add_literal(out, b"null")
    cdef bytes encoded = text.encode()
    return 0 if add_plain_text(out, encoded, len(encoded)) else add_python(out, text)


cdef int add_time(Vector* out, const int* when, bint known) except -1:
    if not known:
        return add_literal(out, b"null")
    cdef char* text = extend(out, 22)
    cdef int part
    memcpy(text, b'"0000-00-00T00:00:00Z"', 22)
    memcpy(text + 1, FOUR_DIGITS[when[0]], 4)
    for part in range(1, 6):
        memcpy(text + 3 + 3 * part, FOUR_DIGITS[when[part]] + 2, 2)
    return 0


cdef int add_angle(Vector* out, const Row* row, int index, double bound) except -1:
    index = find_angle(row, index, bound)
    return add_literal(out, b"null") if index < 0 else add_decimal(out, value_at(row, index), row.slots[index].scale)


cdef inline int close_list(Vector* out) except -1:
    """Every item is followed by a comma, and the last one's gives way to the bracket."""
    out.size -= out.data[out.size - 1] == b","
    return add_literal(out, b"]")


@cython.final
cdef class RecordWriter:
    cdef Unpacked message
    cdef Vector out
    # What subsets share: all of a message's, and those of a compressed one.
    cdef Vector header
    cdef Vector before_values, after_values
    cdef Places places

    def __dealloc__(self):
        release(&self.out)
        release(&self.header)
        release(&self.before_values)
        release(&self.after_values)

    cdef list write_all(self, Unpacked message, str digest, bytes origin, bytes tail, subsets, Py_ssize_t batch):
        cdef list payloads = []
        cdef bytes digits = digest.encode()
        cdef Py_ssize_t subset, held = 0
        cdef bint first = True
        cdef Row row
        self.message = message
        self.write_header(digits, origin)
        for subset in subsets:
            message.find_row(subset, &row)
            reserve(&self.out, 16 * row.count + self.header.size + 512)
            if first or not message.compressed:
                find_places(&row, &self.places)
            self.write_envelope(digits, subset, &row)
            if tail is not None:
                self.write_data(&row, first)
                add(&self.out, tail, len(tail))
            first = False
            held += 1
            if held >= batch:
                payloads.append(self.out.data[:self.out.size])
                held = self.out.size = 0
            else:
                add_literal(&self.out, b"\n")
        if held:
            payloads.append(self.out.data[:self.out.size - 1])
        return payloads

    cdef int write_header(self, bytes digest, bytes origin) except -1:
        cdef Vector* out = &self.header
        cdef Unpacked message = self.message
        reserve(out, len(origin) + 320 + NUMBER_ROOM)
        add_literal(out, b'",')
        add(out, origin, len(origin))
        add_literal(out, b',"message":{"digest":"')
        add(out, digest, len(digest))
        add_literal(out, b'","form":"BUFR"' if message.form == "BUFR" else b'","form":"CREX"')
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

    cdef int write_envelope(self, bytes digest, Py_ssize_t subset, const Row* row) except -1:
        cdef Vector* out = &self.out
        cdef int[6] when
        add_literal(out, b'{"schema":1,"id":"')
        add(out, digest, len(digest))
        add_literal(out, b"-")
        add_decimal(out, subset, 0)
        add(out, self.header.data, self.header.size)
        add_decimal(out, subset, 0)
        add_literal(out, b',"station":')
        add_string(out, find_station(self.message, row, &self.places))
        add_literal(out, b',"wigos_id":')
        add_string(out, find_wigos_id(self.message, row, &self.places))
        add_literal(out, b',"time":')
        add_time(out, when, find_time(row, &self.places, when))
        add_literal(out, b',"latitude":')
        add_angle(out, row, self.places.index[PLACE_LATITUDE], 90)
        add_literal(out, b',"longitude":')
        return add_angle(out, row, self.places.index[PLACE_LONGITUDE], 180)

    cdef int write_data(self, const Row* row, bint first) except -1:
        if not self.message.compressed:
            self.write_descriptors(&self.out, row)
            self.write_values(row)
            return self.write_links(&self.out, row)
        if first:
            self.write_descriptors(&self.before_values, row)
            self.write_links(&self.after_values, row)
        add(&self.out, self.before_values.data, self.before_values.size)
        self.write_values(row)
        return add(&self.out, self.after_values.data, self.after_values.size)

    cdef int write_descriptors(self, Vector* out, const Row* row) except -1:
        cdef size_t index
        cdef uint32_t descriptor
        add_literal(out, b',"descriptors":[')
        cdef char* text = extend(out, 9 * row.count)
        for index in range(row.count):
            descriptor = row.slots[index].descriptor
            text[0] = b'"'
            memcpy(text + 1, FOUR_DIGITS[descriptor // 10000 % 100] + 2, 2)
            memcpy(text + 3, FOUR_DIGITS[descriptor % 10000], 4)
            memcpy(text + 7, b'",', 2)
            text += 9
        close_list(out)
        return add_literal(out, b',"values":[')

    cdef int write_values(self, const Row* row) except -1:
        cdef Vector* out = &self.out
        cdef size_t index
        cdef const Slot* slot
        cdef int64_t value
        cdef char* text
        for index in range(row.count):
            slot, value = &row.slots[index], value_at(row, index)
            text = reserve(out, NUMBER_ROOM)
            if value == MISSING:
                memcpy(text, b"null,", 5)
                out.size += 5
            elif slot.kind < KIND_TEXT:
                text = write_decimal(text, value, slot.scale)
                text[0] = b","
                out.size = text + 1 - out.data
            else:
                if slot.kind != KIND_TEXT or not add_plain_text(out, self.message.text_of(value), value & 0xFFFF):
                    add_python(out, self.message.to_python(slot, value))
                add_literal(out, b",")
        return close_list(out)

    cdef int write_links(self, Vector* out, const Row* row) except -1:
        cdef size_t pair
        add_literal(out, b',"links":[')
        for pair in range(row.link_numbers // 2):
            add_literal(out, b"[")
            add_decimal(out, row.links[2 * pair], 0)
            add_literal(out, b",")
            add_decimal(out, row.links[2 * pair + 1], 0)
            add_literal(out, b"],")
        return close_list(out)
