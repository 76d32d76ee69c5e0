# Each subset as a report: who made it, when and where. codec/_reports says what follows from that.

cdef enum:
    STATE_IDENTIFIER = 1101
    SATELLITE_IDENTIFIER = 1007
    PRESSURE_LEVEL = 7004

cdef frozenset NOBODY = frozenset(
    ("SHIP", "MASKSTID", "BUOY", "RIGG", "PLAT", "AIRCRAFT", "NA", "N/A", "NIL", "NONE", "UNKNOWN", "MISSING", "99999")
)


cpdef str platform_named(str identifier):
    """The platform that an identifier names, or None for one such as 00000 or SHIP."""
    if identifier is None:
        return None
    cdef str local = identifier
    if identifier.startswith("0-") and identifier.count("-") >= 3:
        _, issuer, _, local = identifier.split("-", 3)
        if issuer in ("20000", "20001") and len(local) <= 5 and local.isascii() and local.isdigit():
            identifier = local = local.zfill(5)
    return identifier if local.strip("0/?X-. ") and local.upper() not in NOBODY else None


cdef int first_index(const Row* row, uint32_t descriptor) noexcept:
    cdef size_t index
    for index in range(row.count):
        if row.slots[index].descriptor == descriptor:
            return index
    return -1


cdef inline int64_t ncep_figure(const Row* row, uint32_t descriptor) noexcept:
    return whole_number(row, first_index(row, descriptor))


cdef int first_level(const Row* row) noexcept:
    cdef size_t index
    for index in range(row.count):
        if row.slots[index].descriptor in (PRESSURE_LEVEL, 7010, 7002, 7007):
            if row.slots[index].kind == KIND_NUMBER and value_at(row, index) != MISSING:
                return index
    return -1


cdef bint is_nil(const Row* row) noexcept:
    """Whether no measured value is given. Classes 25, 31 and 33 only describe the data."""
    cdef size_t index
    cdef uint32_t descriptor
    for index in range(row.count):
        descriptor = row.slots[index].descriptor
        if 10000 <= descriptor < 100000 and value_at(row, index) != MISSING:
            if not (is_class(descriptor, 25) or is_class(descriptor, 31) or is_class(descriptor, 33)):
                return False
    return True


cdef int64_t seconds_since_1970(const int* when) noexcept:
    return days_since_1970(when[0], when[1], when[2]) * 86400 + when[3] * 3600 + when[4] * 60 + when[5]


cdef str find_platform(NativeMessage message, const Row* row, const Places* places, bint* travels):
    """The platform of a report that is no satellite's. A call sign or the like shows that it `travels`."""
    cdef Places codes = places[0]
    cdef int place
    cdef int64_t state, number = whole_number(row, places.index[PLACE_NUMBER])
    cdef int64_t block = whole_number(row, places.index[PLACE_BLOCK])
    cdef str platform
    travels[0] = False
    if 0 <= block < 100 and 0 <= number < 1000 and 0 < block * 1000 + number < 99999:
        return find_station(message, row, places)
    platform = platform_named(find_wigos_id(message, row, places))
    if platform is not None:
        return platform
    codes.index[PLACE_BLOCK] = -1
    for place in range(PLACE_TIDE_GAUGE, PLACE_COUNT):  # These are names, or are unique only within a country.
        codes.index[place] = -1
    platform = platform_named(find_station(message, row, &codes))
    if platform is not None:
        travels[0] = codes.index[PLACE_AERODROME] < 0 and codes.index[PLACE_SHORT_AERODROME] < 0
        return platform
    number = whole_number(row, places.index[PLACE_NATIONAL])
    state = whole_number(row, first_index(row, STATE_IDENTIFIER)) if number > 0 else -1
    return f"{state}-{number}" if state >= 0 else None


def list_reports(NativeMessage message not None, type report_type not None, str kind, bint stays, bint has_level, by_type):
    """A `report_type` for each subset. The arguments after it are those of `Kind` in codec/_reports."""
    cdef list reports = []
    cdef Row row
    cdef Places places
    cdef int[6] when
    cdef Py_ssize_t subset
    cdef int level, satellite = -1
    cdef int64_t number, last_number = -1
    cdef bint travels = True, is_satellite = kind.startswith("satellite")
    cdef object platform = None, height, new = tuple.__new__
    for subset in range(message.count_rows()):
        message.find_row(subset, &row)
        if by_type is not None and is_prepbufr(&row):
            kind, stays, has_level, _ = by_type(ncep_figure(&row, row.ncep.report_type), ncep_figure(&row, row.ncep.dump_type))
            is_satellite = kind.startswith("satellite")
        if subset == 0 or not message.compressed:
            find_places(&row, &places)
            satellite = first_index(&row, SATELLITE_IDENTIFIER) if is_satellite else -1
        if not is_satellite:
            platform, last_number = find_platform(message, &row, &places, &travels), -2
            if by_type is not None and platform is not None:  # NCEP has one element for every sort of identifier.
                travels = kind != "land" and not platform.isdigit()
        else:
            number = whole_number(&row, satellite)
            if number != last_number:
                last_number, platform = number, str(number) if number > 0 else None
        level = first_level(&row) if has_level else -1
        height = None if level < 0 else as_double(value_at(&row, level), row.slots[level].scale)
        if by_type is not None and has_level and is_prepbufr(&row):
            level = first_index(&row, row.ncep.pressure)
            height = None if level < 0 or value_at(&row, level) == MISSING else rounded(number_at(message, &row, level) * 100)
        fields = (
            kind,
            platform,
            <object>seconds_since_1970(when) if find_time(message, &row, &places, when) else None,
            angle_to_python(&row, places.index[PLACE_LATITUDE], 90),
            angle_to_python(&row, places.index[PLACE_LONGITUDE], 180),
            height,
            <bint>(stays and platform is not None and not travels),
            is_nil(&row),
        )
        reports.append(new(report_type, fields))
    return reports
