# Section 4 of BUFR, subset after subset or compressed.

cdef extern from *:
    """
    static inline uint64_t load_big_endian(const uint8_t* at) {
        uint64_t word;
        memcpy(&word, at, sizeof word);
    #if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
        word = __builtin_bswap64(word);
    #endif
        return word;
    }
    """
    uint64_t load_big_endian(const uint8_t* at) noexcept


cdef struct Bits:
    const uint8_t* octets
    size_t position, end  # in bits, from the start of the message
    size_t last_word  # the last octet at which eight can be loaded


cdef uint64_t take_bit_by_bit(const uint8_t* octets, size_t position, int width) noexcept:
    cdef uint64_t value = 0
    cdef size_t bit
    for bit in range(position, position + width):
        value = value << 1 | octets[bit >> 3] >> (7 - (bit & 7)) & 1
    return value


cdef inline uint64_t take(Bits* bits, int width) noexcept:
    """Read 1 to 64 bits, which the caller has checked are there."""
    cdef size_t position = bits.position
    bits.position += width
    if width > WORD_BITS or position >> 3 > bits.last_word:
        return take_bit_by_bit(bits.octets, position, width)
    return load_big_endian(bits.octets + (position >> 3)) << (position & 7) >> (64 - width)


cdef inline uint64_t all_ones(int width) noexcept:
    return (<uint64_t>1 << width) - 1


@cython.no_gc
cdef class BufrReader(Walker):
    """The walker that reads uncompressed BUFR data, one subset after another."""

    cdef Bits bits

    cdef int read_all(self) except -1:
        cdef NativeMessage message = self.message
        self.bits = Bits(
            <uint8_t*>PyBytes_AS_STRING(message._data), (message.starts[4] + 4) * 8, message.starts[5] * 8,
            len(message._data) - 8,
        )
        if message.subset_count:
            self.read_subsets()
        message._spare_bits = self.bits.end - self.bits.position
        cdef Py_ssize_t read = self.bits.position - (message.starts[4] + 4) * 8
        message._mostly_unread = message._spare_bits > max(read, PADDING_BITS)
        return 0

    cdef int read_subsets(self) except -1:
        cdef Py_ssize_t subset
        cdef size_t expected = min(self.program.values_hint * self.message.subset_count, self.bits.end)
        expect(&self.message.slots, (expected + 32) * sizeof(Slot))
        for subset in range(self.message.subset_count):
            self.walk_subset(subset)
        return 0

    cdef object error(self, str reason, str cause, str descriptor):
        subset = None if self.message.compressed else self.subset
        return DecodeError(reason, cause, offset=self.bits.position >> 3, subset=subset, descriptor=descriptor)

    cdef int64_t tell(self) except? -1:
        return self.bits.position

    cdef int seek(self, int64_t position) except -1:
        self.bits.position = position
        return 0

    @cython.final
    cdef inline int need(self, size_t width) except -1:
        if width > self.bits.end - self.bits.position:
            self.run_short(width)
        return 0

    @cython.final
    cdef int run_short(self, size_t width) except -1:
        left = self.bits.end - self.bits.position
        return self.fail(f"the data section is too short: {width} bits are needed, and {left} are left")

    cdef int transfer(self, Slot* slot) except -1:
        cdef uint64_t raw
        self.need(slot.width)
        if slot.kind == KIND_TEXT:
            self.spend(text_cost(slot.width >> 3))
            slot.value = self.take_text(slot.width)
        elif slot.width > NATIVE_BITS:
            slot.value = self.keep_wide(slot, self.take_wide(slot.width))
        else:
            raw = take(&self.bits, slot.width)
            slot.value = MISSING if raw == all_ones(slot.width) and may_be_missing(slot) else <int64_t>raw + slot.reference
        return 0

    cdef int transfer_run(self, const Step* step) except -1:
        cdef Bits bits = self.bits  # a local copy stays in registers
        cdef uint32_t index, run = step.run
        cdef uint64_t raw
        if step.run_width > bits.end - bits.position or run > self.values_left:
            return 0  # The values are then read one by one, so that the error names the right element.
        self.values_left -= run
        cdef Slot* slots = <Slot*>extend(&self.message.slots, run * sizeof(Slot))
        for index in range(run):
            slots[index] = step[index].slot
            raw = take(&bits, step[index].slot.width)
            slots[index].value = MISSING if raw == all_ones(step[index].slot.width) else <int64_t>raw + step[index].slot.reference
        self.bits.position = bits.position
        return run

    cdef bint transfer_copies(self, const Slot* described, size_t count) except -1:
        cdef Bits bits = self.bits
        cdef Slot slot = described[0]
        cdef uint64_t raw
        cdef size_t index
        if slot.kind == KIND_TEXT or slot.width > WORD_BITS:
            return False
        if <int64_t>count > self.values_left or count * slot.width > bits.end - bits.position:
            return False
        cdef uint64_t blank = all_ones(slot.width) + (not may_be_missing(&slot))
        self.values_left -= count
        cdef Slot* slots = <Slot*>extend(&self.message.slots, count * sizeof(Slot))
        for index in range(count):
            raw = take(&bits, slot.width)
            slots[index] = slot
            slots[index].value = MISSING if raw == blank else <int64_t>raw + slot.reference
        self.bits.position = bits.position
        return True

    cdef int64_t shared_value(self, const Slot* slot) except? -1:
        return slot.value if slot.kind < KIND_TEXT else UNEVEN

    cdef int64_t transfer_reference(self, uint32_t descriptor, int width) except? -1:
        self.need(width)
        cdef uint64_t raw = take(&self.bits, width)
        cdef int64_t magnitude = raw & all_ones(width - 1)
        return -magnitude if raw >> (width - 1) else magnitude

    @cython.final
    cdef int64_t take_text(self, size_t width) except? -1:
        cdef size_t length = width >> 3, index
        cdef char* text = reserve(&self.message.texts, length)
        cdef Bits bits = self.bits
        for index in range(length):
            text[index] = take(&bits, 8)
        self.bits.position += width
        return self.message.keep_text(length)

    @cython.final
    cdef object take_wide(self, int width):
        cdef int part
        cdef object raw = 0
        while width:
            part = min(width, 56)
            raw = raw << part | take(&self.bits, part)
            width -= part
        return raw

    @cython.final
    cdef int64_t keep_wide(self, Slot* slot, object raw) except? -1:
        if slot.width > 512:
            self.fail(f"a number of {slot.width} bits is not supported", "unsupported")
        self.spend(slot.width >> 3)
        slot.kind = KIND_OBJECT
        if raw + 1 == <object>1 << slot.width and may_be_missing(slot):
            return MISSING
        return self.message.keep_object(scaled(raw + slot.reference, slot.scale))


@cython.final
@cython.no_gc
cdef class ColumnReader(BufrReader):
    """The walker that reads compressed BUFR data, one column of all subsets for each element."""

    cdef bint bare_references  # as ecCodes writes them: with no count of increment bits

    cdef int read_subsets(self) except -1:
        self.subsets_at_once = self.message.subset_count
        expect(&self.message.columns, (self.program.values_hint + 1) * self.subsets_at_once * sizeof(int64_t))
        return self.walk_subset(0)

    cdef int64_t* new_column(self, Slot* slot) except NULL:
        slot.value = self.message.columns.size // sizeof(int64_t)
        return <int64_t*>extend(&self.message.columns, self.subsets_at_once * sizeof(int64_t))

    cdef int fill(self, Slot* slot, int64_t value) except -1:
        cdef int64_t* column = self.new_column(slot)
        cdef size_t subset, subsets = self.subsets_at_once
        for subset in range(subsets):
            column[subset] = value
        return 0

    cdef int transfer_run(self, const Step* step) except -1:
        return 0

    cdef bint transfer_copies(self, const Slot* described, size_t count) except -1:
        return False

    cdef int transfer_absent(self, Slot* slot) except -1:
        return self.fill(slot, MISSING)

    cdef int transfer(self, Slot* slot) except -1:
        self.need(slot.width + 6)
        if slot.kind == KIND_TEXT:
            return self.text_column(slot)
        if slot.width > NATIVE_BITS:
            return self.wide_column(slot)
        cdef uint64_t minimum = take(&self.bits, slot.width)
        cdef int increment_width = take(&self.bits, 6)
        cdef int64_t base = <int64_t>minimum + slot.reference
        cdef int64_t blank = MISSING if may_be_missing(slot) else <int64_t>all_ones(slot.width) + slot.reference
        if increment_width == 0:
            return self.fill(slot, blank if minimum == all_ones(slot.width) else base)
        if increment_width > NATIVE_BITS:
            self.fail(f"increments of {increment_width} bits do not suit a value of {slot.width}")
        self.need(self.subsets_at_once * increment_width)

        cdef int64_t* column = self.new_column(slot)
        cdef Bits bits = self.bits  # a local copy stays in registers
        cdef uint64_t increment, ones = all_ones(increment_width)
        cdef size_t subset, subsets = self.subsets_at_once
        for subset in range(subsets):
            increment = take(&bits, increment_width)
            column[subset] = blank if increment == ones else base + <int64_t>increment
        self.bits.position = bits.position
        if minimum + ones - 1 > all_ones(slot.width):
            self.check_width(slot, column)
        return 0

    cdef int check_width(self, const Slot* slot, const int64_t* column) except -1:
        cdef int64_t most = <int64_t>all_ones(slot.width) + slot.reference
        cdef size_t subset
        for subset in range(self.subsets_at_once):
            if column[subset] > most:
                self.message._warn(f"a compressed value of {slot.descriptor:06d} does not fit its {slot.width} bits")
                break
        return 0

    cdef int text_column(self, Slot* slot) except -1:
        cdef int64_t shared = self.take_text(slot.width)
        cdef size_t width = take(&self.bits, 6) * 8, subset
        self.spend(self.subsets_at_once * text_cost(max(width, slot.width) >> 3))
        if width == 0:
            return self.fill(slot, shared)
        self.need(self.subsets_at_once * width)
        cdef int64_t* column = self.new_column(slot)
        for subset in range(self.subsets_at_once):
            column[subset] = self.take_text(width)
        return 0

    cdef int wide_column(self, Slot* slot) except -1:
        minimum = self.take_wide(slot.width)
        cdef int increment_width = take(&self.bits, 6)
        cdef size_t subset
        self.need(self.subsets_at_once * increment_width)
        cdef int64_t* column = self.new_column(slot)
        for subset in range(self.subsets_at_once):
            increment = self.take_wide(increment_width)
            blank = increment_width and increment == all_ones(increment_width)
            column[subset] = self.keep_wide(slot, (<object>1 << slot.width) - 1 if blank else minimum + increment)
        return 0

    cdef int64_t shared_value(self, const Slot* slot) except? -1:
        cdef const int64_t* column = <int64_t*>self.message.columns.data + slot.value
        cdef size_t subset
        for subset in range(1, self.subsets_at_once):
            if column[subset] != column[0]:
                return UNEVEN
        return column[0] if slot.kind < KIND_TEXT else UNEVEN

    cdef int64_t transfer_reference(self, uint32_t descriptor, int width) except? -1:
        cdef int64_t reference = BufrReader.transfer_reference(self, descriptor, width)
        if not self.bare_references:
            self.need(6)
            if take(&self.bits, 6):
                self.fail("a new reference value differs between compressed subsets")
        return reference
