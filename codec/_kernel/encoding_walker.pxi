# The walk that writes messages. It tells a Python writer what comes next.

@cython.final
@cython.no_gc
cdef class EncodingWalker(Walker):
    """The walker that asks a `ValueWriter` to write each value."""

    cdef object writer

    cdef object error(self, str reason, str cause, str descriptor):
        return EncodeError(reason, cause, descriptor=descriptor)

    cdef int transfer(self, Slot* slot) except -1:
        slot.value = self.writer.write(
            self.step.origin, slot.descriptor, slot.kind, slot.width, slot.scale, slot.reference, may_be_missing(slot)
        )
        return 0

    cdef int transfer_absent(self, Slot* slot) except -1:
        self.writer.skip(slot.descriptor)
        return 0

    cdef int64_t transfer_reference(self, uint32_t descriptor, int width) except? -1:
        return self.writer.write_reference(descriptor, width)

    cdef int64_t tell(self) except? -1:
        return self.writer.tell()

    cdef int seek(self, int64_t position) except -1:
        self.writer.seek(position)
        return 0


def drive(Program program not None, writer):
    cdef EncodingWalker walker = EncodingWalker.__new__(EncodingWalker)
    walker.writer = writer
    walker.start(NativeMessage(), program)
    walker.walk_subset(0)
