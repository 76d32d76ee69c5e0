# The one walk over a plan: replication, Table C and bitmaps. Subclasses move the values, in or out.

cdef enum:
    UNEVEN = -1  # a value that steers the walk differs between subsets
    EFFORT_PER_VALUE = 4  # steps that move no value, allowed for each value of the limit
    MAX_FIELDS = 16


cdef inline size_t text_cost(size_t characters) noexcept:
    """What a text counts for beyond its one value. It may need Python to become JSON, however short it is."""
    return 7 + characters // 8


@cython.no_gc
cdef class Walker:
    """The base of the readers and the encoder: it follows a program, and applies the operators in force."""

    cdef NativeMessage message
    cdef Program program
    cdef const Step* steps
    cdef const Step* step
    cdef int64_t limit, values_left, effort_left
    cdef size_t subsets_at_once
    cdef Py_ssize_t subset, subset_start

    cdef bint plain  # no operator is in force, so that an element is as its table has it
    cdef bint reshaping
    cdef int extra_width, extra_scale, extra_digits, text_width, reference_width
    cdef dict references
    cdef int[MAX_FIELDS] field_widths
    cdef int field_count, associated_width
    cdef Bitmaps bitmaps

    def __dealloc__(self):
        free_bitmaps(&self.bitmaps)

    # What a subclass provides

    cdef int read_all(self) except -1:
        raise NotImplementedError

    cdef int transfer(self, Slot* slot) except -1:
        """Move the value that `slot` describes."""
        raise NotImplementedError

    cdef int transfer_run(self, const Step* step) except -1:
        """A short cut: move the whole run that starts at `step`, and return its length; or return 0."""
        return 0

    cdef bint transfer_copies(self, const Slot* described, size_t count) except -1:
        """A short cut: move `count` numbers that are described alike; or return False."""
        return False

    cdef int transfer_absent(self, Slot* slot) except -1:
        slot.value = MISSING
        return 0

    cdef int64_t transfer_reference(self, uint32_t descriptor, int width) except? -1:
        raise NotImplementedError

    cdef int64_t shared_value(self, const Slot* slot) except? -1:
        return slot.value

    cdef int64_t tell(self) except? -1:
        raise NotImplementedError

    cdef int seek(self, int64_t position) except -1:
        raise NotImplementedError

    cdef object error(self, str reason, str cause, str descriptor):
        raise NotImplementedError

    # The walk

    cdef int start(self, NativeMessage message, Program program) except -1:
        message.forget_values()
        message.objects = message._references = None
        message._program = self.program = program
        self.message = message
        self.steps = <Step*>program.code.data
        message.value_limit = self.limit = self.values_left = program.value_limit
        self.effort_left = self.limit * EFFORT_PER_VALUE
        self.subsets_at_once = 1
        return 0

    cdef int fail(self, str reason, str cause="damaged") except -1:
        descriptor = self.program.plan.spell(self.step.slot.descriptor) if self.step else None
        raise self.error(reason, cause, descriptor)

    cdef int walk_subset(self, Py_ssize_t subset) except -1:
        self.subset = subset
        self.subset_start = self.next_slot()
        self.plain, self.reshaping = True, False
        self.extra_width = self.extra_scale = self.extra_digits = self.text_width = self.reference_width = 0
        self.field_count = self.associated_width = 0
        self.references = None
        drop_bitmaps(&self.bitmaps)
        self.exert(EFFORT_PER_VALUE)
        (<Boundary*>extend(&self.message.boundaries, sizeof(Boundary)))[0] = self.message.boundary_now()
        self.run(0, self.program.length)
        self.step = NULL
        return 0

    @cython.final
    cdef int run(self, Py_ssize_t at, Py_ssize_t end) except -1:
        cdef const Step* step
        cdef int moved
        while at < end:
            step = self.step = &self.steps[at]
            moved = self.transfer_run(step) if step.run and self.plain else 0
            if moved:
                at += moved
                continue
            at += 1
            if step.op == OP_ELEMENT and self.plain:
                self.move(&step.slot)
            elif step.op <= OP_ABSENT:
                self.element(step)
            elif step.op == OP_OPERATOR:
                self.operate(step.slot.descriptor // 1000 % 100, step.slot.descriptor % 1000)
            elif step.op == OP_FAULT:
                reason, cause = self.program.plan.steps[step.origin].fault
                self.fail(reason, cause)
            else:
                self.replicate(step, at)
                at = step.end
        return 0

    @cython.final
    cdef inline Py_ssize_t next_slot(self) noexcept:
        return self.message.slots.size // sizeof(Slot)

    @cython.final
    cdef inline int spend(self, int64_t values) except -1:
        self.values_left -= values
        if self.values_left < 0:
            self.exceed("the message holds more than the limit of {} values")
        return 0

    @cython.final
    cdef inline int exert(self, int64_t effort) except -1:
        self.effort_left -= effort
        if self.effort_left < 0:
            self.exceed("the message repeats more descriptors than the limit of {} values allows")
        return 0

    @cython.final
    cdef int exceed(self, str reason) except -1:
        return self.fail(reason.format(self.limit) + " (limits.values)", "limit")

    @cython.final
    cdef inline Slot* move(self, const Slot* described, bint absent=False) except NULL:
        self.spend(self.subsets_at_once)
        cdef Slot* slot = <Slot*>reserve(&self.message.slots, sizeof(Slot))
        slot[0] = described[0]
        if absent:
            self.transfer_absent(slot)
        else:
            self.transfer(slot)
        # The slot is counted only now, so that a fault leaves no slot without a value.
        self.message.slots.size += sizeof(Slot)
        return slot

    @cython.final
    cdef inline int mark(self, uint32_t event) except -1:
        self.exert(1)
        return push(&self.message.marks, (self.next_slot() - self.subset_start) << 2 | event)

    @cython.final
    cdef int link(self, Py_ssize_t about, Py_ssize_t target) except -1:
        self.exert(2 * self.subsets_at_once)
        push(&self.message.links, about - self.subset_start)
        return push(&self.message.links, target - self.subset_start)

    @cython.final
    cdef int replicate(self, const Step* step, Py_ssize_t body) except -1:
        cdef int64_t count = step.slot.descriptor % 1000, stored_at = 0, _
        cdef bint stored_once = step.op == OP_DELAYED and step.slot.descriptor in (31011, 31012)
        if step.op == OP_DELAYED:
            count = self.shared_value(self.move(&step.slot))
            if count == MISSING:
                self.fail("the count of a replication is missing")
            if count < 0:
                self.fail("the count of a replication is negative, or differs between compressed subsets")
        if stored_once:
            stored_at = self.tell()
        self.mark(MARK_OPEN)
        if stored_once or count < 2 or step.end != body + 1 or not self.repeat_element(&self.steps[body], count):
            for _ in range(count):
                if stored_once:
                    self.seek(stored_at)
                self.mark(MARK_PASS)
                self.run(body, step.end)
        return self.mark(MARK_CLOSE)

    @cython.final
    cdef bint repeat_element(self, const Step* step, size_t count) except -1:
        """Move all passes at once, if they are of one unchanged element: a bitmap, quality values, a spectrum."""
        cdef size_t first = self.next_slot(), index
        if step.op != OP_ELEMENT or self.reshaping or self.reference_width or self.associated_width:
            return False
        self.step = step
        if not self.transfer_copies(&step.slot, count):
            return False
        self.exert(count)
        cdef uint32_t* marks = <uint32_t*>extend(&self.message.marks, count * sizeof(uint32_t))
        for index in range(count):
            marks[index] = (first + index - self.subset_start) << 2 | MARK_PASS
        if is_class(step.slot.descriptor, 31):
            self.collect_bits(step.slot.descriptor, count)
        else:
            self.close_bitmap()
            self.link_quality(step.slot.descriptor, count)
        return True

    # Elements under operators

    @cython.final
    cdef int element(self, const Step* step) except -1:
        cdef Slot described = step.slot
        if is_class(described.descriptor, 31):
            self.move(&described)  # No operator affects class 31.
            return self.collect_bits(described.descriptor, 1)
        if self.reference_width:
            return self.define_reference(described.descriptor)
        if step.op != OP_FIXED and self.reshaping:
            self.modify(&described)
        self.close_bitmap()
        cdef bint associated = self.associated_width and step.op != OP_ABSENT and described.descriptor < 100000
        cdef Slot field = Slot(0, 0, 204000 + self.associated_width, self.associated_width, 0, KIND_CODE)
        if associated:
            self.move(&field)
        self.move(&described, step.op == OP_ABSENT)
        if associated:
            self.link(self.next_slot() - 2, self.next_slot() - 1)
        return self.link_quality(described.descriptor, 1)

    @cython.final
    cdef inline int link_quality(self, uint32_t descriptor, size_t count) except -1:
        """The last `count` values have this descriptor."""
        if self.bitmaps.operator != 22 or not is_class(descriptor, 33):
            return 0
        cdef size_t first = self.next_slot() - count, index
        cdef const uint32_t* targets = next_targets(&self.bitmaps, &count)
        self.exert(2 * self.subsets_at_once * count)
        cdef uint32_t* links = <uint32_t*>extend(&self.message.links, 2 * count * sizeof(uint32_t))
        for index in range(count):
            links[2 * index] = first + index - self.subset_start
            links[2 * index + 1] = targets[index] - self.subset_start
        return 0

    @cython.final
    cdef inline int collect_bits(self, uint32_t descriptor, size_t count) except -1:
        """The last `count` values have this descriptor."""
        if not (self.bitmaps.collecting and is_bitmap_bit(descriptor)):
            return 0
        cdef const Slot* slots = <Slot*>self.message.slots.data + self.next_slot() - count
        cdef char* bits = extend(&self.bitmaps.bits, count)
        cdef size_t index
        cdef int64_t bit
        for index in range(count):
            bit = slots[index].value if count > 1 else self.shared_value(slots)  # Copies are never columns.
            self.bitmaps.uneven |= bit == UNEVEN
            bits[index] = bit != 0
        return 0

    @cython.final
    cdef int modify(self, Slot* slot) except -1:
        cdef int width = slot.width, scale = slot.scale, _
        if slot.kind == KIND_TEXT:
            slot.width = self.text_width or width
            return 0
        if self.references is not None:
            slot.reference = self.references.get(slot.descriptor, slot.reference)
        if slot.kind != KIND_NUMBER:
            return 0
        width += self.extra_width + (10 * self.extra_digits + 2) // 3
        scale += self.extra_scale + self.extra_digits
        if not (0 < width <= MAX_WIDTH and -MAX_SCALE <= scale <= MAX_SCALE):
            self.fail(f"the operators in force leave the element {width} bits wide, with scale {scale}")
        slot.width, slot.scale = width, scale
        if slot.reference:
            for _ in range(self.extra_digits):
                if not -NATIVE_MAX // 10 < slot.reference < NATIVE_MAX // 10:
                    self.fail(f"operator 207{self.extra_digits:03d} makes the reference value too large")
                slot.reference *= 10
        return 0

    @cython.final
    cdef int define_reference(self, uint32_t descriptor) except -1:
        self.spend(8)  # A reference value is kept as Python objects.
        reference = self.transfer_reference(descriptor, self.reference_width)
        if self.references is None:
            self.references = {}
        self.references[descriptor] = reference
        if self.message._references is None:
            self.message._references = []
        self.message._references.append((self.subset, reference))
        return 0

    # Table C. The plan lets no other operators through than these.

    @cython.final
    cdef int operate(self, int operator, int operand) except -1:
        self.exert(1)
        if operator == 1:
            self.extra_width = operand - 128 if operand else 0
        elif operator == 2:
            self.extra_scale = operand - 128 if operand else 0
        elif operator == 3:
            self.change_references(operand)
        elif operator == 4:
            self.change_associated(operand)
        elif operator == 7:
            self.extra_digits = operand
        elif operator == 8:
            self.text_width = operand * 8
        elif operand == 255 and operator != 37:
            self.marker(operator)
        else:
            self.change_bitmap(operator, operand)
        self.reshaping = (
            self.extra_width or self.extra_scale or self.extra_digits or self.text_width or self.references is not None
        )
        self.plain = not (self.reshaping or self.reference_width or self.associated_width or self.bitmaps.anchor >= 0)
        return 0

    @cython.final
    cdef int change_references(self, int operand) except -1:
        if NATIVE_BITS < operand < 255:
            self.fail(f"reference values of more than {NATIVE_BITS} bits are not supported", "unsupported")
        self.reference_width = operand if operand < 255 else 0
        if operand == 0:
            self.references = None
        return 0

    @cython.final
    cdef int change_associated(self, int width) except -1:
        if width:
            if self.field_count == MAX_FIELDS or self.associated_width + width > 999:
                self.fail("associated fields pile up: operator 204 is never cancelled")
            self.field_widths[self.field_count] = width
            self.field_count += 1
            self.associated_width += width
        elif self.field_count:
            self.field_count -= 1
            self.associated_width -= self.field_widths[self.field_count]
        return 0

    @cython.final
    cdef int change_bitmap(self, int operator, int operand) except -1:
        cdef Bitmaps* maps = &self.bitmaps
        self.close_bitmap()
        if operator == 35:
            drop_bitmaps(maps)
        elif operator == 36:
            open_bitmap(maps, self.next_slot())
            maps.keeping = True
        elif operator == 37 and operand:
            maps.has_kept = False
        elif operator == 37:
            self.reuse_bitmap()
        else:
            open_bitmap(maps, self.next_slot())
            maps.operator = operator
            maps.used = 0
        return 0

    @cython.final
    cdef int reuse_bitmap(self) except -1:
        cdef Bitmaps* maps = &self.bitmaps
        if maps.has_kept:
            maps.targets = &maps.kept
        elif maps.targets != NULL:
            self.message._warn("237000 reuses a bitmap that 236000 does not keep; the last one was taken")
        else:
            self.message._warn("237000 has no bitmap to reuse, so quality values are not linked")
        maps.collecting = maps.keeping = False
        maps.used = 0
        return 0

    @cython.final
    cdef inline int close_bitmap(self) except -1:
        return self.apply_bitmap() if self.bitmaps.collecting and self.bitmaps.bits.size else 0

    @cython.final
    cdef int apply_bitmap(self) except -1:
        cdef Bitmaps* maps = &self.bitmaps
        cdef Py_ssize_t passed
        maps.targets = &maps.kept if maps.keeping else &maps.fresh
        maps.targets.size = maps.used = 0
        maps.has_kept |= maps.keeping
        maps.collecting = maps.keeping = False
        if maps.uneven:
            self.message._warn("a bitmap differs between compressed subsets, so quality values are not linked")
            return 0
        passed = select_targets(maps, <Slot*>self.message.slots.data, self.subset_start, maps.targets)
        if passed < 0:
            self.message._warn("a bitmap has more bits than values to cover, so quality values are not linked")
            passed = maps.anchor - self.subset_start
        return self.exert(passed)

    @cython.final
    cdef int marker(self, int operator) except -1:
        self.close_bitmap()
        cdef size_t count = 1
        cdef const uint32_t* targets = next_targets(&self.bitmaps, &count)
        if count == 0:
            self.fail("no bitmap selects a value for this marker, so its width is unknown")
        cdef uint32_t target = targets[0]
        cdef Slot described = (<Slot*>self.message.slots.data)[target]
        if described.kind == KIND_OBJECT:
            described.kind = KIND_NUMBER
        if operator == 25:
            if described.kind == KIND_TEXT or described.width >= NATIVE_BITS:
                self.fail(f"{described.descriptor:06d} cannot have a difference")
            described.reference = -(<int64_t>1 << described.width)
            described.width += 1
        described.descriptor = 200255 + operator * 1000
        self.move(&described)
        return self.link(self.next_slot() - 1, target)
