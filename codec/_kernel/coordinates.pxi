# The walk over a subset that gives each measured value the coordinates in force.
#
# An element of classes 1 to 9 holds until it is stated again (regulation 94.5.3.3), also past the end of a
# replication. Each subset starts afresh (94.5.3.9). The exceptions here name the messages that need them.

cdef enum:
    SATELLITE_WINDS = 5  # a data category
    TYPE_OF_STATION = 2001
    BEARING = 5021
    BAROMETER_HEIGHT = 7031
    IMPACT_PARAMETER = 7040
    STATISTIC = 8023
    SCOPES = 11

# In degrees, about a kilometre: a sonde that loses its fix sooner is placed like one that never had any.
cdef double MIN_DISPLACEMENT = 0.01
# The coordinates that may end with a replication: time offsets, and levels of every kind.
cdef uint32_t[SCOPES] SCOPED = [
    AXIS_TIME, AXIS_PRESSURE, AXIS_HEIGHT, 7003, HEIGHT_ABOVE_STATION, 7008, IMPACT_PARAMETER, 7061, 7062, 7063, 7065
]
cdef str FROM_LAUNCH = "the time increments would add up to more than an ascent lasts, and were read as times since launch"
cdef NativeElement NO_ELEMENT = NativeElement()
NO_ELEMENT.date_part = NO_ELEMENT.offset_unit = NO_UNIT


cdef struct Observation:
    uint32_t index  # of the value
    uint32_t place, time, qualifiers  # ids in the walk's tables
    uint32_t profile  # 0 outside a profile, else a number for each of its passes


cdef struct Replication:
    bint is_profile
    size_t measured  # how many measured values had passed at its start
    uint32_t outer_pass
    Number latitude, longitude  # in force at its start, as is the bearing
    Qualifier bearing  # Its descriptor is 0 if there was none.


cdef inline int scope_of(uint32_t code) noexcept:
    cdef int scope
    for scope in range(SCOPES):
        if SCOPED[scope] == code:
            return scope
    return -1


cdef inline bint is_geopotential(uint32_t code) noexcept:
    return code in (10003, 10008, 10009)


cdef inline bint is_depth(uint32_t code) noexcept:
    return code in (7061, 7062, 7063, 7065)


cdef inline bint is_other_level(uint32_t code) noexcept:
    """Whether this is a vertical coordinate that is listed as a qualifier."""
    return is_class(code, 7) and scope_of(code) > scope_of(AXIS_HEIGHT)


cdef inline bint may_be_range(uint32_t code) noexcept:
    """Two of these in a row bound a layer or a sector (94.5.3.4). Of two sensor heights, the first ends the group before."""
    return code in (BEARING, 7021) or (is_other_level(code) and code != 7063)


@cython.final
@cython.no_gc
cdef class CoordinateWalk:
    """The measured values of one subset at a time, each with ids in small tables of places, times and qualifiers.

    `run` fills the tables. An id changes only when its content may have. A profile, here, is any replication other
    than an optional part (factor 031000).
    """

    cdef const Observation* observations
    cdef size_t count
    cdef const Place* places
    cdef const When* times
    cdef const QualifierSet* qualifier_sets
    cdef const Qualifier* qualifiers
    cdef list stations
    cdef readonly str warning
    cdef Shape shape
    cdef Row row

    cdef frozenset wanted
    cdef bint with_missing
    cdef Vector found
    cdef TimeState time
    cdef PlaceState place
    cdef Qualifiers others
    cdef Increments increments
    cdef bint at_surface, is_satellite_wind
    cdef size_t position  # in the shape's order
    cdef size_t measured  # how many measured values have passed, missing ones included
    cdef Py_ssize_t measured_at_date, measured_at_level
    cdef NativeElement previous  # the element before this one, unless a replication has opened or closed since
    cdef Vector replications  # those that are open
    cdef uint32_t profiles, passes, current_pass
    cdef int[SCOPES] depths  # for each of SCOPED, how many replications were open when it was stated, or -1
    cdef uint32_t left_behind  # a bit for the last level of each profile that has ended; it holds until any level is stated
    cdef bint[3] has_moved  # whether a sonde is known to have left its launch in latitude, in longitude and in time
    cdef bint is_standard_level, is_prepbufr
    cdef Sighting report  # of PREPBUFR
    cdef int from_launch  # what `counts_from_launch` said, or -1 before it is asked
    cdef uint32_t layer, layer_axis  # the descriptor of a pressure or height that is among the qualifiers, or 0

    def __init__(
        self, NativeMessage message, NativeElementCache elements, frozenset wanted not None=frozenset(), bint with_missing=False
    ):
        self.wanted, self.with_missing = wanted, with_missing
        self.shape = Shape(None, None, frozenset(), <size_t>-1)
        self.time, self.place, self.others = TimeState(), PlaceState(), Qualifiers()
        self.increments = Increments(self.shape, self.time, self.place, self.others)
        if message is not None:
            self.start(message, elements)

    def __dealloc__(self):
        release(&self.found)
        release(&self.replications)

    cdef int start(self, NativeMessage message, NativeElementCache elements) except -1:
        """Go on to another message. This is cheaper than to make another walk."""
        self.shape.start(message, elements)
        self.at_surface, self.is_satellite_wind = message.category in (0, 1), message.category == SATELLITE_WINDS
        return 0

    cdef int run(self, Py_ssize_t subset) except -1:
        cdef int index
        self.start_subset(subset)
        while self.position < self.shape.length:
            index = self.shape.order[self.position]
            if index >= 0:
                self.take_value(index, <NativeElement>self.shape.nodes[index].element)
            else:
                self.take_mark(index)
            self.position += 1
        self.observations, self.count = <Observation*>self.found.data, self.found.size // sizeof(Observation)
        self.places, self.stations, self.times = <Place*>self.place.table.data, self.place.stations, <When*>self.time.table.data
        self.qualifier_sets, self.qualifiers = <QualifierSet*>self.others.sets.data, <Qualifier*>self.others.members.data
        return 0

    cdef double qualifier(self, uint32_t set_id, uint32_t descriptor) noexcept:
        """The number that a set has for a descriptor, or NaN. Of a range, it is the last bound."""
        cdef QualifierSet listed = self.qualifier_sets[set_id]
        cdef Vector members = Vector(<char*>(self.qualifiers + listed.first), listed.count * sizeof(Qualifier), 0)
        cdef const Qualifier* found = find_qualifier(&members, descriptor)
        return NAN if found == NULL else found.number

    cdef int start_subset(self, Py_ssize_t subset) except -1:
        self.count = 0
        self.shape.read(subset)
        self.row = self.shape.row
        self.time.start(self.shape.message, self.at_surface)
        self.place.start(self.shape.message, &self.row)
        self.others.start()
        self.increments.start()
        self.found.size = self.replications.size = self.position = self.measured = 0
        self.profiles = self.passes = self.current_pass = self.left_behind = self.layer = self.layer_axis = 0
        self.measured_at_date = self.measured_at_level = self.from_launch = -1
        self.previous, self.warning, self.is_standard_level = NO_ELEMENT, None, False
        memset(self.depths, -1, sizeof(self.depths))
        memset(self.has_moved, 0, sizeof(self.has_moved))
        self.is_prepbufr = is_prepbufr(&self.row)
        if self.is_prepbufr:
            self.report = find_sighting(self.shape, 0, Sighting(-1, -1, -1, -1))
            state_sighting(self.shape, self.report, self.time, self.place)
        return 0

    cdef inline double number(self, size_t index) except? -1:
        return number_at(self.shape.message, &self.row, index)

    cdef inline int take_value(self, size_t index, NativeElement element) except -1:
        cdef int role = element.role
        if role == ROLE_IGNORED or (self.is_prepbufr and locates_in_prepbufr(self.row.ncep, element.code)):
            return 0
        if self.increments.pending.size and role != ROLE_INCREMENT:
            self.end_increments(element.code)
        if role == ROLE_MEASURED or (role == ROLE_COUNT and self.previous.says_what_is_counted):
            self.take_measured(index, element)
        elif role in (ROLE_QUALIFIER, ROLE_COUNT):
            self.take_qualifier(index, element.code)
        elif role == ROLE_IDENTITY:
            if not self.place.state_identifier(&self.row, index):
                state_or_cancel(self.others, self.shape, index)
        elif role == ROLE_NEXT_ONLY:
            if value_at(&self.row, index) != MISSING:
                self.others.state_for_next(as_qualifier(self.shape, index))
        elif role == ROLE_DATE:
            self.time.state_date(element.date_part, self.number(index), self.previous)
            self.measured_at_date = self.measured
        elif role == ROLE_OFFSET:
            self.take_offset(index, element)
        elif role == ROLE_INCREMENT:
            push(&self.increments.pending, index)
        elif role == ROLE_POSITION:
            self.take_position(index, element.axis)
        elif role == ROLE_DRIFT:
            self.take_drift(index, element.axis)
        else:
            self.take_level(index, element)
        self.previous = element
        return 0

    cdef inline int take_measured(self, size_t index, NativeElement element) except -1:
        cdef bint is_there = value_at(&self.row, index) != MISSING
        if not self.time.is_settled:
            self.time.settle(element)
        if is_there and is_geopotential(element.code):
            self.take_drift_after()
        if (is_there or self.with_missing) and is_wanted(element, self.wanted):
            self.observe(index, element)
        self.measured += 1
        self.others.pass_value()
        if self.is_standard_level and is_geopotential(element.code):
            self.place.leave_level(AXIS_PRESSURE)
        self.is_standard_level = False
        return 0

    cdef int observe(self, size_t index, NativeElement element) except -1:
        cdef Qualifier unresolved
        if not self.others.is_listed(self.time.unresolved):
            if self.time.unresolved >= 0:
                unresolved = as_qualifier(self.shape, self.time.unresolved)
            self.others.list_all(&unresolved if self.time.unresolved >= 0 else NULL)
        cdef uint32_t place = self.place.where(), time = self.time.when(element)
        (<Observation*>extend(&self.found, sizeof(Observation)))[0] = Observation(
            index, place, time, self.others.known, self.current_pass
        )
        return 0

    cdef int take_qualifier(self, size_t index, uint32_t code) except -1:
        cdef Number first = self.others.number(code) if code == self.previous.code and may_be_range(code) else NO_NUMBER
        cdef bint is_there = value_at(&self.row, index) != MISSING
        if is_other_level(code):
            self.enter_level(code)
        if is_there and not isnan(first.value):
            self.others.state_range(first, as_qualifier(self.shape, index))
        else:
            state_or_cancel(self.others, self.shape, index)
        if code == SIGNIFICANCE_OF_TIME:
            self.time.state_significance(as_figure(self.number(index)), self.measured_at_date == <Py_ssize_t>self.measured)
            self.measured_at_date = -1
        elif code == STATISTIC:
            self.time.state_statistic(is_there)
        elif code == TYPE_OF_STATION:
            self.time.is_observed = True  # Some senders of SYNOP leave the flag of section 3 unset.
        return 0

    # Time and position

    cdef int take_offset(self, size_t index, NativeElement element) except -1:
        cdef Offset offset = Offset(Length(self.number(index), element.offset_unit), element.code, index)
        cdef bint continues = self.previous.offset_unit != NO_UNIT
        if element.code == LONG_OFFSET and not continues:
            if self.is_satellite_wind and self.previous.date_part != NO_UNIT:
                # In satellite winds this is the span of the images, which lie on both sides of the time.
                self.time.pass_on(offset)
                return 0
            offset.length.amount = self.displacement(AXIS_TIME, offset.length.amount)
        self.time.state_offset(offset, continues)
        self.depths[scope_of(AXIS_TIME)] = self.depth()
        return 0

    cdef int end_increments(self, uint32_t following) except -1:
        """In an ozone sounding (309030, D09030) the increment is the time since launch, and is not summed."""
        cdef uint32_t index = numbers(&self.increments.pending)[count_numbers(&self.increments.pending) - 1]
        cdef int unit = self.shape.element(index).increment_unit
        if unit != NO_UNIT and (following == OZONE_SIGNIFICANCE or self.is_from_launch()):
            pop(&self.increments.pending)
            self.time.displace(Length(self.displacement(AXIS_TIME, self.number(index)), unit))
            self.depths[scope_of(AXIS_TIME)] = self.depth()
        return self.increments.add_pending()

    cdef bint is_from_launch(self) except -1:
        if not self.profiles or self.at_surface:
            return False
        if self.from_launch < 0:
            self.from_launch = counts_from_launch(self.shape)
            self.warning = FROM_LAUNCH if self.from_launch else None
        return self.from_launch

    cdef int take_position(self, size_t index, uint32_t axis) except -1:
        self.place.state_position(axis, stated_angle(&self.row, index, axis))
        return 0

    cdef int take_drift(self, size_t index, uint32_t axis) except -1:
        cdef double amount = self.displacement(axis, self.number(index))
        self.place.state_drift(axis, 0 if isnan(amount) else amount)
        return 0

    cdef int take_drift_after(self) except -1:
        """Read ahead: a TEMP level (303054) states its drift after the height that the drift also moves."""
        cdef size_t end = min(self.position + 3, self.shape.length)
        cdef int index
        while self.position + 1 < end:
            index = self.shape.order[self.position + 1]
            if index < 0 or self.shape.element(index).role != ROLE_DRIFT:
                break
            self.take_drift(index, self.shape.element(index).axis)
            self.position += 1
        return 0

    cdef double displacement(self, uint32_t axis, double amount) noexcept:
        """A missing displacement counts as zero until the sonde has moved. After that it is unknown: infinite."""
        cdef bint* has_moved = &self.has_moved[2 if axis == AXIS_TIME else place_of_axis(axis)]
        has_moved[0] |= fabs(amount) >= MIN_DISPLACEMENT
        return INFINITY if isnan(amount) and self.profiles and has_moved[0] else amount

    # Levels

    cdef int take_level(self, size_t index, NativeElement element) except -1:
        cdef Number level = stated_number(self.shape, index)
        if self.layer:
            self.others.cancel(self.layer)
            self.layer = self.layer_axis = 0
        if element.code == AXIS_HEIGHT and self.previous.code == BAROMETER_HEIGHT:
            # This is a sonde's height at release, which is no level.
            self.layer = self.layer_axis = AXIS_HEIGHT
            return state_or_cancel(self.others, self.shape, index)
        cdef Number first = self.place.get(element.axis) if element.code == self.previous.code else NO_NUMBER
        self.enter_level(element.axis)
        if not isnan(first.value) and not isnan(level.value):
            self.others.state_range(first, as_qualifier(self.shape, index))
            self.layer, self.layer_axis = element.code, element.axis
        self.place.state_level(element.axis, level, element.code, self.measured_at_level == <Py_ssize_t>self.measured)
        self.measured_at_level = self.measured
        # In SYNOP (302031), a high station gives the height of a standard level among its pressures. Only that
        # height is at the level; the values after it are at the station again.
        self.is_standard_level = not self.profiles and is_class(self.previous.code, 10)
        return 0

    cdef void enter_level(self, uint32_t code) noexcept:
        cdef int scope
        if self.left_behind:
            for scope in range(SCOPES):
                if self.left_behind & 1 << scope:
                    self.leave_level(SCOPED[scope])
            self.left_behind = 0
        self.depths[scope_of(code)] = self.depth()

    cdef void leave_level(self, uint32_t code) noexcept:
        self.place.leave_level(code)
        self.others.cancel(self.layer if self.layer_axis == code else code)

    # Replications

    cdef inline int depth(self) noexcept:
        return self.replications.size // sizeof(Replication)

    cdef inline Replication* innermost(self) noexcept:
        return <Replication*>(self.replications.data + self.replications.size) - 1

    cdef int take_mark(self, int mark) except -1:
        cdef Sighting level
        self.measured_at_level = -1
        if self.increments.pending.size and mark in (ORDER_PASS, ORDER_CLOSE):
            self.end_increments(0)
        if self.is_prepbufr and mark in (ORDER_PASS, ORDER_CLOSE) and self.depth() == 1 and self.innermost().is_profile:
            level = find_sighting(self.shape, self.position + 1, self.report) if mark == ORDER_PASS else self.report
            state_sighting(self.shape, level, self.time, self.place)
        if mark == ORDER_PASS:
            if self.innermost().is_profile:
                self.current_pass = self.passes = self.passes + 1
            return self.increments.start_pass()
        self.previous = NO_ELEMENT
        if mark == ORDER_CLOSE:
            self.increments.leave_replication()
            return self.leave_replication()
        self.increments.enter_replication()
        return self.enter_replication(mark == ORDER_OPEN)

    cdef int enter_replication(self, bint is_profile) except -1:
        cdef Replication* entered = <Replication*>extend(&self.replications, sizeof(Replication))
        cdef const Qualifier* bearing = self.others.find(BEARING)
        entered.is_profile, entered.measured, entered.outer_pass = is_profile, self.measured, self.current_pass
        entered.latitude, entered.longitude = self.place.get(AXIS_LATITUDE), self.place.get(AXIS_LONGITUDE)
        entered.bearing.descriptor = 0
        if bearing != NULL:
            entered.bearing = bearing[0]
        self.profiles += is_profile
        return 0

    cdef int leave_replication(self) except -1:
        cdef Replication left = self.innermost()[0]
        cdef int scope, depth = self.depth()
        cdef bint has_values = self.measured > left.measured
        self.replications.size -= sizeof(Replication)
        self.profiles -= left.is_profile
        self.current_pass = left.outer_pass
        if depth == 1 and (self.depths[scope_of(IMPACT_PARAMETER)] == 1 or self.left_behind & 1 << scope_of(IMPACT_PARAMETER)):
            self.return_to_occultation_point(&left)
        for scope in range(SCOPES):
            if self.depths[scope] != depth:
                continue
            self.depths[scope] = depth - 1
            if SCOPED[scope] == AXIS_TIME and has_values:
                self.time.leave_group()
            elif has_values and left.is_profile:
                self.depths[scope] = -1
                if is_depth(SCOPED[scope]):  # No template cancels a depth before it goes on to the air.
                    self.leave_level(SCOPED[scope])
                else:
                    self.left_behind |= 1 << scope
        return 0

    cdef int return_to_occultation_point(self, const Replication* left) except -1:
        """In a radio occultation (310026), each bending angle has a position and a bearing that end with its profile."""
        self.place.state_position(AXIS_LATITUDE, left.latitude)
        self.place.state_position(AXIS_LONGITUDE, left.longitude)
        if left.bearing.descriptor:
            return self.others.state(left.bearing)
        self.others.cancel(BEARING)
        return 0

    def listed(self, Py_ssize_t subset):
        self.run(subset)
        return [self.to_python(self.observations[each]) for each in range(self.count)]

    cdef tuple to_python(self, Observation found):
        cdef Place place = self.places[found.place]
        cdef When when = self.times[found.time]
        cdef QualifierSet listed = self.qualifier_sets[found.qualifiers]
        cdef const Qualifier* members = self.qualifiers + listed.first
        where = [None if isnan(number) else number for number in (place.latitude, place.longitude, place.pressure, place.height)]
        return (
            found.index,
            (*self.stations[place.station], *where),
            (None if when.time == MISSING else when.time, None if when.start == MISSING else when.start),
            [(members[each].descriptor, members[each].number) for each in range(listed.count)],
        )
