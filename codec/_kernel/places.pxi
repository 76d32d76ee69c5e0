# The station, position, level and other coordinates in force.

cdef enum:
    MAX_QUALIFIER_BYTES = 1 << 28  # for all the sets of one subset


cdef struct Number:
    double value  # NaN if it is missing
    bint is_decimal  # It is written with a point, even if it is whole.


cdef struct Place:  # What is not known is NaN.
    double latitude, longitude, pressure, height
    uint32_t height_descriptor  # the element that stated the height, or 0
    uint32_t station  # an index in the list of stations
    uint8_t[4] is_decimal  # for each of the four numbers


cdef struct Qualifier:
    uint32_t descriptor
    uint32_t index  # of the value that stated it
    double number  # NaN for text
    uint8_t is_worked_out  # The number is not the value at `index`: it was stepped on, or it opens a range.
    uint8_t is_decimal
    uint8_t opens_range  # The last bound comes directly after it.


cdef struct QualifierSet:
    uint32_t first, count


cdef enum:
    AT_LATITUDE, AT_LONGITUDE, AT_PRESSURE, AT_HEIGHT

cdef Number NO_NUMBER = Number(NAN, False)


cdef inline int place_of_axis(uint32_t axis) noexcept:
    if axis in (AXIS_LATITUDE, AXIS_LONGITUDE):
        return AT_LATITUDE if axis == AXIS_LATITUDE else AT_LONGITUDE
    return AT_PRESSURE if axis == AXIS_PRESSURE else AT_HEIGHT if axis == AXIS_HEIGHT else -1


cdef inline double rounded(double number) noexcept:
    """Nine decimal places are more than any coordinate has, and few enough to undo the rounding error of a sum."""
    return floor(number * 1e9 + 0.5) / 1e9 if fabs(number) < 4e6 else number


cdef Number stated_angle(const Row* row, int index, uint32_t axis) except *:
    cdef int64_t angle = find_angle(row, index, 90 if axis == AXIS_LATITUDE else 180)
    if angle == MISSING:
        return NO_NUMBER
    return Number(as_double(angle, row.slots[index].scale), row.slots[index].scale > 0)


cdef inline Number sum_of(Number first, Number second) noexcept:
    return Number(rounded(first.value + second.value), first.is_decimal or second.is_decimal)


@cython.final
@cython.no_gc
cdef class PlaceState:
    """The station, position and level in force at one point of a subset."""

    cdef Vector table  # a Place for each one that was asked for
    cdef int known  # the id of the place in force, or -1 once anything has changed
    cdef list stations  # pairs of station and WIGOS identifier; the last is in force
    cdef StationTracker tracker
    cdef Number[4] stated
    cdef bint[4] is_stated
    cdef uint32_t height_descriptor
    cdef double[2] drift  # NaN if none is stated, and infinite if it is unknown

    def __cinit__(self):
        self.tracker = StationTracker.__new__(StationTracker)

    def __dealloc__(self):
        release(&self.table)

    cdef int start(self, NativeMessage message, const Row* row) except -1:
        cdef int at
        self.table.size, self.known, self.height_descriptor = 0, -1, 0
        self.tracker.start(message, row)
        self.stations = [(self.tracker.station, self.tracker.wigos_id)]
        for at in range(4):
            self.stated[at], self.is_stated[at] = NO_NUMBER, False
        self.drift[AT_LATITUDE] = self.drift[AT_LONGITUDE] = NAN
        return 0

    cdef bint state_identifier(self, const Row* row, size_t index) except -1:
        """Put the class 1 value at `index` in force. Returns False if it is to be listed as a qualifier."""
        cdef str station = self.tracker.station, wigos_id = self.tracker.wigos_id
        cdef bint is_used = self.tracker.state(row, index)
        if self.tracker.station is not station or self.tracker.wigos_id is not wigos_id:
            self.stations.append((self.tracker.station, self.tracker.wigos_id))
            self.known = -1
        return is_used

    cdef inline bint has(self, uint32_t axis) noexcept:
        return place_of_axis(axis) >= 0 and self.is_stated[place_of_axis(axis)]

    cdef inline Number get(self, uint32_t axis) noexcept:
        return self.stated[place_of_axis(axis)]

    cdef inline void put(self, uint32_t axis, Number number) noexcept:
        self.stated[place_of_axis(axis)], self.is_stated[place_of_axis(axis)], self.known = number, True, -1

    cdef void state_drift(self, uint32_t axis, double amount) noexcept:
        if self.drift[place_of_axis(axis)] != amount:
            self.drift[place_of_axis(axis)], self.known = amount, -1

    cdef void state_position(self, uint32_t axis, Number angle) noexcept:
        self.drift[place_of_axis(axis)] = NAN
        self.put(axis, angle)

    cdef void state_level(self, uint32_t axis, Number level, uint32_t descriptor, bint continues) noexcept:
        """A pressure and a height replace each other, unless they are stated together."""
        if not continues:
            self.leave_level(AXIS_HEIGHT if axis == AXIS_PRESSURE else AXIS_PRESSURE)
        if axis == AXIS_HEIGHT:
            self.height_descriptor = descriptor
        self.put(axis, level)

    cdef void leave_level(self, uint32_t axis) noexcept:
        if self.has(axis):
            self.stated[place_of_axis(axis)], self.is_stated[place_of_axis(axis)], self.known = NO_NUMBER, False, -1

    cdef inline int where(self) except -1:
        """The id of the place in force."""
        return self.known if self.known >= 0 else self.work_out()

    cdef int work_out(self) except -1:
        cdef Place* place = <Place*>extend(&self.table, sizeof(Place))
        cdef Number[4] now
        cdef int at
        memcpy(now, self.stated, sizeof(now))
        if not (isnan(self.drift[AT_LATITUDE]) and isnan(self.drift[AT_LONGITUDE])):
            for at in range(2):
                now[at] = sum_of(now[at], Number(0 if isnan(self.drift[at]) else self.drift[at], True))
        cdef double latitude = now[AT_LATITUDE].value, longitude = now[AT_LONGITUDE].value
        if fabs(longitude) > 180:
            longitude = rounded(longitude - 360 * floor((longitude + 180) / 360))
        if not fabs(latitude) <= 90 or not fabs(longitude) <= 180:
            latitude = longitude = NAN
        place.latitude, place.longitude = latitude, longitude
        place.pressure, place.height = now[AT_PRESSURE].value, now[AT_HEIGHT].value
        place.height_descriptor = 0 if isnan(place.height) else self.height_descriptor
        place.station = len(self.stations) - 1
        for at in range(4):
            place.is_decimal[at] = now[at].is_decimal
        self.known = self.table.size // sizeof(Place) - 1
        return self.known


cdef inline Qualifier* find_qualifier(const Vector* listed, uint32_t descriptor) noexcept:
    """The qualifier with this descriptor, or NULL. Of a range, it is the last bound."""
    if not listed.size:  # An empty vector may be NULL, to which C allows nothing to be added.
        return NULL
    cdef Qualifier* each = <Qualifier*>(listed.data + listed.size)
    while each != <Qualifier*>listed.data:
        each -= 1
        if each.descriptor == descriptor:
            return each
    return NULL


cdef inline int put_qualifier(Vector* listed, Qualifier qualifier) except -1:
    cdef Qualifier* room = find_qualifier(listed, qualifier.descriptor)
    if room == NULL:
        room = <Qualifier*>extend(listed, sizeof(Qualifier))
    room[0] = qualifier
    return 0


@cython.final
@cython.no_gc
cdef class Qualifiers:
    """The coordinates in force other than place and time, such as a sensor height or a significance."""

    cdef Vector in_force  # in the order in which they came into force
    cdef Vector for_next  # those that are about the next measured value only
    cdef Vector sets, members  # a QualifierSet for each one that was asked for, and the qualifiers in them
    cdef int known  # the id of the set in force, or -1 once anything has changed
    cdef int known_extra

    def __dealloc__(self):
        release(&self.in_force)
        release(&self.for_next)
        release(&self.sets)
        release(&self.members)

    cdef void start(self) noexcept:
        self.in_force.size = self.for_next.size = self.sets.size = self.members.size = 0
        self.known = -1

    cdef inline Qualifier* find(self, uint32_t descriptor) noexcept:
        return find_qualifier(&self.in_force, descriptor)

    cdef Number number(self, uint32_t descriptor) noexcept:
        cdef const Qualifier* found = self.find(descriptor)
        return NO_NUMBER if found == NULL else Number(found.number, found.is_decimal)

    cdef int state(self, Qualifier qualifier) except -1:
        cdef Qualifier* found = self.find(qualifier.descriptor)
        if found == NULL:
            found = <Qualifier*>extend(&self.in_force, sizeof(Qualifier))
        elif self.closes_range(found):
            found -= 1
            self.remove(found, 1)
        elif found.number == qualifier.number:
            return 0
        found[0], self.known = qualifier, -1
        return 0

    cdef int state_range(self, Number first, Qualifier last) except -1:
        self.cancel(last.descriptor)
        cdef Qualifier* bounds = <Qualifier*>extend(&self.in_force, 2 * sizeof(Qualifier))
        bounds[0] = Qualifier(last.descriptor, last.index, first.value, True, first.is_decimal, True)
        bounds[1], self.known = last, -1
        return 0

    cdef void cancel(self, uint32_t descriptor) noexcept:
        cdef Qualifier* found = self.find(descriptor)
        cdef int is_range
        if found != NULL:
            is_range = self.closes_range(found)
            self.remove(found - is_range, 1 + is_range)

    cdef inline bint closes_range(self, const Qualifier* found) noexcept:
        return <char*>found != self.in_force.data and (found - 1).opens_range

    cdef void remove(self, Qualifier* first, int count) noexcept:
        memmove(first, first + count, self.in_force.data + self.in_force.size - <char*>(first + count))
        self.in_force.size -= count * sizeof(Qualifier)
        self.known = -1

    cdef int state_for_next(self, Qualifier qualifier) except -1:
        self.known = -1
        return put_qualifier(&self.for_next, qualifier)

    cdef inline void pass_value(self) noexcept:
        if self.for_next.size:
            self.for_next.size, self.known = 0, -1

    cdef inline bint is_listed(self, int extra) noexcept:
        return self.known >= 0 and self.known_extra == extra

    cdef int list_all(self, const Qualifier* extra) except -1:
        """Make `known` the id of a set of all the qualifiers, and of `extra` unless that is NULL."""
        cdef size_t first = self.members.size // sizeof(Qualifier)
        if self.members.size > MAX_QUALIFIER_BYTES:
            raise DecodeError("the values of one subset have too many qualifiers: use the flat layout", "limit")
        add(&self.members, self.in_force.data, self.in_force.size)
        add(&self.members, self.for_next.data, self.for_next.size)
        if extra != NULL:
            add(&self.members, <const char*>extra, sizeof(Qualifier))
        self.known, self.known_extra = self.sets.size // sizeof(QualifierSet), -1 if extra == NULL else <int>extra.index
        (<QualifierSet*>extend(&self.sets, sizeof(QualifierSet)))[0] = QualifierSet(
            first, self.members.size // sizeof(Qualifier) - first
        )
        return 0
