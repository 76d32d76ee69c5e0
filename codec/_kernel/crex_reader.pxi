# Section 2 of CREX. Values are read by their width, since text may hold blanks, + and 7777.

cdef inline bint is_line_end(char character) noexcept:
    return character == b"\n" or character == b"\r"


cdef inline bint is_blank(char character) noexcept:
    return character == b" " or character == b"\t" or is_line_end(character)


@cython.final
@cython.no_gc
cdef class CrexReader(Walker):
    """The walker that reads the groups of a CREX data section."""

    cdef const char* text
    cdef Py_ssize_t at, end
    cdef bint check_digits
    cdef int first_digit, next_digit
    cdef Py_ssize_t group  # counts from 1 in each subset

    cdef int read_all(self) except -1:
        self.text = PyBytes_AS_STRING(self.message._data)
        self.at, self.end = self.message.starts[5], len(self.message._data)
        self.check_digits = self.message._check_digits
        self.first_digit = -1
        self.message.subset_count = 0
        expect(&self.message.slots, (self.program.values_hint + 32) * sizeof(Slot))
        self.skip_blanks()
        cdef bint text_first = self.program.length and self.steps[0].slot.kind == KIND_TEXT
        while not (is_ending(Cursor(self.text, self.at, self.end)) if text_first else self.looks_at_end()):
            self.group = 0
            self.message.subset_count += 1
            self.walk_subset(self.message.subset_count - 1)
            self.skip_blanks()
            if self.looks_at_end() and not (self.at + 2 < self.end and self.text[self.at + 2] == b"+"):
                break
            if self.at == self.end:
                self.fail("the message is cut off: the last subset does not end in ++")
            if self.text[self.at] != b"+":
                self.fail(f"the descriptors are used up, but the subset goes on with {self.word(self.at)!r}")
            self.at += 1
            self.skip_blanks()
        return read_crex_ending(self.message, self.at + 2)

    cdef object error(self, str reason, str cause, str descriptor):
        return DecodeError(reason, cause, offset=self.at, subset=self.subset, descriptor=descriptor)

    cdef inline bint looks_at_end(self) noexcept:
        return self.at + 1 < self.end and self.text[self.at] == b"+" and self.text[self.at + 1] == b"+"

    cdef inline void skip_blanks(self) noexcept:
        while self.at < self.end and is_blank(self.text[self.at]):
            self.at += 1

    cdef inline bint ends_group(self, Py_ssize_t at) noexcept:
        return at >= self.end or is_blank(self.text[at]) or self.text[at] == b"+"

    cdef str word(self, Py_ssize_t start):
        cdef Py_ssize_t end = min(start + 1, self.end)
        while not self.ends_group(end) and end < start + 24:
            end += 1
        return self.text[start:end].decode("latin-1")

    cdef int transfer(self, Slot* slot) except -1:
        cdef Py_ssize_t after_last = self.at
        self.skip_blanks()
        self.group += 1
        if self.at == self.end:
            self.fail("the message is cut off before this value")
        if self.check_digits:
            self.check_digit()
            after_last = self.at
        if slot.kind == KIND_TEXT:
            self.spend(text_cost(slot.width))
            slot.value = self.take_text(after_last, slot.width)
        else:
            self.take_number(slot)
        return 0

    cdef int check_digit(self) except -1:
        # Senders start at 0 or 1, and either run on or start again in each subset.
        cdef int digit = self.text[self.at] - ord("0")
        if self.first_digit < 0:
            self.first_digit = self.next_digit = 1 if digit == 1 else 0
        if self.text[self.at] == b"+":
            self.fail("the subset ends before this value")
        if digit != self.next_digit and not (self.group == 1 and digit == self.first_digit):
            self.fail(f"group {self.group}, {self.word(self.at)!r}, should begin with the check digit {self.next_digit}")
        self.next_digit = (digit + 1) % 10
        self.at += 1
        return 0

    cdef int take_number(self, Slot* slot) except -1:
        cdef Py_ssize_t start = self.at, at = self.at
        cdef uint64_t number = 0, base = 8 if slot.kind == KIND_FLAGS else 10
        while at < self.end and self.text[at] == b"/":
            at += 1
        if at > start and self.ends_group(at):
            if at - start != slot.width:
                self.message._warn(f"a missing B{slot.descriptor:05d} has {at - start} solidi for {slot.width}")
            slot.value, self.at = MISSING, at
            return 0

        cdef bint negative = start < self.end and self.text[start] == b"-" and slot.kind == KIND_NUMBER
        at = start + negative
        while at < self.end and <uint8_t>(self.text[at] - ord("0")) < base:
            number = number * base + (self.text[at] - ord("0"))
            at += 1
        if at - start - negative != slot.width or not self.ends_group(at):
            self.refuse_number(slot, at)
        self.at = at
        if self.step.multiplier:
            slot.value = (-<int64_t>number if negative else <int64_t>number) * self.step.multiplier + slot.reference
        else:
            self.spend(8)
            slot.kind = KIND_OBJECT
            source = self.program.plan.steps[self.step.origin]
            slot.value = self.message.keep_object(source.crex.to_bufr_unit(int(self.text[start:at], base)))
        return 0

    cdef int64_t shared_value(self, const Slot* slot) except? -1:
        return slot.value if slot.kind < KIND_TEXT else UNEVEN

    cdef int refuse_number(self, const Slot* slot, Py_ssize_t reached) except -1:
        if reached == self.end:
            self.fail("the message is cut off in this value")
        if self.text[self.at] == b"+":
            self.fail("the subset ends before this value")
        digits = "octal digits" if slot.kind == KIND_FLAGS else "digits"
        return self.fail(f"group {self.group}, {self.word(self.at - self.check_digits)!r}, is not {slot.width} {digits}")

    cdef Py_ssize_t text_end(self, Py_ssize_t start, Py_ssize_t width) noexcept:
        """Where text of that width ends, or -1 if no separator is there."""
        cdef Py_ssize_t at = start, characters = 0
        while at < self.end and characters < width:
            if is_line_end(self.text[at]):
                return at  # An editor has trimmed its padding.
            if at - start == width and self.ends_group(at):
                return at  # UTF-8, padded by octets.
            characters += self.text[at] & 0xC0 != 0x80
            at += 1
            if at - start > 4 * width:
                return -1
        while at < self.end and at - start < 4 * width and self.text[at] & 0xC0 == 0x80:
            at += 1
        return at if self.ends_group(at) else -1

    cdef bint is_all(self, Py_ssize_t start, Py_ssize_t end, char character) noexcept:
        while start < end and self.text[start] == character:
            start += 1
        return start >= end

    cdef int64_t take_text(self, Py_ssize_t after_last, Py_ssize_t width) except? -1:
        cdef Py_ssize_t start = self.at, end = self.text_end(self.at, width)
        # Blanks beyond the one separator are layout, unless the text only fits with them as its own.
        cdef Py_ssize_t early = after_last + 1, early_end
        if early < start and self.is_all(after_last, start, b" "):
            early_end = self.text_end(early, width)
            if early_end >= 0 and (end < 0 or not self.is_all(early_end, end, b" ")):
                start, end = early, early_end
        early = start  # Blanks at the start of a line are an indent, unless the text only fits with them.
        while end < 0 and (early > after_last or self.group == 1) and self.text[early - 1] == b" ":
            early -= 1
        if end < 0 and early < start and is_line_end(self.text[early - 1]) and self.text_end(early, width) >= 0:
            start, end = early, self.text_end(early, width)
        if end < 0:
            self.fail(f"group {self.group}, {self.word(start)!r}, is not text of {width} characters")
        self.at = end
        while end > start and self.text[end - 1] == b" ":
            end -= 1
        if end > start and self.is_all(start, end, b"/"):
            return MISSING
        memcpy(reserve(&self.message.texts, end - start), self.text + start, end - start)
        return self.message.keep_text(end - start)
