# Numbers, text and times as JSON.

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
    return add_whole_number(out, number)


cdef int add_whole_number(Vector* out, object number) except -1:
    return add_literal(out, b"null") if number is None else add_decimal(out, number, 0)


cdef int add_python(Vector* out, object value) except -1:
    cdef bytes text = dumps(value).encode()
    return add(out, text, len(text))


cdef bint add_plain_text(Vector* out, const char* text, size_t length) except -1:
    """Add the text in quotes. Returns False, and adds nothing, if it needs escapes."""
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


cdef inline void write_time(char* text, const int* when) noexcept:
    """Write the 19 characters from the year to the second."""
    cdef int part
    memcpy(text, b"0000-00-00T00:00:00", 19)
    memcpy(text, FOUR_DIGITS[when[0]], 4)
    for part in range(1, 6):
        memcpy(text + 2 + 3 * part, FOUR_DIGITS[when[part]] + 2, 2)


cdef int add_time(Vector* out, const int* when, bint known) except -1:
    if not known:
        return add_literal(out, b"null")
    cdef char* text = extend(out, 22)
    text[0] = b'"'
    write_time(text + 1, when)
    memcpy(text + 20, b'Z"', 2)
    return 0


cdef inline void write_descriptor(char* text, uint32_t descriptor) noexcept:
    """Write nine characters: six digits in quotes, and a comma."""
    text[0] = b'"'
    memcpy(text + 1, FOUR_DIGITS[descriptor // 10000 % 100] + 2, 2)
    memcpy(text + 3, FOUR_DIGITS[descriptor % 10000], 4)
    memcpy(text + 7, b'",', 2)


cdef int add_angle(Vector* out, const Row* row, int index, double bound) except -1:
    cdef int64_t angle = find_angle(row, index, bound)
    return add_literal(out, b"null") if angle == MISSING else add_decimal(out, angle, row.slots[index].scale)


cdef inline int close_list(Vector* out) except -1:
    """Replace the comma after the last item, if there is one, by the closing bracket."""
    out.size -= out.data[out.size - 1] == b","
    return add_literal(out, b"]")
