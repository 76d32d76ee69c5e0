# The time in force: a date, moved by increments and displacements, and the period that ends at it.
#
# An amount that is missing is NaN. One that should be there but is not known is infinite, which makes the time null.

cdef enum:  # figures of 008021, time significance
    TIME_SERIES = 1
    AVERAGED = 2
    FIRST_GUESS = 27

cdef enum:
    LONG_OFFSET = 4086
    WIND_CLASS = 11

cdef int64_t MICROSECONDS = 1000000
cdef int64_t DAY_MICROSECONDS = 86400 * MICROSECONDS
cdef int64_t FIRST_MOMENT = -719162 * DAY_MICROSECONDS, END_OF_MOMENTS = 2932897 * DAY_MICROSECONDS  # years 1 to 9999
cdef double[6] SECONDS_IN = [0, 0, 86400, 3600, 60, 1]


cdef struct Length:
    double amount
    int unit  # YEAR to SECOND


cdef struct When:  # in microseconds since 1970, or MISSING
    int64_t time
    int64_t start  # of the period that ends at the time


cdef struct Date:
    double[6] part  # YEAR to SECOND


cdef struct Offset:  # an element that Table B calls "time period or displacement"
    Length length
    uint32_t descriptor, index


cdef Length NO_LENGTH = Length(NAN, SECOND)


cdef inline bint is_forecast_period(int significance) noexcept:
    return significance in (6, 7, 14, 15)


cdef inline bint is_over_a_period(int significance) noexcept:
    return significance in (AVERAGED, 3, 8, 10, 11, 23) or is_forecast_period(significance)


cdef inline bint is_forecast(int significance) noexcept:
    return significance in (4, 5, 12, 13)


cdef inline bint is_short_offset(uint32_t descriptor) noexcept:
    return descriptor in (4073, 4074, 4075)


cdef inline bint is_state(uint32_t descriptor) noexcept:
    """Pressure, temperature, humidity and the sea are read at an instant, unless a qualifier says otherwise."""
    return descriptor // 1000 in (10, 12, 22) or descriptor in (13001, 13002, 13003, 13009)


cdef inline bint is_some(double amount) noexcept:
    return amount != 0 and not isnan(amount)


cdef inline int as_figure(double number) noexcept:
    """A code figure or a part of a date. -1 stands for one that is missing or far out of range."""
    return <int>number if 0 <= number < 1e9 else -1


cdef int64_t days_since_1970(int year, int month, int day) noexcept:
    # The year is counted from March, so that the leap day comes last.
    year -= month <= 2
    return year * 365 + year // 4 - year // 100 + year // 400 + (153 * ((month + 9) % 12) + 2) // 5 + day - 719469


cdef int64_t split_moment(int64_t moment, int* date) noexcept:
    """Set the year, month and day in `date`, and return the microseconds since midnight."""
    cdef int days = (moment - FIRST_MOMENT) // DAY_MICROSECONDS + 306  # since March of the year 0
    cdef int in_era = days % 146097  # The calendar repeats after 400 years.
    cdef int year = (in_era - in_era // 1460 + in_era // 36524 - in_era // 146096) // 365
    cdef int in_year = in_era - (365 * year + year // 4 - year // 100), month = (5 * in_year + 2) // 153
    date[YEAR] = days // 146097 * 400 + year + (month >= 10)
    date[MONTH] = (month + 2) % 12 + 1
    date[DAY] = in_year - (153 * month + 2) // 5 + 1
    return (moment - FIRST_MOMENT) % DAY_MICROSECONDS


cdef int64_t to_moment(NativeMessage message, const Date* date) except? -1:
    cdef int[6] when
    cdef int part
    cdef double second = 0 if isnan(date.part[SECOND]) else date.part[SECOND]
    for part in range(6):
        when[part] = as_figure(date.part[part])
    if not (0 <= second < 60 and mend_time(message, when)):
        return MISSING
    cdef int64_t minutes = days_since_1970(when[YEAR], when[MONTH], when[DAY]) * 1440 + when[HOUR] * 60 + when[MINUTE]
    return minutes * 60 * MICROSECONDS + llrint(second * MICROSECONDS)


cdef int64_t moved(int64_t moment, Length length) noexcept:
    cdef int[3] date
    cdef int64_t since_midnight, months
    if moment == MISSING or not is_some(length.amount):
        return moment
    if length.unit > MONTH:
        if not fabs(length.amount * SECONDS_IN[length.unit]) < 1e12:
            return MISSING
        moment += llrint(length.amount * SECONDS_IN[length.unit] * MICROSECONDS)
        return moment if FIRST_MOMENT <= moment < END_OF_MOMENTS else MISSING
    if not fabs(length.amount) < 1e6:
        return MISSING
    since_midnight = split_moment(moment, date)
    months = date[YEAR] * 12 + date[MONTH] - 1 + <int64_t>(length.amount * (12 if length.unit == YEAR else 1))
    if not 12 <= months < 120000:
        return MISSING
    cdef int year = months // 12, month = months % 12 + 1
    return days_since_1970(year, month, min(date[DAY], days_in(year, month))) * DAY_MICROSECONDS + since_midnight


cdef When between(int64_t first, int64_t last) noexcept:
    """The period between two moments. Without the first, it is an instant."""
    if last == MISSING or first == MISSING or first == last:
        return When(last, MISSING)
    return When(max(first, last), min(first, last))


@cython.final
@cython.no_gc
cdef class TimeState:
    """The time and the period in force at one point of a subset.

    It is given the values of class 4 in order. The measured value after an offset decides whether the offset is a
    period or a displacement.
    """

    cdef NativeMessage message
    cdef Vector table  # a When for each time that was asked for
    cdef int instant, in_period, in_own_hours, own_hours  # ids in the table that still hold, or -1
    cdef bint at_surface, is_observed, has_statistic, is_settled
    cdef bint is_lost  # An increment was missing, so the time is unknown.
    cdef int unresolved  # the index of an offset that may run either way from the time and is only passed on, or -1
    cdef int significance
    cdef Date date, date_before, first_stated
    cdef int stated_parts  # a bit for each part in `first_stated`
    cdef bint has_hour, is_range
    cdef Length[6] increments  # their sum in each unit
    cdef int increment_count
    cdef Offset[2] offsets
    cdef int offset_count
    cdef Length displacement, period_start, period_end
    cdef bint has_period, covers_all, covers_wind_only

    def __dealloc__(self):
        release(&self.table)

    cdef void start(self, NativeMessage message, bint at_surface) noexcept:
        cdef int part
        self.message, self.at_surface, self.is_observed = message, at_surface, message.observed
        self.table.size = self.stated_parts = self.increment_count = 0
        self.has_statistic = self.is_lost = self.has_hour = self.is_range = self.covers_all = self.covers_wind_only = False
        self.significance = -1
        for part in range(6):
            self.date.part[part] = NAN
        self.date_before = self.date
        self.drop_offsets()

    cdef inline void changed(self) noexcept:
        self.instant = self.in_period = self.in_own_hours = -1

    cdef void state_date(self, int part, double value, NativeElement previous) noexcept:
        """A part stated twice in one date gives a range (94.5.3.4), such as a CLIMAT normal's years."""
        cdef double days = NAN
        if previous.date_part == NO_UNIT:
            # Daily climate reports give a displacement in days, and then the time on that day.
            if part == HOUR and previous.offset_unit == DAY and self.offset_count:
                days = self.offsets[self.offset_count - 1].length.amount
            self.displace(Length(days, DAY))
            self.date_before = self.date
            self.stated_parts = self.increment_count = 0
            self.is_range = self.is_lost = False
        if self.stated_parts & 1 << part:
            self.is_range = True
        else:
            self.stated_parts |= 1 << part
            self.first_stated.part[part] = value
        if part == HOUR:
            self.date.part[MINUTE] = self.date.part[SECOND] = 0
            self.has_hour = True
        self.date.part[part] = value
        self.changed()

    cdef void state_offset(self, Offset offset, bint continues) noexcept:
        # A missing offset cancels the period, so it is never the first of a pair.
        cdef bint is_second = continues and self.offset_count and not isnan(self.offsets[self.offset_count - 1].length.amount)
        if is_second:
            self.offsets[0] = self.offsets[self.offset_count - 1]
        self.drop_offsets()
        self.offsets[is_second] = offset
        self.offset_count = 1 + is_second
        self.is_settled = False

    cdef void displace(self, Length length) noexcept:
        self.drop_offsets()
        self.displacement = length

    cdef void pass_on(self, Offset offset) noexcept:
        self.drop_offsets()
        if not isnan(offset.length.amount):
            self.unresolved = offset.index

    cdef void increment(self, Length length) noexcept:
        cdef int each
        self.changed()
        if isnan(length.amount):
            self.is_lost = True
            return
        for each in range(self.increment_count):
            if self.increments[each].unit == length.unit:
                self.increments[each].amount += length.amount
                return
        self.increments[self.increment_count] = length
        self.increment_count += 1

    cdef void state_significance(self, int figure, bint follows_date) noexcept:
        """A date with its own significance, such as a buoy's last known position, dates no later value."""
        cdef bint is_aside = (
            isnan(self.date.part[YEAR])
            or self.significance in (TIME_OF_LAST_FIX, FIRST_GUESS)
            or (figure < 0 and self.significance >= 0)
        )
        if follows_date and is_aside and is_some(self.date_before.part[YEAR]):
            self.date, self.is_range = self.date_before, False
            self.changed()
        if is_over_a_period(self.significance) and self.is_settled:
            self.covers_all = False
        self.significance = figure

    cdef void state_statistic(self, bint is_stated) noexcept:
        if self.has_statistic and self.is_settled:
            self.covers_all = False
        self.has_statistic = is_stated

    cdef inline void drop_offsets(self) noexcept:
        self.offset_count, self.unresolved, self.displacement = 0, -1, NO_LENGTH
        self.has_period, self.is_settled = False, True
        self.changed()

    cdef void leave_group(self) noexcept:
        """The replication in which the offsets were stated has ended."""
        self.covers_all = False

    cdef void find_again(self) noexcept:
        self.is_lost = False
        self.changed()

    cdef void settle(self, NativeElement first) noexcept:
        """Decide whether the offsets are a period or a displacement, from the first value after them."""
        cdef Length start = self.offsets[0].length, end = self.offsets[self.offset_count - 1].length
        cdef bint is_pair = self.offset_count == 2
        self.is_settled = True
        if self.offsets[0].descriptor == LONG_OFFSET and not is_pair:
            self.displacement = start
            return
        self.covers_all = not first.spans
        self.covers_wind_only = self.at_surface and is_class(first.code, WIND_CLASS)
        if is_pair and is_short_offset(self.offsets[0].descriptor) and not is_short_offset(self.offsets[1].descriptor):
            self.displacement, is_pair = start, False  # as in CLIMAT, whose month starts at local midnight
        if is_pair:
            if start.amount > 0 and not is_some(end.amount) and self.looks_back(first):
                start.amount = -start.amount
            self.set_period(start, end)
        elif is_some(end.amount):
            self.settle_single(end, first)

    cdef void settle_single(self, Length length, NativeElement first) noexcept:
        cdef bint is_qualified = self.has_statistic or is_over_a_period(self.significance)
        cdef bint is_period = is_qualified or first.spans or (length.amount < 0 and self.at_surface and not is_state(first.code))
        is_period |= length.unit > DAY and is_class(first.code, WIND_CLASS) and self.looks_back(first)
        if not is_period or (length.amount > 0 and is_forecast(self.significance)):
            self.displacement = length
        elif length.amount < 0:
            self.set_period(length, NO_LENGTH)
        elif length.unit <= DAY or is_forecast_period(self.significance):
            self.set_period(Length(0, length.unit), length)
        elif self.looks_back(first):
            self.set_period(Length(-length.amount, length.unit), NO_LENGTH)
        elif is_qualified:
            self.unresolved = self.offsets[self.offset_count - 1].index
        else:
            self.displacement = length

    cdef inline void set_period(self, Length start, Length end) noexcept:
        self.period_start, self.period_end, self.has_period = start, end, True

    cdef bint looks_back(self, NativeElement first) noexcept:
        """Many senders leave out the minus sign, but a station cannot report the hours to come."""
        cdef bint has_span = self.significance == AVERAGED or (
            (first.spans or is_class(first.code, WIND_CLASS)) and self.significance != TIME_SERIES
        )
        return self.at_surface and self.is_observed and has_span

    cdef inline int when(self, NativeElement element) except -1:
        """The id of the time of a value of this element."""
        if self.has_period and (self.has_statistic or (not element.own_hours and self.is_in_period(element))):
            if self.in_period < 0:
                self.in_period = self.work_out(self.period_start, self.period_end)
            return self.in_period
        if element.own_hours:
            if self.in_own_hours < 0 or self.own_hours != element.own_hours:
                self.own_hours = element.own_hours
                self.in_own_hours = self.work_out(Length(-self.own_hours, HOUR), NO_LENGTH)
            return self.in_own_hours
        if self.instant < 0:
            self.instant = self.work_out(NO_LENGTH, NO_LENGTH)
        return self.instant

    cdef bint is_in_period(self, NativeElement element) noexcept:
        if element.spans or element.is_local:
            return True
        if self.covers_wind_only and not is_class(element.code, WIND_CLASS):
            return False
        return self.covers_all or is_over_a_period(self.significance)

    cdef int work_out(self, Length start, Length end) except -1:
        cdef int64_t now = MISSING if self.is_lost else self.moment(self.date)
        cdef int64_t since = MISSING if isnan(start.amount) else now
        cdef Date first = self.date
        cdef int part
        if self.is_range:
            for part in range(6):
                if self.stated_parts & 1 << part:
                    first.part[part] = self.first_stated.part[part]
            since = self.moment(first)
        (<When*>extend(&self.table, sizeof(When)))[0] = between(moved(since, start), moved(now, end))
        return self.table.size // sizeof(When) - 1

    cdef int64_t moment(self, Date date) except? -1:
        cdef int each
        if not self.has_hour and (self.offset_count or self.increment_count):
            # Without an hour, offsets and increments count from midnight.
            date.part[HOUR] = date.part[MINUTE] = date.part[SECOND] = 0
        cdef int64_t moment = to_moment(self.message, &date)
        for each in range(self.increment_count):
            moment = moved(moment, self.increments[each])
        return moved(moment, self.displacement)
