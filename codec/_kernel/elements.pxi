# What the layouts know about a descriptor. Python works it out once (codec/_records/elements.py), and the loops read it here.

cpdef enum:  # the part that an element plays in locating observations
    ROLE_MEASURED, ROLE_IGNORED, ROLE_QUALIFIER, ROLE_NEXT_ONLY, ROLE_COUNT, ROLE_IDENTITY
    ROLE_DATE, ROLE_OFFSET, ROLE_INCREMENT, ROLE_POSITION, ROLE_DRIFT, ROLE_LEVEL

cpdef enum:  # the parts of a date, and the units of a length of time
    NO_UNIT = -1, YEAR, MONTH, DAY, HOUR, MINUTE, SECOND

cpdef enum:  # A coordinate that has several descriptors is known by one of them.
    AXIS_TIME = 4001
    AXIS_LATITUDE = 5001
    AXIS_LONGITUDE = 6001
    AXIS_PRESSURE = 7004
    AXIS_HEIGHT = 7007

cdef enum:
    RECENT_ELEMENTS = 1024
    RECENT_FIGURES = 256


@cython.final
@cython.no_gc
cdef class FigureTexts:
    """The text that a layout has for the recent figures of one code or flag table."""

    cdef int64_t[RECENT_FIGURES] figures
    cdef list texts

    def __cinit__(self):
        self.texts = [None] * RECENT_FIGURES

    cdef inline bytes get(self, const Slot* slot, int64_t figure):
        cdef uint8_t bucket = bucket_of(figure)
        return <bytes>self.texts[bucket] if self.figures[bucket] == figure and is_figure(slot) else None

    cdef bytes keep(self, const Slot* slot, int64_t figure, bytes text):
        if is_figure(slot):
            self.figures[bucket_of(figure)], self.texts[bucket_of(figure)] = figure, text
        return text


cdef inline bint is_figure(const Slot* slot) noexcept:
    return slot.kind < KIND_TEXT and slot.scale == 0


cdef inline uint8_t bucket_of(uint64_t figure) noexcept:
    """Small figures get a bucket each. Flags, and a missing value, are spread over all the buckets."""
    return figure + ((figure >> 8) * <uint64_t>0x9E3779B97F4A7C15U >> 56)


cdef class NativeElement:
    """The fields of `ElementInfo` that the kernel reads. They are described in _core.pyi."""

    cdef public uint32_t code, axis
    cdef public int role, date_part, offset_unit, increment_unit, own_hours
    cdef public bint is_coded, is_local, is_factor, is_marker, says_what_is_counted, spans
    cdef public str descriptor, name, unit
    cdef public bytes before_value, after_value, missing_item
    cdef FigureTexts coded_items, coded_cells  # in JSON and in CSV; None until they are needed
    cdef bytes csv_label, csv_unit, csv_name
    cdef frozenset last_wanted
    cdef bint was_wanted


cdef inline bint is_wanted(NativeElement element, frozenset wanted) except -1:
    """Whether the element is among these descriptors and names. An empty set holds every element."""
    if element.last_wanted is not wanted:
        element.was_wanted = not wanted or element.descriptor in wanted or element.name in wanted
        element.last_wanted = wanted
    return element.was_wanted


cdef class NativeElementCache:
    """The elements of one set of tables. A subclass has `info` and `marker`, and keeps alive what they return."""

    cdef uint32_t[RECENT_ELEMENTS] codes
    cdef void* recent[RECENT_ELEMENTS]


cdef inline void* find_element(NativeElementCache cache, uint32_t code) except NULL:
    cdef uint32_t bucket = code * <uint32_t>2654435761U >> 22
    if cache.codes[bucket] != code or cache.recent[bucket] == NULL:
        element = <NativeElement?>cache.info(code)
        cache.codes[bucket], cache.recent[bucket] = code, <void*>element
    return cache.recent[bucket]


cdef inline double number_at(NativeMessage message, const Row* row, size_t index) except? -1:
    """A value as a double. Text, and a value that is missing, give NaN."""
    cdef int64_t value = value_at(row, index)
    cdef const Slot* slot = &row.slots[index]
    if value == MISSING or slot.kind == KIND_TEXT:
        return NAN
    if slot.kind == KIND_OBJECT:
        return message.objects[value]
    return as_double(value, slot.scale)
