# The entry point of decoding. It is compiled because, for a small message, Python would cost more than all the rest.

@cython.final
cdef class Decoder:
    """The decoder of one message: it reads the sections, finds the program, and unpacks the values."""

    cdef type message_type
    cdef dict programs
    cdef object planner, reconsider
    cdef tuple last  # key and program: messages mostly come in runs of one kind

    def __init__(self, type message_type not None, dict programs not None, planner, reconsider):
        if not issubclass(message_type, NativeMessage):
            raise TypeError("messages must be of a subclass of NativeMessage")
        self.message_type, self.programs, self.planner, self.reconsider = message_type, programs, planner, reconsider

    def decode(self, data, tables=None, limits=None):
        """Unpack the BUFR or CREX message at the start of `data`, every value of it.

        Raises `DecodeError`, which says what is wrong and where.
        """
        cdef type message_type = self.message_type
        cdef NativeMessage message = message_type.__new__(message_type)
        if type(data) is not bytes:
            data = bytes(memoryview(data))
        try:
            key, program = self.find_program(message, read_sections(message, data), tables, limits)
            try:
                if unpack(message, program, False) and not (<Program>program).is_disputed:
                    return message
            except DecodeError as error:
                better = self.reconsider(message, key, error)
                if better is None:
                    raise
                return better
            return self.reconsider(message, key, None)
        except DecodeError as error:
            error.partial = message if message.form else None
            raise
        except MemoryError:
            raise DecodeError("there is not enough memory for the values of this message", "limit") from None

    cdef tuple find_program(self, NativeMessage message, bytes described, tables, limits):
        cdef tuple key = <tuple>self.last[0] if self.last is not None else None
        if key is not None and key[1] is tables and key[2] is limits and <bytes>key[0] == described:
            return self.last
        key = described, tables, limits, ()
        found = key, self.programs.get(key) or self.planner(message, key)
        self.last = found
        return found


cdef bytes read_sections(NativeMessage message, bytes data):
    if message.form is not None:
        raise TypeError("the sections have been read")
    if starts_with(data, b"BUFR"):
        return read_bufr_sections(message, data)
    if starts_with(data, b"CREX"):
        return read_crex_section_1(message, data)
    if starts_with(data, b"BLOK"):
        raise DecodeError("this is a BLOK segment, which cannot be decoded", "unsupported", offset=0)
    raise DecodeError(f"a message starts with BUFR or CREX, not {data[:4]!r}", offset=0)


cdef inline bint starts_with(bytes data, const char* word) noexcept:
    return len(data) >= 4 and memcmp(PyBytes_AS_STRING(data), word, 4) == 0


cdef bint unpack(NativeMessage message, Program program, bint bare_references) except -1:
    cdef Walker reader
    if message.form is None or program is None:
        raise TypeError("the sections have not been read")
    if message.form is CREX:
        reader = CrexReader.__new__(CrexReader)
    elif message.compressed:
        reader = ColumnReader.__new__(ColumnReader)
        (<ColumnReader>reader).bare_references = bare_references
    else:
        reader = BufrReader.__new__(BufrReader)
    reader.start(message, program)
    reader.read_all()
    if program.has_year:
        warn_of_mended_times(message)
    return message._spare_bits <= PADDING_BITS
