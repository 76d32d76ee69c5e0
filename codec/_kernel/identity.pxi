# The station, time and position of a subset.

cdef enum:
    PLACE_BLOCK, PLACE_NUMBER, PLACE_REGION, PLACE_AREA
    PLACE_SERIES, PLACE_ISSUER, PLACE_ISSUE
    PLACE_YEAR, PLACE_MONTH, PLACE_DAY, PLACE_HOUR, PLACE_MINUTE, PLACE_SECOND
    PLACE_LATITUDE, PLACE_LONGITUDE
    # Other identifiers, the best first.
    PLACE_SHIP, PLACE_PLATFORM, PLACE_BUOY, PLACE_MOORING, PLACE_REGISTRATION, PLACE_TAIL, PLACE_FLIGHT
    PLACE_AERODROME, PLACE_TIDE_GAUGE, PLACE_LOCAL_ID, PLACE_NATIONAL, PLACE_SHORT_NAME, PLACE_NAME, PLACE_LONG_NAME
    PLACE_COUNT

cdef enum:
    LAST_IDENTIFYING = 6002

cdef int8_t[LAST_IDENTIFYING + 1] PLACE_OF
memset(PLACE_OF, -1, sizeof(PLACE_OF))
for _descriptor, _place in {
    1001: PLACE_BLOCK, 1002: PLACE_NUMBER, 1003: PLACE_REGION, 1020: PLACE_AREA,
    1125: PLACE_SERIES, 1126: PLACE_ISSUER, 1127: PLACE_ISSUE, 1128: PLACE_LOCAL_ID,
    4001: PLACE_YEAR, 4002: PLACE_MONTH, 4003: PLACE_DAY, 4004: PLACE_HOUR, 4005: PLACE_MINUTE,
    4006: PLACE_SECOND, 4007: PLACE_SECOND,
    5001: PLACE_LATITUDE, 5002: PLACE_LATITUDE, 6001: PLACE_LONGITUDE, 6002: PLACE_LONGITUDE,
    1011: PLACE_SHIP, 1087: PLACE_PLATFORM, 1005: PLACE_BUOY, 1010: PLACE_MOORING,
    1008: PLACE_REGISTRATION, 1110: PLACE_TAIL, 1006: PLACE_FLIGHT, 1063: PLACE_AERODROME, 1075: PLACE_TIDE_GAUGE,
    1102: PLACE_NATIONAL, 1018: PLACE_SHORT_NAME, 1015: PLACE_NAME, 1019: PLACE_LONG_NAME,
}.items():
    PLACE_OF[_descriptor] = _place


cdef struct Places:
    int[PLACE_COUNT] index  # of the first value of each sort in a row, or -1


cdef void find_places(const Row* row, Places* places) noexcept:
    cdef size_t index
    cdef int place
    cdef bint time_is_over = False
    memset(places, -1, sizeof(Places))
    for index in range(row.count):
        if row.slots[index].descriptor > LAST_IDENTIFYING:
            continue
        place = PLACE_OF[row.slots[index].descriptor]
        if PLACE_YEAR <= place <= PLACE_SECOND:
            # Once a part comes again, the rest belongs to another time.
            time_is_over |= places.index[place] >= 0 and places.index[PLACE_HOUR] >= 0
            if time_is_over:
                continue
        if place >= 0 and places.index[place] < 0:
            places.index[place] = index


cdef int64_t whole_number(const Row* row, int index) noexcept:
    """Rounded down, or -1 if it is absent, missing, negative or no plain number."""
    if index < 0 or row.slots[index].kind >= KIND_TEXT or not 0 <= row.slots[index].scale <= 18:
        return -1
    cdef int64_t value = value_at(row, index)
    if value < 0:
        return -1
    return value // <int64_t>EXACT_POWERS[row.slots[index].scale] if row.slots[index].scale else value


cdef bint is_real_time(const int* when) noexcept:
    cdef int year = when[0], month = when[1]
    cdef bint leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    cdef int days = 28 + leap if month == 2 else 30 if month in (4, 6, 9, 11) else 31
    return (
        1000 <= year <= 9999 and 1 <= month <= 12 and 1 <= when[2] <= days
        and 0 <= when[3] < 24 and 0 <= when[4] < 60 and 0 <= when[5] < 60
    )


cdef bint find_time(const Row* row, const Places* places, int* when) noexcept:
    cdef int part
    for part in range(6):
        when[part] = min(whole_number(row, places.index[PLACE_YEAR + part]), 10000)
    if places.index[PLACE_MINUTE] < 0:
        when[4] = 0
    when[5] = max(when[5], 0)
    return is_real_time(when)


cdef int find_angle(const Row* row, int index, double bound) except -2:
    """`index` if the value there is a possible angle, else -1."""
    if index < 0 or row.slots[index].kind != KIND_NUMBER or value_at(row, index) == MISSING:
        return -1
    return index if -bound <= as_double(value_at(row, index), row.slots[index].scale) <= bound else -1


cdef str find_identifier(NativeMessage message, const Row* row, int index):
    if index < 0 or value_at(row, index) == MISSING:
        return None
    return (<str>str(message.to_python(&row.slots[index], value_at(row, index)))).strip() or None


cdef str find_station(NativeMessage message, const Row* row, const Places* places):
    cdef int64_t block = whole_number(row, places.index[PLACE_BLOCK])
    cdef int64_t number = whole_number(row, places.index[PLACE_NUMBER])
    cdef int place
    if 0 <= block < 100 and 0 <= number < 1000:
        return f"{block * 1000 + number:05d}"
    for place in range(PLACE_SHIP, PLACE_COUNT):
        identifier = find_identifier(message, row, places.index[place])
        if identifier is not None:
            return with_buoy_area(row, places, identifier) if place == PLACE_BUOY else identifier
    return None


cdef str with_buoy_area(const Row* row, const Places* places, str identifier):
    """A buoy's WMO number starts with its region and sub-area, which some templates hold apart."""
    cdef int64_t region = whole_number(row, places.index[PLACE_REGION])
    cdef int64_t area = whole_number(row, places.index[PLACE_AREA])
    if len(identifier) > 3 or region < 0 or not 0 <= area < 10:
        return identifier
    return f"{region or 7}{area}{identifier.zfill(3)}"  # Antarctica is 0 in 001003


cdef str find_wigos_id(NativeMessage message, const Row* row, const Places* places):
    cdef int64_t series = whole_number(row, places.index[PLACE_SERIES])
    cdef int64_t issuer = whole_number(row, places.index[PLACE_ISSUER])
    cdef int64_t issue = whole_number(row, places.index[PLACE_ISSUE])
    if series < 0 or issuer < 0 or issue < 0:
        return None
    local = find_identifier(message, row, places.index[PLACE_LOCAL_ID])
    return None if local is None else f"{series}-{issuer}-{issue}-{local}"


cdef object angle_to_python(const Row* row, int index, double bound):
    index = find_angle(row, index, bound)
    return None if index < 0 else as_double(value_at(row, index), row.slots[index].scale)


cdef tuple identity_to_python(NativeMessage message, Py_ssize_t subset):
    cdef Row row
    cdef Places places
    cdef int[6] when
    message.find_row(subset, &row)
    find_places(&row, &places)
    return (
        find_station(message, &row, &places),
        find_wigos_id(message, &row, &places),
        tuple(when) if find_time(&row, &places, when) else None,
        angle_to_python(&row, places.index[PLACE_LATITUDE], 90),
        angle_to_python(&row, places.index[PLACE_LONGITUDE], 180),
    )


@cython.final
cdef class StationTracker:
    """The station in force at a given value, for a subset that holds the reports of several stations."""

    cdef NativeMessage message
    cdef Py_ssize_t subset
    cdef Places places
    cdef readonly str station, wigos_id

    def __cinit__(self, NativeMessage message not None, Py_ssize_t subset):
        cdef Row row
        self.message, self.subset = message, subset
        message.find_row(subset, &row)
        find_places(&row, &self.places)
        self.identify(&row)

    cdef int identify(self, const Row* row) except -1:
        self.station = find_station(self.message, row, &self.places)
        self.wigos_id = find_wigos_id(self.message, row, &self.places)
        return 0

    def state(self, Py_ssize_t index):
        cdef Row row
        self.message.find_row(self.subset, &row)
        if not 0 <= index < <Py_ssize_t>row.count:
            raise IndexError("no such value")
        cdef uint32_t descriptor = row.slots[index].descriptor
        cdef int place = PLACE_OF[descriptor] if is_class(descriptor, 1) else -1
        if place >= 0 and self.places.index[place] != index:
            self.places.index[place] = index
            self.identify(&row)
        if place in (PLACE_BLOCK, PLACE_NUMBER):
            return self.station is not None
        return place in (PLACE_SERIES, PLACE_ISSUER, PLACE_ISSUE, PLACE_LOCAL_ID) and self.wigos_id is not None
