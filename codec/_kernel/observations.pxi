# The layouts that print the result of the coordinate walk: GeoJSON and CSV.
#
# A place, a time or a set of qualifiers is spelt when it changes, and copied for as long as it holds.

cdef struct Spelt:
    Vector text
    int64_t id  # in the walk's table, or -1


cdef inline bint is_stale(Spelt* spelt, uint32_t id) noexcept:
    """Returns whether the text is to be written for this id, and empties it if so."""
    if spelt.id == id:
        return False
    spelt.id, spelt.text.size = id, 0
    return True


cdef inline int add_vector(Vector* out, const Vector* text) except -1:
    return add(out, text.data, text.size)


cdef int add_moment(Vector* out, int64_t moment) except -1:
    """Add a time in ISO 8601, without quotes. It has a fraction of a second only if that is not zero."""
    cdef int[6] when
    cdef int64_t since_midnight = split_moment(moment, when)
    cdef int seconds = since_midnight // MICROSECONDS, fraction = since_midnight % MICROSECONDS
    when[HOUR], when[MINUTE], when[SECOND] = seconds // 3600, seconds // 60 % 60, seconds % 60
    write_time(extend(out, 19), when)
    if fraction:
        add_literal(out, b".")
        write_padded(extend(out, 6), fraction, 6)
        while out.data[out.size - 1] == b"0":
            out.size -= 1
    return add_literal(out, b"Z")


cdef class ObservationWriter(LayoutWriter):
    """What the writers of GeoJSON and CSV share: the walk, and the text of the coordinates in force."""

    cdef CoordinateWalk walk
    cdef Spelt station, position, level, time, qualifiers

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.walk = CoordinateWalk(None, None, self.wanted)
        self.shape = self.walk.shape
        self.shape.max_values = self.max_values

    def __dealloc__(self):
        release(&self.station.text)
        release(&self.position.text)
        release(&self.level.text)
        release(&self.time.text)
        release(&self.qualifiers.text)

    cdef int start(self, NativeMessage message) except -1:
        LayoutWriter.start(self, message)
        return self.walk.start(message, self.elements)

    cdef int run(self, Py_ssize_t subset) except -1:
        self.station.id = self.position.id = self.level.id = self.time.id = self.qualifiers.id = -1
        self.walk.run(subset)
        self.warning = self.walk.warning
        return 0


@cython.final
cdef class FeatureWriter(ObservationWriter):
    """The observations layout: a GeoJSON feature for each measured value."""

    cdef bint write_members(self, Vector* out, Py_ssize_t subset, const Row* row) except -1:
        cdef const Observation* found
        cdef size_t each
        self.run(subset)
        add_literal(out, b',"type":"FeatureCollection","features":[')
        for each in range(self.walk.count):
            found = &self.walk.observations[each]
            if is_stale(&self.position, found.place):
                self.spell_place(&self.walk.places[found.place])
            if is_stale(&self.time, found.time):
                self.spell_time(&self.time.text, b',"time":', self.walk.times[found.time].time)
                self.spell_time(&self.time.text, b',"period_start":', self.walk.times[found.time].start)
            if is_stale(&self.qualifiers, found.qualifiers):
                self.spell_qualifiers(&self.qualifiers.text, self.walk.qualifier_sets[found.qualifiers])
            add_vector(out, &self.position.text)
            open_item(self, out, found.index)
            add_vector(out, &self.time.text)
            add_vector(out, &self.level.text)
            add_vector(out, &self.qualifiers.text)
            add_attributes(self, out, found.index)
            add_literal(out, b"}},")
            self.check_size(out)
        close_list(out)
        return self.walk.count > 0 or not self.wanted

    cdef int spell_place(self, const Place* place) except -1:
        cdef Vector* out = &self.position.text
        if isnan(place.latitude):
            add_literal(out, b'{"type":"Feature","geometry":null,"properties":')
        else:
            add_literal(out, b'{"type":"Feature","geometry":{"type":"Point","coordinates":[')
            self.spell_number(out, place.longitude, place.is_decimal[AT_LONGITUDE])
            add_literal(out, b",")
            self.spell_number(out, place.latitude, place.is_decimal[AT_LATITUDE])
            add_literal(out, b']},"properties":')
        if is_stale(&self.station, place.station):
            station, wigos_id = <tuple>self.walk.stations[place.station]
            add_literal(&self.station.text, b',"station":')
            add_bytes(&self.station.text, self.to_json(station))
            add_literal(&self.station.text, b',"wigos_id":')
            add_bytes(&self.station.text, self.to_json(wigos_id))
        out = &self.level.text
        out.size = 0
        add_literal(out, b',"pressure":')
        self.spell_number(out, place.pressure, place.is_decimal[AT_PRESSURE])
        add_literal(out, b',"height":')
        self.spell_number(out, place.height, place.is_decimal[AT_HEIGHT])
        return add_vector(out, &self.station.text)

    cdef int spell_number(self, Vector* out, double number, bint is_decimal) except -1:
        if isnan(number):
            add_literal(out, b"null")
        elif not add_plain_number(out, number, is_decimal):
            add_bytes(out, self.to_json(number_to_python(number, is_decimal)))
        return 0

    cdef int spell_time(self, Vector* out, const char* name, int64_t moment) except -1:
        add_literal(out, name)
        if moment == MISSING:
            return add_literal(out, b"null")
        add_literal(out, b'"')
        add_moment(out, moment)
        return add_literal(out, b'"')

    cdef int spell_qualifiers(self, Vector* out, QualifierSet listed) except -1:
        cdef const Qualifier* qualifier
        cdef NativeElement element
        cdef size_t each
        add_literal(out, b',"qualifiers":[')
        for each in range(listed.first, listed.first + listed.count):
            qualifier = &self.walk.qualifiers[each]
            if qualifier.is_worked_out:
                element = self.shape.element(qualifier.index)
                add_bytes(out, element.before_value)
                self.spell_number(out, qualifier.number, qualifier.is_decimal)
                add_bytes(out, element.after_value)
            else:
                open_item(self, out, qualifier.index)
            add_literal(out, b"},")
        return close_list(out)


cdef enum:  # what a byte asks of its cell
    CELL_QUOTES = 1
    CELL_CARE = 2

cdef uint8_t[256] CELL_NEEDS
for _number in range(256):
    # Where the decimal mark is a comma, spreadsheets split at semicolons.
    CELL_NEEDS[_number] = CELL_QUOTES if _number in b',;"' else 0
    CELL_NEEDS[_number] |= CELL_CARE if _number == ord('"') or not 0x20 <= _number < 0x7F else 0

# Few tools cope with a line end within a cell, and a terminal would obey the other controls.
cdef dict CONTROLS = dict.fromkeys((*range(0x20), *range(0x7F, 0xA0)), " ")


cdef int close_cell(Vector* out, size_t start) except -1:
    """Make the text from `start` on one cell of CSV, which no spreadsheet takes for a formula."""
    cdef size_t index, length = out.size - start
    cdef uint8_t needs = 0
    cdef str text
    for index in range(start, out.size):
        needs |= CELL_NEEDS[<uint8_t>out.data[index]]
    if needs & CELL_CARE or (length and out.data[start] in b" =+-@"):
        text = out.data[start:out.size].decode("utf-8").translate(CONTROLS).replace('"', '""')
        out.size = start
        add_bytes(out, ("'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text).encode())
        length = out.size - start
    if needs & CELL_QUOTES:
        extend(out, 2)
        memmove(out.data + start + 1, out.data + start, length)
        out.data[start] = out.data[out.size - 1] = b'"'
    return 0


cdef int add_cell(Vector* out, str text) except -1:
    """Add a cell, and the comma after it."""
    cdef size_t start = out.size
    if text is not None:
        add_bytes(out, text.encode())
        close_cell(out, start)
    return add_literal(out, b",")


@cython.final
cdef class CsvWriter(ObservationWriter):
    """Observations as CSV, one to a row."""

    def rows(self, NativeMessage message not None, str heading, subsets):
        cdef Vector* out = &self.envelope.out
        cdef size_t each
        if not subsets:
            return
        out.size = 0
        try:
            self.start(message)
            for subset in subsets:
                self.run(subset)
                for each in range(self.walk.count):
                    self.write_row(out, subset, heading, &self.walk.observations[each])
                    self.record_start = out.size
                    if out.size >= BYTES_AT_ONCE:
                        self.record_start = 0
                        yield take_bytes(out)
        except (DecodeError, MemoryError) as error:
            out.size = self.record_start
            yield take_bytes(out)
            raise as_limit(error) from None
        if out.size:
            yield take_bytes(out)

    cdef int write_row(self, Vector* out, Py_ssize_t subset, str heading, const Observation* found) except -1:
        cdef NativeElement element = self.labelled(found.index)
        cdef size_t start
        if is_stale(&self.position, found.place):
            self.spell_place(&self.position.text, subset, heading, &self.walk.places[found.place])
        if is_stale(&self.time, found.time):
            self.spell_time(&self.time.text, self.walk.times[found.time].time)
            self.spell_time(&self.time.text, self.walk.times[found.time].start)
        if is_stale(&self.qualifiers, found.qualifiers):
            self.spell_qualifiers(&self.qualifiers.text, self.walk.qualifier_sets[found.qualifiers])
        add_vector(out, &self.position.text)
        add_vector(out, &self.time.text)
        add_bytes(out, element.csv_label)
        start = out.size
        self.spell_value(out, found.index)
        if self.shape.row.slots[found.index].kind == KIND_TEXT:
            close_cell(out, start)
        add_bytes(out, element.csv_unit)
        self.spell_meaning(out, element, found.index)
        add_vector(out, &self.qualifiers.text)
        self.spell_attributes(out, found.index)
        return add_literal(out, b"\r\n")

    cdef inline NativeElement labelled(self, size_t index):
        """The element of a value, with its cells ready."""
        cdef NativeElement element = self.shape.element(index)
        if element.csv_name is None:
            element.csv_label = as_cells(element.descriptor, element.name)
            element.csv_unit = as_cells(None, element.unit)
            element.csv_name = f"{element.name}=".encode()
        return element

    cdef int spell_place(self, Vector* out, Py_ssize_t subset, str heading, const Place* place) except -1:
        cdef Vector* names = &self.station.text
        cdef double[4] numbers = [place.latitude, place.longitude, place.pressure, place.height]
        cdef int at
        if is_stale(&self.station, place.station):
            add(names, self.message.find_digest(), DIGEST_DIGITS)
            add_literal(names, b"-")
            add_decimal(names, subset, 0)
            add_literal(names, b",")
            add_cell(names, heading)
            for name in <tuple>self.walk.stations[place.station]:
                add_cell(names, name)
        add_vector(out, names)
        for at in range(4):
            self.spell_number(out, numbers[at], place.is_decimal[at])
            add_literal(out, b",")
        return 0

    cdef int spell_number(self, Vector* out, double number, bint is_decimal) except -1:
        if not isnan(number) and not add_plain_number(out, number, is_decimal):
            add_bytes(out, str(number_to_python(number, is_decimal)).encode())
        return 0

    cdef int spell_time(self, Vector* out, int64_t moment) except -1:
        if moment != MISSING:
            add_moment(out, moment)
        return add_literal(out, b",")

    cdef inline int spell_value(self, Vector* out, size_t index) except -1:
        cdef const Slot* slot = &self.shape.row.slots[index]
        cdef int64_t value = value_at(&self.shape.row, index)
        if is_plain_number(slot, value):
            return add_decimal(out, value, slot.scale)
        return add_bytes(out, str(self.message.to_python(slot, value)).encode())

    cdef int spell_meaning(self, Vector* out, NativeElement element, size_t index) except -1:
        if not element.is_coded:
            return add_literal(out, b",")
        cdef const Slot* slot = &self.shape.row.slots[index]
        cdef int64_t figure = value_at(&self.shape.row, index)
        if element.coded_cells is None:
            element.coded_cells = FigureTexts()
        cdef bytes cell = element.coded_cells.get(slot, figure)
        if cell is None:
            cell = element.coded_cells.keep(slot, figure, as_cells(element.meaning_text(self.message.to_python(slot, figure))))
        return add_bytes(out, cell)

    cdef int spell_qualifiers(self, Vector* out, QualifierSet listed) except -1:
        cdef const Qualifier* qualifier
        cdef size_t each
        for each in range(listed.first, listed.first + listed.count):
            qualifier = &self.walk.qualifiers[each]
            self.start_pair(out, 0, qualifier.index)
            if qualifier.is_worked_out:
                self.spell_number(out, qualifier.number, qualifier.is_decimal)
            else:
                self.spell_value(out, qualifier.index)
        close_cell(out, 0)
        return add_literal(out, b",")

    cdef int spell_attributes(self, Vector* out, size_t index) except -1:
        """Each attribute comes after the values that say what it means."""
        cdef int each, about = self.shape.first_attribute(index)
        cdef const Meaning* said
        cdef size_t start = out.size
        while about >= 0:
            said = self.shape.meaning_of(about)
            for each in range(said.count + 1):
                index = said.index[each] if each < said.count else about
                if value_at(&self.shape.row, index) != MISSING:
                    self.start_pair(out, start, index)
                    self.spell_value(out, index)
            about = self.shape.next_attribute(about)
        return close_cell(out, start)

    cdef inline int start_pair(self, Vector* out, size_t cell_start, size_t index) except -1:
        if out.size > cell_start:
            add_literal(out, b"; ")
        return add_bytes(out, self.labelled(index).csv_name)


def as_cells(*texts):
    """Cells of CSV, each with a comma after it."""
    cdef Vector out = Vector(NULL, 0, 0)
    try:
        for text in texts:
            add_cell(&out, text)
        return take_bytes(&out)
    finally:
        release(&out)
