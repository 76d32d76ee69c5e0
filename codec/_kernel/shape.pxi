# The structure of a subset: its replications, and which values are about which.

cpdef enum:  # These stand in a shape's order, between the indexes of values.
    ORDER_OPEN = -1
    ORDER_PASS = -2
    ORDER_CLOSE = -3
    ORDER_OPEN_OPTION = -4  # a replication that happens once or never

cdef enum:
    # Past these limits, an attribute is written as a value of its own.
    MAX_ATTRIBUTE_DEPTH = 2
    MAX_ATTRIBUTES = 500


cdef struct Node:  # one for each value
    void* element  # a NativeElement, which the cache keeps alive
    int first, last  # of its attributes, or -1
    int next  # the next attribute of the same value, or -1
    uint32_t meaning  # an index in Shape.meanings
    uint16_t attribute_count
    uint8_t depth  # 0 unless it is an attribute
    uint8_t is_hidden  # It does not stand by itself in the order.


cdef struct Meaning:  # the values that say what an attribute means
    int count
    uint32_t[8] index  # up to seven makers, and a kind of statistic


cdef inline bint is_maker(uint32_t descriptor) noexcept:
    """Stated after a bitmap, these elements say who made the quality values or markers that follow."""
    return descriptor in (1031, 1032, 1033, 1034, 1035, 1044, 1201)


@cython.final
@cython.no_gc
cdef class Shape:
    """The structure of one subset at a time. With `wanted` descriptors or names, it holds only those values.

    A value's attributes are its quality values and markers (regulation 94.5.5.3), and its associated fields.
    """

    cdef NativeMessage message
    cdef NativeElementCache elements
    cdef frozenset wanted
    cdef size_t max_values
    cdef Row row
    cdef bint is_built
    cdef Vector node_store, order_store, meanings, opened
    cdef Node* nodes
    cdef const int* order  # the values that stand by themselves, between the marks of their replications
    cdef size_t length

    def __init__(self, NativeMessage message, NativeElementCache elements, frozenset wanted not None, size_t max_values):
        self.wanted, self.max_values = wanted, max_values
        self.start(message, elements)

    def __dealloc__(self):
        release(&self.node_store)
        release(&self.order_store)
        release(&self.meanings)
        release(&self.opened)

    cdef void start(self, NativeMessage message, NativeElementCache elements) noexcept:
        self.message, self.elements, self.is_built = message, elements, False
        self.row.count = self.length = 0

    cpdef int read(self, Py_ssize_t subset) except -1:
        """Take on the structure of a subset. All subsets of a compressed message share theirs."""
        if self.message is None or self.elements is None:
            raise TypeError("a shape needs a message and its elements")
        self.message.find_row(subset, &self.row)
        if self.is_built and self.message.compressed:
            return 0
        self.is_built = False
        if max(self.row.count, self.row.mark_count) > self.max_values:
            reason = f"a subset of more than {self.max_values} values or passes needs the whole flat layout"
            raise DecodeError(reason, "limit", subset=subset)
        self.find_elements()
        if self.attach():
            self.find_meanings()
        self.hide()
        self.arrange()
        self.is_built = True
        return 0

    cdef inline NativeElement element(self, size_t index):
        return <NativeElement>self.nodes[index].element

    cdef inline int first_attribute(self, size_t index) noexcept:
        return self.nodes[index].first

    cdef inline int next_attribute(self, size_t about) noexcept:
        return self.nodes[about].next

    cdef inline const Meaning* meaning_of(self, size_t about) noexcept:
        return <Meaning*>self.meanings.data + self.nodes[about].meaning

    cdef int find_elements(self) except -1:
        cdef size_t index, pair
        cdef uint32_t about, target
        cdef NativeElementCache elements = self.elements
        self.node_store.size = self.meanings.size = 0
        memset(extend(&self.meanings, sizeof(Meaning)), 0, sizeof(Meaning))
        self.nodes = <Node*>extend(&self.node_store, self.row.count * sizeof(Node))
        for index in range(self.row.count):
            self.nodes[index] = Node(find_element(elements, self.row.slots[index].descriptor), -1, -1, -1, 0, 0, 0, 0)
        for pair in range(self.row.link_numbers // 2):
            about, target = self.row.links[2 * pair], self.row.links[2 * pair + 1]
            if max(about, target) < self.row.count and self.element(about).is_marker:
                marker = <NativeElement?>elements.marker(self.row.slots[about].descriptor, self.element(target))
                self.nodes[about].element = <void*>marker
        return 0

    cdef bint attach(self) except -1:
        """Make each linked value an attribute of the value that it is about. Returns whether there is any."""
        cdef size_t pair
        cdef uint32_t about, index
        cdef Node* target
        cdef bint found = False
        for pair in range(self.row.link_numbers // 2):
            about, index = self.row.links[2 * pair], self.row.links[2 * pair + 1]
            if max(about, index) >= self.row.count or self.nodes[about].depth:
                continue  # A fault may cut a subset off between a field and its value.
            target = &self.nodes[index]
            if target.depth >= MAX_ATTRIBUTE_DEPTH or target.attribute_count >= MAX_ATTRIBUTES:
                continue
            if target.depth or is_wanted(self.element(index), self.wanted):
                if target.first < 0:
                    target.first = about
                else:
                    self.nodes[target.last].next = about
                target.last = about
                target.attribute_count += 1
                self.nodes[about].depth = target.depth + 1
                self.nodes[about].is_hidden = found = True
        return found

    cdef int find_meanings(self) except -1:
        cdef Meaning makers, said
        # An inner field's significance ends with it, and the outer one is then known by its width.
        cdef int[1000] significance
        cdef int new_significance = -1, first_order = -1, difference = -1, statistic, maker
        cdef bint after_bitmap = False
        cdef uint32_t code
        cdef size_t index
        memset(significance, -1, sizeof(significance))
        memset(&makers, 0, sizeof(Meaning))
        for index in range(self.row.count):
            code = self.row.slots[index].descriptor
            if is_class(code, 204):
                if new_significance >= 0:
                    significance[code % 1000], new_significance = new_significance, -1
                memset(&said, 0, sizeof(Meaning))
                self.keep_meaning(index, &said, significance[code % 1000])
            elif self.nodes[index].depth:
                said = makers
                statistic = first_order if code == 224255 else difference if code == 225255 else -1
                self.keep_meaning(index, &said, statistic)
            elif code == 31021:
                new_significance = index
            elif is_bitmap_bit(code):
                after_bitmap = True
            elif after_bitmap and is_maker(code):
                maker = 0
                while maker < makers.count and self.row.slots[makers.index[maker]].descriptor != code:
                    maker += 1
                makers.index[maker] = index
                makers.count += maker == makers.count
            elif code == 8023:
                first_order = index
            elif code == 8024:
                difference = index
        return 0

    cdef int keep_meaning(self, size_t about, Meaning* said, int last) except -1:
        """`last` is one more value for the meaning, or -1."""
        if last >= 0:
            said.index[said.count] = last
            said.count += 1
        if memcmp(said, self.meanings.data + self.meanings.size - sizeof(Meaning), sizeof(Meaning)):
            (<Meaning*>extend(&self.meanings, sizeof(Meaning)))[0] = said[0]
        self.nodes[about].meaning = self.meanings.size // sizeof(Meaning) - 1
        return 0

    cdef int hide(self) except -1:
        """Hide what is not wanted, or else what the nesting makes needless: factors, and bitmaps that were applied."""
        cdef size_t index, mark
        if self.wanted:
            for index in range(self.row.count):
                self.nodes[index].is_hidden |= not is_wanted(self.element(index), self.wanted)
            return 0
        for mark in range(self.row.mark_count):
            index = self.row.marks[mark] >> 2
            if self.row.marks[mark] & 3 == MARK_OPEN and 0 < index <= self.row.count and self.element(index - 1).is_factor:
                self.nodes[index - 1].is_hidden |= self.nodes[index - 1].first < 0
        if self.row.link_numbers:
            for index in range(self.row.count):
                if is_bitmap_bit(self.row.slots[index].descriptor):
                    self.nodes[index].is_hidden |= self.nodes[index].first < 0
        return 0

    cdef int arrange(self) except -1:
        """A replication is left out if all its values are hidden. Unless values are chosen, one with no pass stays."""
        cdef size_t mark, end, start, index = 0, length = 0
        cdef size_t filled = 0  # the length at the last thing worth keeping
        cdef bint keep_empty = not self.wanted, is_option
        cdef int event
        self.order_store.size = self.opened.size = 0
        cdef int* order = <int*>extend(&self.order_store, (self.row.count + self.row.mark_count) * sizeof(int))
        for mark in range(self.row.mark_count + 1):
            end, event = self.row.count, -1
            if mark < self.row.mark_count:
                end, event = min(<size_t>(self.row.marks[mark] >> 2), end), self.row.marks[mark] & 3
            while index < end:
                if not self.nodes[index].is_hidden:
                    order[length] = index
                    filled = length = length + 1
                index += 1
            if event == MARK_OPEN:
                push(&self.opened, length)
                is_option = end > 0 and self.row.slots[end - 1].descriptor == 31000
                order[length] = ORDER_OPEN_OPTION if is_option else ORDER_OPEN
                length += 1
            elif event == MARK_PASS:
                order[length] = ORDER_PASS
                length += 1
            elif event == MARK_CLOSE:
                start = pop(&self.opened)
                if filled > start or (keep_empty and length == start + 1):
                    order[length] = ORDER_CLOSE
                    filled = length = length + 1
                else:
                    length = start
        self.order, self.length = order, length
        return 0

    # For Python

    def steps(self):
        return [self.order[position] for position in range(self.length if self.is_built else 0)]

    def info(self, size_t index):
        return self.element(self.checked(index))

    def attributes(self, size_t index):
        cdef list found = []
        cdef int about = self.first_attribute(self.checked(index))
        while about >= 0:
            found.append(about)
            about = self.next_attribute(about)
        return found

    def qualifiers(self, size_t index):
        cdef const Meaning* said = self.meaning_of(self.checked(index))
        return [said.index[each] for each in range(said.count)]

    cdef Py_ssize_t checked(self, size_t index) except -1:
        if not self.is_built or index >= self.row.count:
            raise IndexError("no such value")
        return index
