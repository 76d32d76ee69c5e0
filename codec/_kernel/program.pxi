# A plan in native form. The enums mirror Op in codec/_plan.py and Kind in codec/_tables.

cdef enum:
    OP_ELEMENT = 0
    OP_FIXED = 1
    OP_ABSENT = 2
    OP_REPLICATE = 3
    OP_DELAYED = 4
    OP_OPERATOR = 5
    OP_FAULT = 6
    OP_LABEL = 7

cdef enum:
    KIND_NUMBER = 0
    KIND_CODE = 1
    KIND_FLAGS = 2
    KIND_TEXT = 3
    KIND_OBJECT = 4  # a number that a scaled 64-bit integer cannot hold

cdef enum:
    NATIVE_BITS = 60  # so that minimum + increment + reference cannot overflow
    WORD_BITS = 57  # what one load of eight octets holds, wherever in the first it starts

cpdef enum:  # what a Slot can hold; plans and tables are checked against these
    MAX_SCALE = 127
    MAX_WIDTH = 65535

cdef int64_t MISSING = INT64_MIN
cdef int64_t NATIVE_MAX = <int64_t>1 << NATIVE_BITS


cdef struct Slot:
    # A number times 10^scale, a text's place or an object's index. If compressed, where its column starts.
    int64_t value
    int64_t reference
    uint32_t descriptor  # FXXYYY as a decimal number
    uint16_t width
    int8_t scale
    uint8_t kind


cdef struct Step:
    Slot slot
    int64_t multiplier  # CREX: value = digits * multiplier + reference; 0 if only Python can convert it
    uint32_t op
    uint32_t end  # of a replication's body
    uint32_t origin  # index in the Python plan
    uint32_t run, run_width  # how many simple numbers start here, and their bits


cdef struct Ncep:
    # NCEP knows its elements by mnemonic, and has changed their descriptors over the years. One that a plan lacks is 0.
    uint32_t station, report  # SID, RPID
    uint32_t latitude, longitude, hours  # YOB, XOB, DHR
    uint32_t level_latitude, level_longitude, level_hours, pressure  # YDR, XDR, HRDR, POB
    uint32_t report_type, dump_type, elevation, height  # TYP, T29, ELV, ZOB
    uint32_t temperature, temperature_step  # TOB, TPC
    uint32_t seconds_per_unit  # of `hours` and `level_hours`


cdef dict PREPBUFR_MNEMONICS = {
    "station": "SID", "report": "RPID", "latitude": "YOB", "longitude": "XOB", "hours": "DHR",
    "level_latitude": "YDR", "level_longitude": "XDR", "level_hours": "HRDR", "pressure": "POB",
    "report_type": "TYP", "dump_type": "T29", "elevation": "ELV", "height": "ZOB",
    "temperature": "TOB", "temperature_step": "TPC",
}
# The soundings of NCEP's models have no date either, but the seconds from the cycle.
cdef dict MODEL_SOUNDING_MNEMONICS = {"station": "STNM", "latitude": "CLAT", "longitude": "CLON", "hours": "FTIM"}


cdef Ncep find_ncep_roles(dict descriptor_of, bint has_year) except *:
    cdef bint is_model = "FTIM" in descriptor_of and "DHR" not in descriptor_of and not has_year
    mnemonic_of = MODEL_SOUNDING_MNEMONICS if is_model else PREPBUFR_MNEMONICS
    roles = {role: descriptor_of.get(mnemonic_of.get(role), 0) for role in PREPBUFR_MNEMONICS}
    return dict(roles, seconds_per_unit=1 if is_model else 3600)


cdef inline bint is_class(uint32_t descriptor, uint32_t number) noexcept:
    return descriptor - number * 1000 < 1000


cdef inline bint may_be_missing(const Slot* slot) noexcept:
    return slot.width > 1 and not is_class(slot.descriptor, 31) and not is_class(slot.descriptor, 204)


cdef inline bint is_simple(const Step* step) noexcept:
    return step.op == OP_ELEMENT and step.slot.kind != KIND_TEXT and step.slot.width <= WORD_BITS and may_be_missing(&step.slot)


@cython.final
cdef class Program:
    """A plan compiled into native steps, ready to be walked."""

    cdef Vector code
    cdef Py_ssize_t length
    cdef readonly object plan
    cdef list warnings
    cdef size_t values_hint
    cdef int64_t value_limit
    cdef bint has_year, is_ncep, is_disputed
    cdef Ncep ncep

    def __cinit__(self, plan):
        cdef Step* step
        self.plan = plan
        self.warnings = plan.warnings
        self.is_disputed = bool(plan.disputed)
        self.values_hint = min(plan.least_values, 1 << 16)
        self.value_limit = min(plan.limits.values, (1 << 30) - 1)
        positions = [0]
        for source in plan.steps:
            positions.append(positions[len(positions) - 1] + (source.op != OP_LABEL))
        for index, source in enumerate(plan.steps):
            if source.op == OP_LABEL:
                continue
            step = <Step*>extend(&self.code, sizeof(Step))
            step.slot = Slot(0, source.reference, source.descriptor, source.width, source.scale, source.kind)
            step.multiplier = source.multiplier
            step.op = source.op
            step.end = positions[source.end]
            step.origin = index
            self.length += 1
            self.has_year |= step.slot.descriptor == 4001
        if plan.mnemonics:
            self.is_ncep = True
            self.ncep = find_ncep_roles(plan.mnemonics, self.has_year)
        self.find_runs()

    cdef void find_runs(self) noexcept:
        """A run holds numbers that may be missing, and never crosses the end of a replication."""
        cdef Step* steps = <Step*>self.code.data
        cdef Py_ssize_t at
        cdef uint32_t run = 0, run_width = 0
        for at in range(self.length):
            steps[at].run = 0
        for at in range(self.length):
            if steps[at].op in (OP_REPLICATE, OP_DELAYED):
                steps[steps[at].end - 1].run = 1  # for now: the last of a body
        for at in range(self.length - 1, -1, -1):
            if steps[at].run or not is_simple(&steps[at]):
                run = run_width = 0
            if is_simple(&steps[at]):
                run += 1
                run_width += steps[at].slot.width
            steps[at].run, steps[at].run_width = run, run_width

    def __dealloc__(self):
        release(&self.code)
