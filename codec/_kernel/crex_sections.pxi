# The sections of a CREX message around its data.

cdef struct Cursor:
    const char* text
    Py_ssize_t at, end


cdef inline bint is_space(char character) noexcept:
    return character == b" " or b"\t" <= character <= b"\r"


cdef inline void skip_spaces(Cursor* cursor) noexcept:
    while cursor.at < cursor.end and is_space(cursor.text[cursor.at]):
        cursor.at += 1


cdef inline bint take_word(Cursor* cursor, const char* word) noexcept:
    """Pass over any spaces, and then over `word` if it is there."""
    cdef Py_ssize_t length = strlen(word)
    skip_spaces(cursor)
    if length > cursor.end - cursor.at or memcmp(cursor.text + cursor.at, word, length):
        return False
    cursor.at += length
    return True


cdef int64_t take_group(Cursor* cursor, char letter, int digits) noexcept:
    """The number in a group such as A000, or -1 if no such group is next."""
    skip_spaces(cursor)
    cdef Py_ssize_t at, end = cursor.at + 1 + digits
    cdef int64_t number = 0
    if end >= cursor.end or cursor.text[cursor.at] != letter or not is_space(cursor.text[end]):
        return -1
    for at in range(cursor.at + 1, end):
        if not b"0" <= cursor.text[at] <= b"9":
            return -1
        number = number * 10 + cursor.text[at] - ord("0")
    cursor.at = end
    return number


cdef bint read_header_groups(NativeMessage message, Cursor* cursor) except -1:
    """Returns whether the T and A groups, which every edition needs, are there. The longer forms are edition 2's."""
    cdef int64_t tables = take_group(cursor, b"T", 10), number, date, time
    if tables >= 0:
        message._bufr_table_version, message.local_table_version = tables // 100 % 100, tables % 100
    tables = tables // 10000 if tables >= 0 else take_group(cursor, b"T", 6)
    if tables < 0:
        return False
    message.master_table, message.edition, message.table_version = tables // 10000, tables // 100 % 100, tables % 100
    if (number := take_group(cursor, b"A", 6)) >= 0:
        message.category, message.subcategory = number // 1000, number % 1000
    elif (number := take_group(cursor, b"A", 3)) >= 0:
        message.category = number
    else:
        return False
    if (number := take_group(cursor, b"P", 8)) >= 0:
        message.centre, message.subcentre = number // 1000, number % 1000
    if (number := take_group(cursor, b"U", 2)) >= 0:
        message.update = number
    message.stated_subsets = take_group(cursor, b"S", 3)
    message.subset_count = max(message.stated_subsets, 0)
    date = take_group(cursor, b"Y", 8)
    time = take_group(cursor, b"H", 4)
    if date >= 0 and time >= 0:
        message.when[:] = [date // 10000, date // 100 % 100, date % 100, time // 100, time % 100, 0]
    return True


cdef bytes read_crex_section_1(NativeMessage message, bytes data):
    cdef Cursor cursor = Cursor(PyBytes_AS_STRING(data), 4, len(data))
    cdef bint sound = take_word(&cursor, b"++") and read_header_groups(message, &cursor)
    skip_spaces(&cursor)
    cdef Py_ssize_t first = cursor.at
    cdef const char* plus = <const char*>memchr(cursor.text + first, ord("+"), cursor.end - first)
    cursor.at = plus - cursor.text if plus else cursor.end
    cdef Py_ssize_t last = cursor.at
    if not (sound and take_word(&cursor, b"++") and cursor.text[first] in b"BRCD"):
        raise malformed(data, first)
    if message.edition not in (1, 2):
        raise DecodeError(f"there is no CREX edition {message.edition}", "unsupported", offset=data.index(b"T") + 3)
    while is_space(cursor.text[last - 1]):
        last -= 1
    message._check_digits = cursor.text[last - 1] == b"E"
    message.starts[3], message.starts[4], message.starts[5] = first, last - message._check_digits, cursor.at
    message.form, message.observed = CREX, True
    message._data, message._end = data, len(data)
    return plan_key(message, first, message.starts[4])


cdef bint is_ending(Cursor cursor) noexcept:
    """Whether the data end here, where a text could also start with ++."""
    return take_word(&cursor, b"++") and (take_word(&cursor, b"7777") or take_word(&cursor, b"SUPP") or cursor.at == cursor.end)


cdef int read_crex_ending(NativeMessage message, Py_ssize_t start) except -1:
    cdef Cursor cursor = Cursor(PyBytes_AS_STRING(message._data), start, len(message._data))
    cdef Py_ssize_t first, last
    cdef bint ended = take_word(&cursor, b"7777")
    if not ended and take_word(&cursor, b"SUPP"):
        first = cursor.at
        last = first - 1
        while not ended and (last := message._data.find(b"++", last + 1)) >= 0:
            cursor.at = last + 2
            ended = take_word(&cursor, b"7777")
        if ended:
            message._supplement = message._data[first:last].strip().replace(b"\r", b"")
    if not ended:
        raise DecodeError("the data are not followed by 7777, or by SUPP, ++ and 7777", offset=start)
    message._end = cursor.at
    if 0 <= message.stated_subsets != message.subset_count:
        message._warn(f"section 1 states {message.stated_subsets} subsets, but there are {message.subset_count}")
    return 0
