# The coordinates of NCEP's PREPBUFR. A report states its position and its hours from the cycle. Each level of a
# profile states its pressure, and after its values it may state where and when the balloon was.

cdef struct Sighting:  # the indexes of the values that locate a report or a level, or -1
    int latitude, longitude, hours, pressure


cdef inline bint is_prepbufr(const Row* row) noexcept:
    return row.ncep != NULL and row.ncep.hours != 0


cdef inline bint locates_in_prepbufr(const Ncep* ncep, uint32_t code) noexcept:
    return code in (
        ncep.latitude, ncep.longitude, ncep.hours, ncep.level_latitude, ncep.level_longitude, ncep.level_hours, ncep.pressure
    )


cdef Sighting find_sighting(Shape shape, size_t position, Sighting outer) noexcept:
    """Read ahead from `position` to the end of its pass, but not into profiles of levels. `outer` fills the gaps.

    A value that NCEP has corrected is a stack of events with the newest on top, so the first of each sort counts.
    """
    cdef const Row* row = &shape.row
    cdef Sighting found = Sighting(-1, -1, -1, -1)
    cdef int index, depth = 0
    cdef bint is_report = position == 0, in_profile = False
    cdef uint32_t code
    for position in range(position, shape.length):
        index = shape.order[position]
        if index < 0:
            if depth == 0 and index in (ORDER_PASS, ORDER_CLOSE):
                break
            if depth == 0:
                in_profile = is_report and index == ORDER_OPEN
            depth += -1 if index == ORDER_CLOSE else index != ORDER_PASS
        elif not (depth and in_profile) and value_at(row, index) != MISSING:
            code = row.slots[index].descriptor
            if found.latitude < 0 and code in (row.ncep.latitude, row.ncep.level_latitude):
                found.latitude = index
            elif found.longitude < 0 and code in (row.ncep.longitude, row.ncep.level_longitude):
                found.longitude = index
            elif found.hours < 0 and code in (row.ncep.hours, row.ncep.level_hours):
                found.hours = index
            elif found.pressure < 0 and code == row.ncep.pressure:
                found.pressure = index
    if found.latitude < 0 or found.longitude < 0:
        found.latitude, found.longitude = outer.latitude, outer.longitude
    found.hours = outer.hours if found.hours < 0 else found.hours
    found.pressure = outer.pressure if found.pressure < 0 else found.pressure
    return found


cdef int state_sighting(Shape shape, Sighting sighting, TimeState time, PlaceState place) except -1:
    cdef int[6] when
    cdef int part
    cdef double hectopascals = NAN if sighting.pressure < 0 else number_at(shape.message, &shape.row, sighting.pressure)
    cdef bint has_time = sighting.hours >= 0 and find_time_from_cycle(shape.message, &shape.row, sighting.hours, when)
    place.state_position(AXIS_LATITUDE, stated_angle(&shape.row, sighting.latitude, AXIS_LATITUDE))
    place.state_position(AXIS_LONGITUDE, stated_angle(&shape.row, sighting.longitude, AXIS_LONGITUDE))
    place.state_level(AXIS_PRESSURE, Number(rounded(hectopascals * 100), False), 0, False)
    for part in range(6):
        time.date.part[part] = when[part] if has_time else NAN
    time.has_hour = True
    time.changed()
    return 0
