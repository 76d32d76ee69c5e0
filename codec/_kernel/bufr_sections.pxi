# The sections of a BUFR message. Octets count from 0 here, and from 1 in the Manual.

cdef inline int two_octets(const uint8_t* at) noexcept:
    return at[0] << 8 | at[1]


cdef inline int three_octets(const uint8_t* at) noexcept:
    return at[0] << 16 | at[1] << 8 | at[2]


cdef inline bint ends_at(bytes data, Py_ssize_t end) noexcept:
    return 8 <= end <= len(data) and memcmp(PyBytes_AS_STRING(data) + end - 4, b"7777", 4) == 0


cdef inline bint holds_start(const uint8_t* at, const uint8_t* end) noexcept:
    while (at := <const uint8_t*>memchr(at, ord("B"), end - at)) != NULL:
        if memcmp(at, b"BUFR", 4) == 0:
            return True
        at += 1
    return False


def plain_bufr_end(bytes data not None, Py_ssize_t start):
    cdef const uint8_t* octets = <uint8_t*>PyBytes_AS_STRING(data)
    if not 0 <= start <= len(data) - 12 or memcmp(octets + start, b"BUFR\0", 5) or not 2 <= octets[start + 7] <= 4:
        return 0
    cdef Py_ssize_t length = three_octets(octets + start + 4)
    if length < 12 or not ends_at(data, start + length) or holds_start(octets + start + 4, octets + start + length - 4):
        return 0
    return start + length


cdef object cut_off(bytes data, Py_ssize_t stated):
    of_what = f" of its {stated}" if stated > len(data) else ""
    return DecodeError(f"the message is cut off after {len(data)}{of_what} octets", offset=len(data))


cdef Py_ssize_t section_end(bytes data, Py_ssize_t stated, int section, Py_ssize_t start, int least) except -1:
    if start + 3 > len(data):
        raise cut_off(data, stated)
    cdef Py_ssize_t length = three_octets(<uint8_t*>PyBytes_AS_STRING(data) + start)
    if length < least:
        raise DecodeError(f"section {section} states {length} octets, but needs {least}", offset=start)
    if start + length > len(data):
        if not ends_at(data, stated):
            raise cut_off(data, stated)
        raise DecodeError(f"section {section} states {length} octets, more than the message holds", offset=start)
    return start + length


cdef inline int full_year(int year) noexcept:
    """Senders count on from 1900, so that 100 is 2000."""
    return year if year > 255 else year + (1900 if year > 50 else 2000)


cdef bint read_identification(NativeMessage message, const uint8_t* section, int edition, Py_ssize_t length) except -1:
    """Returns whether a section 2 follows."""
    cdef int year, part
    cdef const uint8_t* month
    message.master_table = section[3] if edition >= 2 else 0
    if edition == 4:
        message.centre, message.subcentre = two_octets(section + 4), two_octets(section + 6)
        message.update, message.category = section[8], section[10]
        message.subcategory, message.local_subcategory = section[11], section[12]
        message.table_version, message.local_table_version = section[13], section[14]
        year, month = two_octets(section + 15), section + 17
        message.when[5] = section[21]
    else:
        if edition == 3:
            message.centre, message.subcentre = section[5], section[4]
        else:
            message.centre = two_octets(section + 4)
        message.update, message.category, message.local_subcategory = section[6], section[8], section[9]
        if edition >= 2:
            message.table_version, message.local_table_version = section[10], section[11]
        else:
            message.table_version = section[17] if length > 17 else 0
            message.local_table_version = two_octets(section + 10)
        year, month = section[12], section + 13
    message.when[0] = full_year(year)
    for part in range(4):
        message.when[1 + part] = month[part]
    return section[9 if edition == 4 else 7] & 0x80 != 0


cdef Py_ssize_t find_section_5(NativeMessage message, bytes data, Py_ssize_t stated, Py_ssize_t start) except -1:
    """Both the total length and that of section 4 lead to section 5. One may be wrong if the other leads to 7777."""
    if start + 4 > len(data):
        raise cut_off(data, stated)
    cdef Py_ssize_t length = three_octets(<uint8_t*>PyBytes_AS_STRING(data) + start)
    cdef Py_ssize_t end = start + length + 4
    if length >= 4 and ends_at(data, end):
        if stated and stated != end:
            message._warn(f"section 0 states {stated} octets, but the message has {end}")
        return end - 4
    if stated >= start + 8 and ends_at(data, stated):
        message._warn(f"section 4 states {length} octets, but has {stated - 4 - start}")
        return stated - 4
    if max(end, stated) > len(data):
        raise cut_off(data, stated)
    raise DecodeError("the message does not end in 7777 where its lengths say", offset=end - 4)


cdef bytes read_bufr_sections(NativeMessage message, bytes data):
    cdef const uint8_t* octets = <uint8_t*>PyBytes_AS_STRING(data)
    cdef Py_ssize_t* starts = message.starts
    if len(data) < 8:
        raise cut_off(data, 0)
    cdef int edition = octets[7]
    if edition > 4:
        raise DecodeError(f"there is no BUFR edition {edition}", "unsupported", offset=7)
    cdef Py_ssize_t stated = three_octets(octets + 4) if edition >= 2 else 0

    starts[1] = 8 if edition >= 2 else 4
    starts[2] = starts[3] = section_end(data, stated, 1, starts[1], 22 if edition == 4 else 17)
    if read_identification(message, octets + starts[1], edition, starts[2] - starts[1]):
        starts[3] = section_end(data, stated, 2, starts[2], 4)
    starts[4] = section_end(data, stated, 3, starts[3], 7)
    starts[5] = find_section_5(message, data, stated, starts[4])

    message.form = BUFR
    message.edition = edition
    message._data = data
    message._end = starts[5] + 4
    message.subset_count = two_octets(octets + starts[3] + 4)
    message.observed = octets[starts[3] + 6] & 0x80 != 0
    message.compressed = octets[starts[3] + 6] & 0x40 != 0

    return plan_key(message, starts[3] + 7, starts[4])
