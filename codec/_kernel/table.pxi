# Rows of the table: gathered, merged value by value, and written as CSV, JSON or columns.

cdef enum:
    COLUMN_COUNT = 21
    BRIEF_SECONDS = 600  # A mean over no more than this is the value of the moment, as a SYNOP's wind is.

# In m. A thermometer between the first two is in a screen; one below the third is at the ground.
cdef double LOWEST_SCREEN = 1.25, HIGHEST_SCREEN = 2.1, NEAR_GROUND = 1


cdef enum:  # the first fields of a Report
    REPORT_KIND, REPORT_PLATFORM, REPORT_TIME


cdef inline object field_of(object report, Py_ssize_t field):
    """An index into a named tuple would go through a slow Python method."""
    return <object>PyTuple_GetItem(report, field)


cdef inline int64_t span_of(const Datum* datum) noexcept:
    """The statistic and its period in one number, which is 0 for a value of the moment."""
    if datum.statistic <= STATISTIC_MEAN and datum.period <= BRIEF_SECONDS:
        return 0
    return <int64_t>datum.period * 8 + datum.statistic


cdef inline double level_of(VariableMap map, const Datum* datum) noexcept:
    cdef int sensor = map.variables[datum.variable].sensor
    cdef double depth = datum.sensor_height if sensor in (SENSOR_WATER, SENSOR_SOIL) else NAN
    return first_known(datum.pressure, first_known(datum.height, depth))


cdef inline bint is_one_sensor(const Datum* a, const Datum* b) noexcept:
    """Text and older templates state no height. Their sensor is the usual one, which is never the one at the ground."""
    cdef double first = NAN if a.is_height_implied else a.sensor_height
    cdef double second = NAN if b.is_height_implied else b.sensor_height
    if isnan(first) or isnan(second):
        return not first_known(first, second) < NEAR_GROUND
    return first == second or (LOWEST_SCREEN <= min(first, second) and max(first, second) <= HIGHEST_SCREEN)


cdef inline bint is_one_span(const Datum* late, const Datum* taken) noexcept:
    """A total or an extreme that states no period, as in text, repeats one of the same size that does."""
    if late.period == NO_PERIOD and late.statistic == taken.statistic and fabs(late.value - taken.value) <= 0.5:
        return True
    return span_of(late) == span_of(taken)


cdef inline bint is_one_value(VariableMap map, const Datum* a, const Datum* b) noexcept:
    """Whether two versions of a report measure the same thing here. A sonde's level counts, and not its drift."""
    return (
        a.variable == b.variable and a.station == b.station and is_one_span(a, b)
        and same_number(level_of(map, a), level_of(map, b)) and isnan(a.pressure) == isnan(b.pressure)
        and (a.is_aloft or a.time == b.time)
        and (map.variables[a.variable].sensor != SENSOR_MAST or is_one_sensor(a, b))
    )


cdef inline uint64_t mixed(uint64_t state, uint64_t word) noexcept:
    state = (state ^ word) * <uint64_t>0x9E3779B97F4A7C15
    return state ^ (state >> 32)


cdef inline uint64_t hash_of_value(VariableMap map, const Datum* datum) noexcept:
    cdef double level = first_known(level_of(map, datum), 0) + 0.0
    cdef uint64_t bits
    memcpy(&bits, &level, sizeof(bits))
    return mixed(mixed(datum.variable, bits), 0 if datum.is_aloft else datum.time)


def fingerprint(NativeMessage message not None, Py_ssize_t subset):
    """A number that is equal for two subsets with the same descriptors and values, compressed or not."""
    cdef Row row
    cdef uint64_t state = 0
    cdef int64_t value
    cdef size_t index, place
    message.find_row(subset, &row)
    for index in range(row.count):
        value = value_at(&row, index)
        state = mixed(state, <uint64_t>row.slots[index].descriptor << 8 | <uint8_t>row.slots[index].scale)
        if value == MISSING or row.slots[index].kind < KIND_TEXT:
            state = mixed(state, value)
        elif row.slots[index].kind == KIND_OBJECT:
            state = mixed(state, <uint64_t><int64_t>hash(message.objects[value]))
        else:
            for place in range(<size_t>value & 0xFFFF):
                state = mixed(state, <uint8_t>message.text_of(value)[place])
    return state


@cython.final
cdef class Rows:
    """A run of rows. Those of one report lie together."""

    cdef VariableMap map
    cdef Vector data
    cdef Vector report_starts
    cdef list origins  # for each subset that gave rows: its Report, its message's stamp, and its number

    def __cinit__(self, VariableMap variables not None):
        self.map, self.origins = variables, []

    def __dealloc__(self):
        release(&self.data)
        release(&self.report_starts)

    def __len__(self):
        return self.count()

    cdef inline size_t count(self) noexcept:
        return self.data.size // sizeof(Datum)

    @property
    def reports(self):
        cdef const uint32_t* starts = numbers(&self.report_starts)
        cdef const Datum* data = <Datum*>self.data.data
        return [(starts[each], self.origins[data[starts[each]].origin][0]) for each in range(count_numbers(&self.report_starts))]

    def add(self, VariableRules rules not None, NativeMessage message not None, subsets, list reports not None, tuple stamp):
        cdef size_t each, first
        cdef uint32_t station = 0
        cdef Datum* data
        rules.start(message)
        for subset in subsets:
            first = self.count()
            try:
                rules.add_rows(&self.data, subset)
                report = reports[subset]
            except BaseException:
                self.data.size = first * sizeof(Datum)
                raise
            data = <Datum*>self.data.data
            for each in range(first, self.count()):
                if each == first or data[each].station != station:
                    station = data[each].station
                    self.origins.append((report._replace(platform=f"{station:05d}") if station else report, stamp, subset))
                    push(&self.report_starts, each)
                data[each].origin = len(self.origins) - 1

    def extend(self, Rows other not None):
        cdef size_t each, first = self.count()
        for each in range(count_numbers(&other.report_starts)):
            push(&self.report_starts, first + numbers(&other.report_starts)[each])
        add(&self.data, other.data.data, other.data.size)
        for each in range(first, self.count()):
            (<Datum*>self.data.data)[each].origin += len(self.origins)
        self.origins += other.origins

    def take(self, Rows other not None, size_t start, size_t end):
        cdef size_t each, first = self.count()
        cdef int64_t origin = -1
        cdef Datum* datum
        if other is self or not start <= end <= other.count():
            raise IndexError("no such rows")
        add(&self.data, other.data.data + start * sizeof(Datum), (end - start) * sizeof(Datum))
        for each in range(first, self.count()):
            datum = <Datum*>self.data.data + each
            if datum.origin != origin:
                origin = datum.origin
                self.origins.append(other.origins[origin])
                push(&self.report_starts, each)
            datum.origin = len(self.origins) - 1

    def fill_from(self, Rows other not None):
        cdef size_t own = self.count(), size = 16, each
        cdef Vector table = Vector(NULL, 0, 0)
        cdef uint32_t* heads
        cdef uint32_t* links
        cdef uint32_t at
        cdef Datum datum
        if not own:
            self.extend(other)
            return self.count()
        while size < 2 * own:
            size *= 2
        heads = <uint32_t*>extend(&table, (size + own) * sizeof(uint32_t))  # Both hold a row's number plus 1.
        links = heads + size
        try:
            memset(heads, 0, size * sizeof(uint32_t))
            for each in range(own):
                at = hash_of_value(self.map, <Datum*>self.data.data + each) & (size - 1)
                links[each], heads[at] = heads[at], each + 1
            for each in range(other.count()):
                datum = (<Datum*>other.data.data)[each]
                at = heads[hash_of_value(self.map, &datum) & (size - 1)]
                while at and not is_one_value(self.map, &datum, <Datum*>self.data.data + at - 1):
                    at = links[at - 1]
                if not at:
                    datum.origin += len(self.origins)
                    (<Datum*>extend(&self.data, sizeof(Datum)))[0] = datum
        finally:
            release(&table)
        self.origins += other.origins
        self.share_position()
        return self.count() - own

    cdef void share_position(self) noexcept:
        """Where one version of a surface report lacks the position, as text does, it takes that of another."""
        cdef Datum* data = <Datum*>self.data.data
        cdef const Datum* placed = NULL
        cdef size_t each
        for each in range(self.count()):
            if placed == NULL and not isnan(data[each].latitude):
                placed = &data[each]
        for each in range(self.count() if placed else 0):
            if isnan(data[each].latitude) and not data[each].is_aloft and data[each].station == placed.station:
                data[each].latitude, data[each].longitude = placed.latitude, placed.longitude
                data[each].elevation = first_known(data[each].elevation, placed.elevation)

    def as_text(self, bint as_json):
        cdef RowPrinter printer = RowPrinter.__new__(RowPrinter)
        cdef size_t each
        printer.map, printer.as_json, printer.origin = self.map, as_json, -1
        for each in range(self.count()):
            printer.write_row(<Datum*>self.data.data + each, self.origins)
        return take_bytes(&printer.out) if printer.out.size else b""

    def columns(self):
        cdef size_t each, count = self.count()
        cdef const Datum* data = <Datum*>self.data.data
        cdef Column[COLUMN_COUNT] columns
        cdef list buffers = []
        cdef Words ids = Words()
        cdef dict kinds = {}, platforms = {}, units = {}, forms = {}
        cdef int64_t origin = -1, report_time = MISSING, received = MISSING
        cdef int kind = 0, platform = 0, form = 0
        cdef int[MAX_VARIABLES] unit_of
        for each, unit in enumerate(self.map.units):
            unit_of[each] = code_in(units, unit)
        for each in range(<size_t>COLUMN_COUNT):
            buffers.append(start_column(&columns[each], count, COLUMN_WIDTHS[each]))
        for each in range(count):
            if data[each].origin != origin:
                origin = data[each].origin
                report, stamp, subset = <tuple>self.origins[origin]
                kind, form = code_in(kinds, field_of(report, REPORT_KIND)), code_in(forms, stamp[1])
                platform = -1 if field_of(report, REPORT_PLATFORM) is None else code_in(platforms, field_of(report, REPORT_PLATFORM))
                report_time = MISSING if field_of(report, REPORT_TIME) is None else <int64_t>field_of(report, REPORT_TIME) * 1000000
                received = MISSING if stamp[2] is None else <int64_t>stamp[2]
                ids.add_id(stamp[0], subset)
            put_time(&columns[0], each, data[each].time)
            put_code(&columns[1], each, data[each].period)
            put_number(&columns[2], each, data[each].latitude)
            put_number(&columns[3], each, data[each].longitude)
            put_code(&columns[4], each, kind)
            put_code(&columns[5], each, platform)
            put_number(&columns[6], each, data[each].elevation)
            put_number(&columns[7], each, data[each].pressure)
            put_number(&columns[8], each, data[each].height)
            put_code(&columns[9], each, data[each].height_kind - 1)
            put_number(&columns[10], each, data[each].sensor_height)
            put_code(&columns[11], each, data[each].variable)
            put_code(&columns[12], each, data[each].statistic)
            put_number(&columns[13], each, data[each].value)
            put_code(&columns[14], each, data[each].flag - 1)
            put_time(&columns[15], each, report_time)
            put_code(&columns[16], each, ids.count() - 1)
            put_code(&columns[17], each, form)
            put_time(&columns[18], each, received)
            put_code(&columns[19], each, unit_of[data[each].variable])
            put_code(&columns[20], each, data[each].source)
        map = self.map
        listed = {
            "kind": kinds, "platform": platforms, "height_kind": map.height_kinds, "variable": map.names, "unit": units,
            "statistic": map.statistics, "flag": map.flags, "form": forms, "descriptor": map.descriptors,
        }
        words = {name: Words(texts) for name, texts in listed.items()}
        words["id"] = ids
        return {name: (*pair, words.get(name)) for name, pair in zip(COLUMN_NAMES, buffers)}


cdef tuple COLUMN_NAMES = (
    "time", "period", "latitude", "longitude", "kind", "platform", "elevation", "pressure", "height", "height_kind",
    "sensor_height", "variable", "statistic", "value", "flag", "report_time", "id", "form", "received", "unit", "descriptor",
)
cdef int[COLUMN_COUNT] COLUMN_WIDTHS = [8, 4, 8, 8, 4, 4, 8, 8, 8, 4, 8, 4, 4, 8, 4, 8, 4, 4, 8, 4, 4]


@cython.final
cdef class Words:
    """The words of a dictionary column, in Arrow's layout."""

    cdef Vector offsets, letters

    def __init__(self, words=()):
        push(&self.offsets, 0)
        for word in words:
            add_text(&self.letters, word)
            push(&self.offsets, self.letters.size)

    def __dealloc__(self):
        release(&self.offsets)
        release(&self.letters)

    cdef inline size_t count(self) noexcept:
        return count_numbers(&self.offsets) - 1

    cdef int add_id(self, str digest, int64_t subset) except -1:
        add_text(&self.letters, digest)
        add_literal(&self.letters, b"-")
        add_decimal(&self.letters, subset, 0)
        return push(&self.offsets, self.letters.size)

    def __len__(self):
        return self.count()

    def __iter__(self):
        cdef size_t each
        for each in range(self.count()):
            yield self.letters.data[numbers(&self.offsets)[each]:numbers(&self.offsets)[each + 1]].decode()

    def buffers(self):
        return self.offsets.data[:self.offsets.size], PyBytes_FromStringAndSize(self.letters.data, self.letters.size)


cdef inline int add_text(Vector* out, str text) except -1:
    cdef Py_ssize_t length
    cdef const char* letters = PyUnicode_AsUTF8AndSize(text, &length)
    return add(out, letters, length)


cdef struct Column:  # in Arrow's layout
    char* values
    uint8_t* validity  # a bit for each value, which is 0 for null


cdef tuple start_column(Column* column, size_t count, size_t width):
    cdef bytes values = PyBytes_FromStringAndSize(NULL, count * width)
    cdef bytes validity = PyBytes_FromStringAndSize(NULL, count // 8 + 2)  # Python shares its bytes of length 1.
    column.values, column.validity = PyBytes_AS_STRING(values), <uint8_t*>PyBytes_AS_STRING(validity)
    memset(column.validity, 0xFF, len(validity))
    return validity, values


cdef inline void put_null(Column* column, size_t index) noexcept:
    column.validity[index >> 3] &= ~(1 << (index & 7))


cdef inline void put_number(Column* column, size_t index, double number) noexcept:
    (<double*>column.values)[index] = number
    if isnan(number):
        put_null(column, index)


cdef inline void put_time(Column* column, size_t index, int64_t moment) noexcept:
    (<int64_t*>column.values)[index] = 0 if moment == MISSING else moment
    if moment == MISSING:
        put_null(column, index)


cdef inline void put_code(Column* column, size_t index, int32_t code) noexcept:
    (<int32_t*>column.values)[index] = max(code, 0)
    if code < 0:
        put_null(column, index)


cdef inline int code_in(dict codes, object word) except -1:
    return codes.setdefault(word, len(codes))


@cython.final
cdef class RowPrinter:
    """The writer of rows as lines of CSV, or as JSON objects that each have a comma after them."""

    cdef VariableMap map
    cdef bint as_json
    cdef Vector out
    cdef int64_t origin
    cdef bytes who, whence, received  # the text of the origin's columns

    def __dealloc__(self):
        release(&self.out)

    cdef int write_row(self, const Datum* datum, list origins) except -1:
        cdef VariableMap map = self.map
        cdef Vector* out = &self.out
        if datum.origin != self.origin:
            self.origin = datum.origin
            self.spell_origin(origins[datum.origin])
        if self.as_json:
            add_literal(out, b"{")
        self.put_time(b'"time":', datum.time)
        if self.opens(b'"period":', datum.period != NO_PERIOD):
            add_decimal(out, datum.period, 0)
            add_literal(out, b",")
        self.put_number(b'"latitude":', datum.latitude)
        self.put_number(b'"longitude":', datum.longitude)
        add_bytes(out, self.who)
        self.put_number(b'"elevation":', datum.elevation)
        self.put_number(b'"pressure":', datum.pressure)
        self.put_number(b'"height":', datum.height)
        self.put_word(b'"height_kind":', map.height_kinds[datum.height_kind - 1] if datum.height_kind else None)
        self.put_number(b'"sensor_height":', datum.sensor_height)
        self.put_word(b'"variable":', map.names[datum.variable])
        self.put_word(b'"statistic":', map.statistics[datum.statistic])
        self.put_number(b'"value":', datum.value)
        self.put_word(b'"unit":', map.units[datum.variable])
        self.put_word(b'"flag":', map.flags[datum.flag - 1] if datum.flag else None)
        add_bytes(out, self.whence)
        self.put_word(b'"descriptor":', map.descriptors[datum.source])
        add_bytes(out, self.received)
        out.size -= 1  # the last comma
        return add_literal(out, b"},") if self.as_json else add_literal(out, b"\r\n")

    cdef int spell_origin(self, tuple origin) except -1:
        cdef size_t start = self.out.size
        report, stamp, subset = origin
        self.put_word(b'"kind":', field_of(report, REPORT_KIND))
        if self.opens(b'"platform":', field_of(report, REPORT_PLATFORM) is not None):
            if self.as_json:
                add_string(&self.out, field_of(report, REPORT_PLATFORM))
                add_literal(&self.out, b",")
            else:
                add_cell(&self.out, field_of(report, REPORT_PLATFORM))
        self.who, self.whence, self.received = self.cut(start), b"", b""
        if not self.as_json:
            self.put_time(b"", MISSING if field_of(report, REPORT_TIME) is None else <int64_t>field_of(report, REPORT_TIME) * 1000000)
            self.put_word(b"", f"{stamp[0]}-{subset}")
            self.put_word(b"", stamp[1])
            self.whence = self.cut(start)
            self.put_time(b"", MISSING if stamp[2] is None else <int64_t>stamp[2])
            self.received = self.cut(start)
        return 0

    cdef bytes cut(self, size_t start):
        cdef bytes text = self.out.data[start:self.out.size]
        self.out.size = start
        return text

    cdef inline bint opens(self, const char* name, bint is_known) except -1:
        """Begin a member or a cell. A null is left out of JSON, and is an empty cell in CSV."""
        if self.as_json and is_known:
            add_literal(&self.out, name)
        elif not (self.as_json or is_known):
            add_literal(&self.out, b",")
        return is_known

    cdef inline int quote(self) except -1:
        return add_literal(&self.out, b'"') if self.as_json else 0

    cdef inline int put_word(self, const char* name, str word) except -1:
        if not self.opens(name, word is not None):
            return 0
        self.quote()
        add_text(&self.out, word)
        self.quote()
        return add_literal(&self.out, b",")

    cdef inline int put_time(self, const char* name, int64_t moment) except -1:
        if not self.opens(name, moment != MISSING):
            return 0
        self.quote()
        add_moment(&self.out, moment)
        self.quote()
        return add_literal(&self.out, b",")

    cdef inline int put_number(self, const char* name, double number) except -1:
        """A number always has a point or an exponent, so that a reader which guesses types takes it for a float."""
        if not self.opens(name, not isnan(number)):
            return 0
        if fabs(number) < 1e11 and rint(number * 1e4) / 1e4 == number:
            add_decimal(&self.out, llrint(number * 1e4), 4)
        elif not add_plain_number(&self.out, number, True):
            add_bytes(&self.out, repr(number).encode())
        return add_literal(&self.out, b",")
