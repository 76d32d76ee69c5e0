# The increments of time, position and height, which are added to their coordinates.

cdef enum:
    SATELLITE = 1007
    HEIGHT_ABOVE_STATION = 7006
    GROUND_HEIGHT = 7030
    STATION_HEIGHT = 7001


cdef inline Number stated_number(Shape shape, size_t index) except *:
    return Number(number_at(shape.message, &shape.row, index), shape.row.slots[index].scale > 0)


cdef inline Qualifier as_qualifier(Shape shape, size_t index) except *:
    cdef const Slot* slot = &shape.row.slots[index]
    return Qualifier(slot.descriptor, index, number_at(shape.message, &shape.row, index), False, slot.scale > 0, False)


cdef inline int state_or_cancel(Qualifiers qualifiers, Shape shape, size_t index) except -1:
    """A missing value cancels a qualifier, as the SYNOP templates do with class 8 and with 007032."""
    if value_at(&shape.row, index) != MISSING:
        return qualifiers.state(as_qualifier(shape, index))
    qualifiers.cancel(shape.row.slots[index].descriptor)
    return 0


@cython.final
@cython.no_gc
cdef class Increments:
    """The increments of a subset, each known by the index of its value.

    An increment directly before a replication is added on every pass, the first included (regulation 94.5.4.3).
    Any other increment is added once.
    """

    cdef Shape shape
    cdef TimeState times
    cdef PlaceState place
    cdef Qualifiers qualifiers
    cdef Vector pending  # the increments just read, which may yet turn out to stand before a replication
    cdef Vector steps  # the increments to add on every pass of the open replications
    cdef Vector starts  # for each open replication, where its own steps start
    cdef int time_lost_in  # how many replications were open when a step of time was missing, or -1

    def __init__(self, Shape shape, TimeState times, PlaceState place, Qualifiers qualifiers):
        self.shape, self.times, self.place, self.qualifiers = shape, times, place, qualifiers

    def __dealloc__(self):
        release(&self.pending)
        release(&self.steps)
        release(&self.starts)

    cdef void start(self) noexcept:
        self.pending.size = self.steps.size = self.starts.size = 0
        self.time_lost_in = -1

    cdef inline int add_pending(self) except -1:
        cdef size_t each
        for each in range(count_numbers(&self.pending)):
            self.add_one(numbers(&self.pending)[each])
        self.pending.size = 0
        return 0

    cdef int enter_replication(self) except -1:
        """Of two increments of one coordinate and unit, the first is added once (tide gauges, D06025)."""
        cdef size_t each, step, first = count_numbers(&self.steps)
        cdef uint32_t index
        push(&self.starts, first)
        for each in range(count_numbers(&self.pending)):
            index = numbers(&self.pending)[each]
            for step in range(first, count_numbers(&self.steps)):
                if self.are_alike(numbers(&self.steps)[step], index):
                    self.add_one(numbers(&self.steps)[step])
                    numbers(&self.steps)[step] = index
                    break
            else:
                push(&self.steps, index)
        self.pending.size = 0
        return 0

    cdef bint are_alike(self, size_t one, size_t other) except -1:
        cdef NativeElement first = self.shape.element(one), second = self.shape.element(other)
        return first.axis == second.axis and first.unit == second.unit

    cdef inline int start_pass(self) except -1:
        cdef size_t step
        self.add_pending()
        for step in range(numbers(&self.starts)[count_numbers(&self.starts) - 1], count_numbers(&self.steps)):
            self.add_one(numbers(&self.steps)[step])
        return 0

    cdef int leave_replication(self) except -1:
        """A series whose step is missing has no times, but that does not spoil the rest of the report."""
        self.add_pending()
        if self.time_lost_in == <int>count_numbers(&self.starts):
            self.time_lost_in = -1
            self.times.find_again()
        self.steps.size = pop(&self.starts) * sizeof(uint32_t)
        return 0

    cdef int add_one(self, size_t index) except -1:
        cdef NativeElement element = self.shape.element(index)
        cdef Number amount = stated_number(self.shape, index), stepped
        cdef uint32_t axis = element.axis
        if axis == AXIS_TIME:
            self.add_time(Length(amount.value, element.increment_unit))
            return 0
        if axis == AXIS_HEIGHT and not self.place.has(AXIS_HEIGHT):
            axis = self.base_of_height()
        if self.place.has(axis):
            self.place.put(axis, sum_of(self.place.get(axis), amount))
        elif isnan(self.qualifiers.number(axis).value):
            state_or_cancel(self.qualifiers, self.shape, index)  # With no coordinate to add to, it is a qualifier.
        elif isnan(amount.value):
            self.qualifiers.cancel(axis)
        else:
            stepped = sum_of(self.qualifiers.number(axis), amount)
            self.qualifiers.state(Qualifier(axis, self.qualifiers.find(axis).index, stepped.value, True, stepped.is_decimal, False))
        return 0

    cdef void add_time(self, Length length) noexcept:
        if isnan(length.amount):
            if not self.starts.size:
                return  # A missing increment outside a series is ignored: the stated time stands.
            if not self.times.is_lost:
                self.time_lost_in = count_numbers(&self.starts)
        self.times.increment(length)

    cdef uint32_t base_of_height(self) noexcept:
        if self.qualifiers.find(HEIGHT_ABOVE_STATION):
            return HEIGHT_ABOVE_STATION
        cdef uint32_t base = STATION_HEIGHT if isnan(self.qualifiers.number(GROUND_HEIGHT).value) else GROUND_HEIGHT
        cdef Number height = self.qualifiers.number(base)
        if not isnan(height.value) and not self.qualifiers.find(SATELLITE):
            self.place.state_level(AXIS_HEIGHT, height, base, False)
        return AXIS_HEIGHT


cdef enum:
    SOUNDINGS = 2  # a data category
    OZONE_SIGNIFICANCE = 8006
    MAX_ASCENT_SECONDS = 12 * 3600


cdef inline bint is_step_of_level(Shape shape, size_t position) noexcept:
    """Whether the order has a time increment here that a value follows, and not a replication."""
    cdef int index = shape.order[position]
    if index < 0 or shape.element(index).role != ROLE_INCREMENT or shape.element(index).increment_unit < HOUR:
        return False
    return position + 1 < shape.length and shape.order[position + 1] not in (ORDER_OPEN, ORDER_OPEN_OPTION)


cdef bint counts_from_launch(Shape shape) except -1:
    """Whether the time increments of a sounding's levels are really the times since launch.

    Some senders put those in an increment. They then grow from level to level, and add up to more than any ascent lasts.
    """
    cdef double seconds, last = NAN, total = 0, longest = 0
    cdef int index, depth = 0, rises = 0, falls = 0
    cdef bint has_levels = shape.message.category == SOUNDINGS
    cdef size_t position
    for position in range(shape.length):
        index = shape.order[position]
        if index < 0:
            depth += -1 if index == ORDER_CLOSE else index != ORDER_PASS
        elif depth and is_step_of_level(shape, position):
            seconds = number_at(shape.message, &shape.row, index) * SECONDS_IN[shape.element(index).increment_unit]
            if not isnan(seconds):
                rises, falls = rises + (seconds > last), falls + (seconds < last)
                last, total, longest = seconds, total + seconds, max(longest, seconds)
        elif depth:
            has_levels |= is_class(shape.element(index).code, 7)
    # Fast levels share a minute, so the times need not change at every level. True steps go up as often as down.
    cdef bint run_one_way = max(rises, falls) > 4 * min(rises, falls) + 2
    return has_levels and run_one_way and longest <= MAX_ASCENT_SECONDS < total
