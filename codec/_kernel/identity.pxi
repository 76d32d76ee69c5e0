# The station, time and position of a subset.

cdef enum:
    PLACE_BLOCK, PLACE_NUMBER, PLACE_REGION, PLACE_AREA
    PLACE_SERIES, PLACE_ISSUER, PLACE_ISSUE
    PLACE_YEAR, PLACE_MONTH, PLACE_DAY, PLACE_HOUR, PLACE_MINUTE, PLACE_SECOND
    PLACE_LATITUDE, PLACE_LONGITUDE, PLACE_HOURS_FROM_CYCLE
    # Other identifiers, the best first. Wave buoys give their name as a call sign, so 001005 goes before that.
    PLACE_NCEP_STATION, PLACE_BUOY, PLACE_SHIP, PLACE_PLATFORM, PLACE_MOORING
    PLACE_REGISTRATION, PLACE_TAIL, PLACE_FLIGHT, PLACE_AERODROME, PLACE_SHORT_AERODROME, PLACE_TIDE_GAUGE
    PLACE_LOCAL_ID, PLACE_NATIONAL, PLACE_SHORT_NAME, PLACE_NAME, PLACE_LONG_NAME, PLACE_NCEP_REPORT
    PLACE_COUNT

cdef enum:
    LAST_IDENTIFYING = 6002
    FIRST_MEASURED = 10000
    NEARBY = 64  # values, within which the identifiers of one platform lie
    YEAR_DESCRIPTOR = 4001
    HOUR_DESCRIPTOR = 4004
    MINUTE_DESCRIPTOR = 4005
    SIGNIFICANCE_OF_TIME = 8021
    TIME_OF_LAST_FIX = 26  # a figure of 008021
    MAX_SECONDS_FROM_CYCLE = 9000 * 3600

cdef int8_t[LAST_IDENTIFYING + 1] PLACE_OF
memset(PLACE_OF, -1, sizeof(PLACE_OF))
for _descriptor, _place in {
    1001: PLACE_BLOCK, 1002: PLACE_NUMBER, 1003: PLACE_REGION, 1020: PLACE_AREA,
    1125: PLACE_SERIES, 1126: PLACE_ISSUER, 1127: PLACE_ISSUE, 1128: PLACE_LOCAL_ID,
    4001: PLACE_YEAR, 4002: PLACE_MONTH, 4003: PLACE_DAY, 4004: PLACE_HOUR, 4005: PLACE_MINUTE,
    4006: PLACE_SECOND, 4007: PLACE_SECOND,
    5001: PLACE_LATITUDE, 5002: PLACE_LATITUDE, 6001: PLACE_LONGITUDE, 6002: PLACE_LONGITUDE,
    1011: PLACE_SHIP, 1087: PLACE_PLATFORM, 1005: PLACE_BUOY, 1010: PLACE_MOORING,
    1008: PLACE_REGISTRATION, 1110: PLACE_TAIL, 1006: PLACE_FLIGHT, 1063: PLACE_AERODROME,
    1062: PLACE_SHORT_AERODROME, 1075: PLACE_TIDE_GAUGE,
    1102: PLACE_NATIONAL, 1018: PLACE_SHORT_NAME, 1015: PLACE_NAME, 1019: PLACE_LONG_NAME,
}.items():
    PLACE_OF[_descriptor] = _place


cdef struct Places:
    int[PLACE_COUNT] index  # of the first value of each sort in a row, or -1
    int significance  # of the 008021 in force at the first date, or -1


cdef void find_places(const Row* row, Places* places) noexcept:
    cdef int index
    find_places_from(row, 0, places)
    for index in range(places.index[PLACE_YEAR] - 1, -1, -1):
        if row.slots[index].descriptor == SIGNIFICANCE_OF_TIME:
            places.significance = index
            break
    if row.ncep:
        find_ncep_places(row, places)


cdef void find_places_from(const Row* row, size_t start, Places* places) noexcept:
    cdef size_t index
    cdef int place
    cdef bint time_is_over = False
    memset(places, -1, sizeof(Places))
    for index in range(start, row.count):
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


cdef void find_ncep_places(const Row* row, Places* places) noexcept:
    cdef int index
    cdef uint32_t descriptor
    for index in range(<int>row.count - 1, -1, -1):  # It runs backwards, so that the first of each sort stays.
        descriptor = row.slots[index].descriptor
        if descriptor == row.ncep.station:
            places.index[PLACE_NCEP_STATION] = index
        elif descriptor == row.ncep.report:
            places.index[PLACE_NCEP_REPORT] = index
        elif descriptor == row.ncep.latitude:
            places.index[PLACE_LATITUDE] = index
        elif descriptor == row.ncep.longitude:
            places.index[PLACE_LONGITUDE] = index
        elif descriptor == row.ncep.hours:
            places.index[PLACE_HOURS_FROM_CYCLE] = index


cdef int64_t whole_number(const Row* row, int index) noexcept:
    """Rounded down, or -1 if it is absent, missing, negative or no plain number."""
    if index < 0 or row.slots[index].kind >= KIND_TEXT or not 0 <= row.slots[index].scale <= 18:
        return -1
    cdef int64_t value = value_at(row, index)
    if value < 0:
        return -1
    return value // <int64_t>EXACT_POWERS[row.slots[index].scale] if row.slots[index].scale else value


cdef inline int days_in(int year, int month) noexcept:
    cdef bint leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    return 28 + leap if month == 2 else 30 if month in (4, 6, 9, 11) else 31


cdef bint is_real_time(const int* when) noexcept:
    return (
        1000 <= when[0] <= 9999 and 1 <= when[1] <= 12 and 1 <= when[2] <= days_in(when[0], when[1])
        and 0 <= when[3] < 24 and 0 <= when[4] < 60 and 0 <= when[5] < 60
    )


cdef bint shift_time(int* when, int seconds) noexcept:
    """Move a real time by up to about a year. Returns whether it is still a real one."""
    seconds += when[3] * 3600 + when[4] * 60 + when[5]
    cdef int days = (seconds - (86399 if seconds < 0 else 0)) // 86400
    seconds -= days * 86400
    when[2] += days
    when[3], when[4], when[5] = seconds // 3600, seconds // 60 % 60, seconds % 60
    while when[2] < 1:
        when[0] -= when[1] == 1
        when[1] = (when[1] + 10) % 12 + 1
        when[2] += days_in(when[0], when[1])
    while when[2] > days_in(when[0], when[1]):
        when[2] -= days_in(when[0], when[1])
        when[0] += when[1] == 12
        when[1] = when[1] % 12 + 1
    return is_real_time(when)


cdef bint mend_time(NativeMessage message, int* when, bint warn=False) except -1:
    """The one rule for a date and time in the data. Returns whether `when` is then a real time.

    `when` runs from the year to the second, with -1 for a missing part, and is mended in place. The minute of a
    template that has none is 0.
    """
    cdef bint short_year = 0 <= when[0] < 100, ends_day = when[3] == 24 and when[4] <= 0 and when[5] <= 0
    cdef str minute_slip = None
    when[5] = max(when[5], 0)
    if short_year:
        when[0] = full_year(when[0])
    if ends_day:
        when[3] = when[4] = 0
    elif when[4] < 0 and when[3] == message.when[3] and is_real_time(message.when):
        when[4], minute_slip = message.when[4], "the minute is missing, and was taken from section 1"
    elif when[4] < 0 and when[3] % 3 == 0 and message.category == 0:
        # Land stations make their synoptic reports on the hour.
        when[4], minute_slip = 0, "the minute of a synoptic hour is missing, and was taken as 0"
    if not is_real_time(when):
        return False
    if warn and short_year:
        message._warn(f"the year has only two digits, and was read as {when[0]}")
    if warn and minute_slip is not None:
        message._warn(minute_slip)
    return shift_time(when, 86400) if ends_day else True


cdef bint find_time(NativeMessage message, const Row* row, const Places* places, int* when, bint warn=False) except -1:
    cdef Places observed
    cdef int part
    if places.index[PLACE_HOURS_FROM_CYCLE] >= 0:
        return find_time_from_cycle(message, row, places.index[PLACE_HOURS_FROM_CYCLE], when)
    if whole_number(row, places.significance) == TIME_OF_LAST_FIX and find_later_date(row, places, &observed):
        places = &observed
    for part in range(6):
        when[part] = min(whole_number(row, places.index[PLACE_YEAR + part]), 10000)
    if places.index[PLACE_MINUTE] < 0:
        when[4] = 0
    return mend_time(message, when, warn)


cdef bint find_later_date(const Row* row, const Places* places, Places* later) noexcept:
    """Find the date of the observations, which drifting buoys state after that of their last position fix."""
    cdef size_t start = places.index[PLACE_YEAR]
    cdef int place
    while start < row.count and row.slots[start].descriptor != SIGNIFICANCE_OF_TIME:
        start += 1
    find_places_from(row, start, later)
    for place in range(PLACE_YEAR, PLACE_HOUR):
        if later.index[place] < 0:
            later.index[place] = places.index[place]
    return later.index[PLACE_HOUR] >= 0


cdef bint find_time_from_cycle(NativeMessage message, const Row* row, int index, int* when) except -1:
    """PREPBUFR has the time of the forecast cycle in section 1, and the hours from it in the data."""
    if row.slots[index].kind != KIND_NUMBER or value_at(row, index) == MISSING or not is_real_time(message.when):
        return False
    cdef double seconds = as_double(value_at(row, index), row.slots[index].scale) * row.ncep.seconds_per_unit
    memcpy(when, message.when, sizeof(message.when))
    return abs(seconds) <= MAX_SECONDS_FROM_CYCLE and shift_time(when, <int>(seconds + (0.5 if seconds > 0 else -0.5)))


cdef int warn_of_mended_times(NativeMessage message) except -1:
    cdef Row row
    cdef Places places
    cdef int[6] when
    cdef Py_ssize_t subset
    if message.compressed:
        return warn_of_mended_columns(message) if message.count_rows() else 0
    for subset in range(message.count_rows()):
        message.find_row(subset, &row)
        if may_need_mending(&row):
            find_places(&row, &places)
            find_time(message, &row, &places, when, True)
    return 0


cdef int warn_of_mended_columns(NativeMessage message) except -1:
    cdef Row row
    cdef Places places
    cdef int[6] when
    cdef Py_ssize_t _
    message.find_row(0, &row)
    find_places(&row, &places)
    cdef int year = places.index[PLACE_YEAR], minute = places.index[PLACE_MINUTE], significance = places.significance
    for _ in range(message.subset_count if year >= 0 else 0):
        if (
            value_at(&row, year) < 100
            or (minute >= 0 and value_at(&row, minute) == MISSING)
            or (significance >= 0 and value_at(&row, significance) == TIME_OF_LAST_FIX)
        ):
            find_time(message, &row, &places, when, True)
        row.columns += 1
    return 0


cdef inline bint may_need_mending(const Row* row) noexcept:
    """A quick look at the first date, which spares a sound subset the search for all its places."""
    cdef size_t index
    cdef uint32_t descriptor
    cdef bint past_hour = False
    for index in range(row.count):
        descriptor = row.slots[index].descriptor
        if descriptor == MINUTE_DESCRIPTOR:
            return value_at(row, index) == MISSING
        if past_hour:
            return False
        if descriptor == YEAR_DESCRIPTOR and value_at(row, index) < 100:
            return True
        if descriptor == SIGNIFICANCE_OF_TIME and value_at(row, index) == TIME_OF_LAST_FIX:
            return True
        past_hour = descriptor == HOUR_DESCRIPTOR
    return False


cdef int64_t find_angle(const Row* row, int index, double bound) except? -1:
    """The value at `index`, in the scale of its slot, or MISSING if it is no possible angle."""
    if index < 0 or row.slots[index].kind != KIND_NUMBER or value_at(row, index) == MISSING:
        return MISSING
    cdef int64_t value = value_at(row, index)
    cdef int scale = row.slots[index].scale
    cdef double angle = as_double(value, scale)
    if -bound <= angle <= bound:
        return value
    if row.ncep and bound == 180 and 0 < angle <= 360 and 0 <= scale <= 12:  # NCEP's longitudes run to 360.
        return value - 360 * <int64_t>EXACT_POWERS[scale]
    return MISSING


cdef str find_identifier(NativeMessage message, const Row* row, int index):
    if index < 0 or value_at(row, index) == MISSING:
        return None
    cdef str identifier = str(message.to_python(&row.slots[index], value_at(row, index)))
    if "\0" in identifier:  # A NUL ends a C string, and what follows is left over in the sender's buffer.
        identifier = identifier.lstrip("\0 ").partition("\0")[0]
    return identifier.strip() or None


cdef str find_station(NativeMessage message, const Row* row, const Places* places):
    cdef int64_t block = whole_number(row, places.index[PLACE_BLOCK])
    cdef int64_t number = whole_number(row, places.index[PLACE_NUMBER])
    cdef int place
    if 0 <= block < 100 and 0 <= number < 1000 and block + number:
        return f"{block * 1000 + number:05d}"
    for place in range(PLACE_NCEP_STATION, PLACE_COUNT):
        # A ship states its call sign first. What follows a platform's number is the name of a buoy.
        if place == PLACE_SHIP and places.index[PLACE_PLATFORM] < places.index[PLACE_SHIP]:
            if whole_number(row, places.index[PLACE_PLATFORM]) > 0:
                continue
        identifier = find_identifier(message, row, places.index[place])
        if identifier is not None and identifier.strip("0"):  # Zeros name nobody.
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
    cdef int64_t angle = find_angle(row, index, bound)
    return None if angle == MISSING else as_double(angle, row.slots[index].scale)


cdef tuple identity_to_python(NativeMessage message, Py_ssize_t subset):
    cdef Row row
    cdef Places places
    cdef int[6] when
    message.find_row(subset, &row)
    find_places(&row, &places)
    return (
        find_station(message, &row, &places),
        find_wigos_id(message, &row, &places),
        tuple(when) if find_time(message, &row, &places, when) else None,
        angle_to_python(&row, places.index[PLACE_LATITUDE], 90),
        angle_to_python(&row, places.index[PLACE_LONGITUDE], 180),
    )


cdef list positions_to_python(NativeMessage message, Py_ssize_t most):
    cdef Row row
    cdef Places places
    cdef Py_ssize_t subset = 0, count = message.count_rows()
    cdef list found = []
    while subset < count:
        message.find_row(subset, &row)
        find_places(&row, &places)
        latitude = angle_to_python(&row, places.index[PLACE_LATITUDE], 90)
        longitude = angle_to_python(&row, places.index[PLACE_LONGITUDE], 180)
        if latitude is not None and longitude is not None:
            found.append((latitude, longitude))
        subset += count // max(most, 1) + 1
    return found


@cython.final
cdef class StationTracker:
    """The station in force at a given value, for a subset that holds the reports of several stations."""

    cdef NativeMessage message
    cdef Places places, first_places
    cdef str station, wigos_id

    cdef int start(self, NativeMessage message, const Row* row) except -1:
        """Start a subset from the first identifier of each sort."""
        if message is not self.message or not message.compressed:
            find_places(row, &self.first_places)
        self.message, self.places = message, self.first_places
        return self.identify(row)

    cdef int identify(self, const Row* row) except -1:
        self.station = find_station(self.message, row, &self.places)
        self.wigos_id = find_wigos_id(self.message, row, &self.places)
        return 0

    cdef bint change_platform(self, const Row* row, Py_ssize_t index) noexcept:
        """Drop the call signs and buoy numbers of an earlier or later platform. Returns whether there were any.

        An identifier is another platform's if measured values lie between it and `index`.
        """
        cdef Py_ssize_t first = index, last = index
        cdef int place
        cdef bint changed = False
        while first > max(index - NEARBY, 0) and row.slots[first - 1].descriptor < FIRST_MEASURED:
            first -= 1
        while last + 1 < min(index + NEARBY, <Py_ssize_t>row.count) and row.slots[last + 1].descriptor < FIRST_MEASURED:
            last += 1
        for place in range(PLACE_BUOY, PLACE_MOORING + 1):
            if self.places.index[place] >= 0 and not first <= self.places.index[place] <= last:
                self.places.index[place], changed = -1, True
        return changed

    cdef bint state(self, const Row* row, Py_ssize_t index) except -1:
        """Put the identifier at `index` in force, in place of the earlier one of its sort.

        Returns whether it is part of a WMO number or WIGOS identifier, and so need not be listed apart.
        """
        cdef uint32_t descriptor = row.slots[index].descriptor
        cdef int place = PLACE_OF[descriptor] if is_class(descriptor, 1) else -1
        if PLACE_BUOY <= place <= PLACE_MOORING and value_at(row, index) != MISSING and self.change_platform(row, index):
            self.places.index[place] = -1
        if place >= 0 and self.places.index[place] != index:
            self.places.index[place] = index
            self.identify(row)
        if place in (PLACE_BLOCK, PLACE_NUMBER):
            return self.station is not None
        return place in (PLACE_SERIES, PLACE_ISSUER, PLACE_ISSUE, PLACE_LOCAL_ID) and self.wigos_id is not None
