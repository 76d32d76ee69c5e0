# Which earlier values the quality values and markers of a subset are about.

cdef struct Bitmaps:
    int operator  # the XX of the last 2XX000 that takes a bitmap, or 0
    Py_ssize_t anchor  # the slot that every bitmap counts back from, or -1
    bint collecting  # the bits of a new bitmap are being read
    bint keeping  # ... for reuse
    bint has_kept
    bint uneven  # the bits differ between the subsets of a compressed message
    Vector bits
    Vector fresh, kept  # slots that the zero bits select
    Vector* targets  # one of the two, or NULL
    size_t used


cdef inline void drop_bitmaps(Bitmaps* maps) noexcept:
    maps.operator = 0
    maps.anchor = -1
    maps.collecting = maps.keeping = maps.has_kept = False
    maps.targets = NULL


cdef inline void free_bitmaps(Bitmaps* maps) noexcept:
    release(&maps.bits)
    release(&maps.fresh)
    release(&maps.kept)


cdef inline void open_bitmap(Bitmaps* maps, Py_ssize_t next_slot) noexcept:
    if maps.anchor < 0:
        maps.anchor = next_slot
    maps.collecting = True
    maps.uneven = False
    maps.bits.size = 0


cdef inline bint is_bitmap_bit(uint32_t descriptor) noexcept:
    return descriptor == 31031 or descriptor == 31192  # the second is ECMWF's


cdef Py_ssize_t select_targets(Bitmaps* maps, const Slot* slots, Py_ssize_t subset_start, Vector* targets) except -2:
    """Match the bits with the elements before the anchor. Returns the slots passed, or -1 if too few."""
    cdef Py_ssize_t slot = maps.anchor
    cdef size_t wanted = maps.bits.size, bit = 0
    while wanted and slot > subset_start:
        slot -= 1
        wanted -= slots[slot].descriptor < 100000
    if wanted:
        return -1
    cdef Py_ssize_t passed = maps.anchor - slot
    cdef uint32_t* selected = <uint32_t*>reserve(targets, maps.bits.size * sizeof(uint32_t))
    cdef const char* bits = maps.bits.data
    cdef size_t count = 0
    for slot in range(slot, maps.anchor):
        if slots[slot].descriptor < 100000:
            selected[count] = slot
            count += bits[bit] == 0
            bit += 1
    targets.size = count * sizeof(uint32_t)
    return passed


cdef inline const uint32_t* next_targets(Bitmaps* maps, size_t* count) noexcept:
    """Use up `count` selected slots. It is lowered if fewer are left."""
    cdef size_t left = 0 if maps.collecting or maps.targets == NULL else count_numbers(maps.targets) - maps.used
    count[0] = min(count[0], left)
    maps.used += count[0]
    return numbers(maps.targets) + maps.used - count[0] if count[0] else NULL
