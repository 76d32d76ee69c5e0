# The walk that writes messages. It tells a Python sink what comes next.

@cython.final
@cython.no_gc
cdef class Driver(Walker):
    cdef object sink

    cdef object error(self, str reason, str cause, str descriptor):
        return EncodeError(reason, cause, descriptor=descriptor)

    cdef int transfer(self, Slot* slot) except -1:
        slot.value = self.sink.put(
            self.step.origin, slot.descriptor, slot.kind, slot.width, slot.scale, slot.reference, may_be_missing(slot)
        )
        return 0

    cdef int transfer_absent(self, Slot* slot) except -1:
        self.sink.skip(slot.descriptor)
        return 0

    cdef int64_t transfer_reference(self, uint32_t descriptor, int width) except? -1:
        return self.sink.put_reference(descriptor, width)

    cdef int64_t tell(self) except? -1:
        return self.sink.tell()

    cdef int seek(self, int64_t position) except -1:
        self.sink.seek(position)
        return 0


def drive(Program program not None, sink):
    cdef Driver driver = Driver.__new__(Driver)
    driver.sink = sink
    driver.start(Unpacked(), program)
    driver.walk_subset(0)
