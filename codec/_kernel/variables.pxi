# The rows of the table: each measured value of the walk as a variable, with its level, sensor and flag.
#
# Which element gives which variable is data, in codec/_reports/variables.py. The enums mirror that module.

cdef enum:
    SETTING_SURFACE = 1
    SETTING_UPPER_AIR = 2
    SETTING_AIRCRAFT = 4
    SETTING_SATELLITE_WIND = 8

cdef enum:
    SENSOR_NONE, SENSOR_MAST, SENSOR_GAUGE, SENSOR_BAROMETER, SENSOR_SEA_SURFACE, SENSOR_WATER, SENSOR_SOIL

cdef enum:
    STATISTIC_POINT, STATISTIC_MEAN, STATISTIC_SUM

cdef enum:  # 0 is null in this enum and the next
    FLAG_NONE, FLAG_TRACE, FLAG_OBSCURED, FLAG_VARIABLE, FLAG_PATCHY, FLAG_SUSPECT, FLAG_BAD, FLAG_OUT_OF_RANGE

cdef enum:
    HEIGHT_NONE, HEIGHT_ALTITUDE, HEIGHT_GEOPOTENTIAL, HEIGHT_PRESSURE_ALTITUDE

cdef enum:
    MAX_VARIABLES = 64
    MAX_SOURCES = 127
    MAX_MARKERS = 2
    MAPPED_DESCRIPTORS = 23000
    MAX_VERDICT_FIGURE = 16
    JUDGE_DISTANCE = 200  # in values: how far an aircraft's quality element may be from what it is about
    NO_PERIOD = -1
    RESTATED_DISTANCE = 8  # in rows: how far back a total or an extreme is looked for

cdef double GRAVITY = 9.80665


cdef struct VariableRule:
    double low, high
    double[MAX_MARKERS] markers  # NaN where there is none
    uint8_t[MAX_MARKERS] marker_flags
    int sensor
    int speed  # a variable, or -1
    uint32_t judge


cdef struct SourceRule:
    double multiplier, divisor, offset, sensor_height
    uint32_t descriptor
    uint8_t settings, variable, in_profile, statistic


cdef struct Datum:  # one row
    int64_t time  # in microseconds, or MISSING
    double latitude, longitude, elevation, pressure, height, sensor_height, value  # NaN is null
    int32_t period
    uint32_t origin  # its report, in `Rows.origins`
    uint32_t station  # the WMO number, if the subset has gone on to another station; else 0
    uint8_t variable, source, statistic, flag, height_kind
    uint8_t is_height_implied  # The sensor height is only that of the element's name.
    uint8_t is_aloft


cdef struct Surroundings:  # what the qualifiers in force say; NaN where they are silent
    bint is_no_observation, is_averaged
    double elevation, barometer, above_ground, above_water, above_station, geopotential
    double soil_depth, water_depth, fine_depth, water_pressure
    double span  # in seconds: a period that may lie on either side of the time, as a profiler's does
    int verdict


cdef struct MeasuredLevel:
    double pressure, height
    int height_kind


@cython.final
cdef class VariableMap:
    """The tables of codec/_reports/variables.py in native form."""

    cdef VariableRule[MAX_VARIABLES] variables
    cdef SourceRule[MAX_SOURCES] sources
    cdef int8_t[MAPPED_DESCRIPTORS] source_of
    cdef dict verdicts, field_verdicts  # for a descriptor or a significance, the flag of each figure as bytes
    cdef readonly tuple names, units, descriptors, statistics, flags, height_kinds
    cdef int geopotential_height, sunshine

    def __init__(self, tables):
        cdef VariableRule* rule
        if len(tables.VARIABLES) > MAX_VARIABLES or len(tables.SOURCES) > MAX_SOURCES:
            raise ValueError("the map has more entries than the kernel has room for")
        self.statistics, self.flags, self.height_kinds = tables.STATISTICS, tables.FLAGS, tables.HEIGHT_KINDS
        self.names = tuple([variable.name for variable in tables.VARIABLES])
        self.units = tuple([variable.unit for variable in tables.VARIABLES])
        self.descriptors = tuple([f"{source.descriptor:06d}" for source in tables.SOURCES])
        self.geopotential_height = self.names.index("geopotential_height")
        self.sunshine = self.names.index("duration_of_sunshine")
        for number, variable in enumerate(tables.VARIABLES):
            rule = &self.variables[number]
            rule.low, rule.high, rule.sensor, rule.judge = variable.low, variable.high, variable.sensor, variable.judge
            rule.speed = self.names.index(variable.speed) if variable.speed else -1
            for place in range(MAX_MARKERS):
                figure, flag = variable.markers[place] if place < len(variable.markers) else (NAN, None)
                rule.markers[place], rule.marker_flags[place] = figure, self.flag_number(flag)
        memset(self.source_of, -1, sizeof(self.source_of))
        for number, source in enumerate(tables.SOURCES):
            if not 0 <= source.descriptor < MAPPED_DESCRIPTORS:
                raise ValueError(f"the kernel has no room for {source.descriptor:06d} in the map")
            if not source.mnemonic:
                self.source_of[source.descriptor] = number
            self.sources[number] = SourceRule(
                source.scale[0], source.scale[1], source.offset, source.sensor_height or NAN, source.descriptor,
                source.settings, self.names.index(source.variable), self.names.index(source.in_profile or source.variable),
                self.statistics.index(source.statistic),
            )
        self.verdicts = {key: self.by_figure(flags) for key, flags in tables.VERDICTS.items()}
        self.field_verdicts = {key: self.by_figure(flags) for key, flags in tables.FIELD_VERDICTS.items()}

    cdef int flag_number(self, str flag) except -1:
        return FLAG_NONE if flag is None else self.flags.index(flag) + 1

    cdef bytes by_figure(self, dict flags):
        return bytes([self.flag_number(flags.get(figure)) for figure in range(MAX_VERDICT_FIGURE)])


cdef inline int verdict_of(dict verdicts, int64_t key, int64_t figure) except -1:
    if not 0 < figure < MAX_VERDICT_FIGURE:  # 0 is good in every table.
        return FLAG_NONE
    cdef bytes flags = verdicts.get(key)
    return FLAG_NONE if flags is None else <int>PyBytes_AS_STRING(flags)[figure]


cdef double standard_pressure(double altitude) noexcept:
    """The pressure at a pressure altitude in the ICAO standard atmosphere, to a tenth of a pascal."""
    cdef double pressure
    if altitude <= 11000:
        pressure = 101325 * pow(1 - 0.0065 * altitude / 288.15, 5.255880)
    elif altitude <= 20000:
        pressure = 22632.04 * exp((11000 - altitude) / 6341.62)
    else:
        pressure = 5474.88 * pow(1 + (altitude - 20000) / 216650, -34.16322)
    return rint(pressure * 10) / 10


cdef inline double first_known(double first, double second) noexcept:
    return second if isnan(first) else first


cdef inline double without_residue(double number) noexcept:
    """A sum or difference of decimals, without the error of binary fractions or the sign of a zero."""
    return rint(number * 1e6) / 1e6 + 0.0


@cython.final
cdef class VariableRules:
    """The maker of rows for the messages of one template."""

    cdef VariableMap map
    cdef NativeElementCache elements
    cdef CoordinateWalk walk
    cdef int setting
    cdef bint at_sea, is_ocean_profile, judges_roll, judges_moisture, judges_report, keeps_all
    cdef bint[MAX_VARIABLES] keeps_variable
    cdef bint[MAX_SOURCES] keeps_source
    cdef NativeMessage message
    cdef Surroundings around
    cdef MeasuredLevel level
    cdef double flight_level
    cdef PrepbufrRules prepbufr

    def __init__(
        self, VariableMap variables not None, NativeElementCache elements not None, CoordinateWalk walk not None,
        int setting, bint at_sea, bint is_ocean_profile, judges, wanted, PrepbufrRules prepbufr=None,
    ):
        self.prepbufr = prepbufr
        self.map, self.elements, self.walk, self.setting = variables, elements, walk, setting
        self.at_sea, self.is_ocean_profile, self.keeps_all = at_sea, is_ocean_profile, not wanted
        self.judges_roll, self.judges_moisture, self.judges_report = 2064 in judges, 33026 in judges, 33002 in judges
        for number, name in enumerate(variables.names):
            self.keeps_variable[number] = name in wanted
        for number, name in enumerate(variables.descriptors):
            self.keeps_source[number] = name in wanted

    cdef int start(self, NativeMessage message) except -1:
        self.message = message
        return self.walk.start(message, self.elements)

    cdef int add_rows(self, Vector* out, Py_ssize_t subset) except -1:
        """Add a `Datum` for each value of the subset that the map knows."""
        cdef size_t first = out.size // sizeof(Datum)
        self.walk.run(subset)
        self.flight_level = NAN
        if self.prepbufr is None:
            self.add_observations(out)
        else:
            self.prepbufr.add_observations(self, out)
        if self.setting == SETTING_SURFACE:
            self.mark_variable_winds(<Datum*>out.data + first, out.size // sizeof(Datum) - first)
            drop_restated(out, first)
        if not self.keeps_all:
            self.drop_unwanted(out, first)
        return 0

    cdef int add_observations(self, Vector* out) except -1:
        cdef CoordinateWalk walk = self.walk
        cdef const Observation* found
        cdef size_t each, level_end = 0
        cdef int64_t qualifiers = -1, station_id = 0
        cdef uint32_t descriptor, station = 0
        cdef uint64_t seen = 0
        cdef int source
        for each in range(walk.count):
            found = &walk.observations[each]
            if found.qualifiers != qualifiers:
                qualifiers = found.qualifiers
                self.read_surroundings(walk.qualifier_sets[qualifiers])
            if self.around.is_no_observation:
                continue
            if walk.places[found.place].station != station_id:
                station_id = walk.places[found.place].station
                station = other_station(walk.stations, station_id)
            if self.setting & (SETTING_UPPER_AIR | SETTING_AIRCRAFT):
                if each >= level_end:
                    level_end = self.enter_level(each)
                    self.add_stated_geopotential(out, found, station)
                self.take_level(found)
            descriptor = walk.row.slots[found.index].descriptor
            source = self.map.source_of[descriptor] if descriptor < MAPPED_DESCRIPTORS else -1
            if source < 0 or not self.map.sources[source].settings & self.setting:
                continue
            if self.setting == SETTING_SATELLITE_WIND:
                # Only the first wind is the result. The later ones are its working values and first guesses.
                if seen >> self.map.sources[source].variable & 1:
                    continue
                seen |= <uint64_t>1 << self.map.sources[source].variable
            if not self.is_restated(each, source):
                self.add_row(out, found, source, number_at(self.message, &walk.row, found.index), station)
        return 0

    cdef void read_surroundings(self, QualifierSet listed) noexcept:
        cdef Surroundings* around = &self.around
        cdef const Qualifier* qualifier
        cdef double number
        cdef size_t each
        around[0] = Surroundings(False, False, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, -1)
        for each in range(listed.first, listed.first + listed.count):
            qualifier = &self.walk.qualifiers[each]
            number = qualifier.number
            if qualifier.descriptor < 7000:
                if 4024 <= qualifier.descriptor <= 4026 and number > 0:
                    around.span = number * SECONDS_IN[HOUR + qualifier.descriptor - 4024]
                continue
            if qualifier.descriptor in (8023, 8024, 8016):  # a statistic, or the trend forecast of a METAR
                around.is_no_observation = True
            elif qualifier.descriptor == 8021:  # Figures 4 to 16 are forecasts and analyses; 27 is a first guess.
                around.is_no_observation |= 4 <= number <= 16 or number == 27
                around.is_averaged = number == 2
            elif qualifier.descriptor in (7030, 7001):
                around.elevation = first_known(around.elevation, number)
            elif qualifier.descriptor == 7031:
                around.barometer = number
            elif qualifier.descriptor == 7032:
                around.above_ground = number
            elif qualifier.descriptor == 7033:
                around.above_water = number
            elif qualifier.descriptor == 7006:
                around.above_station = number
            elif qualifier.descriptor in (7003, 7008):
                around.geopotential = number
            elif qualifier.descriptor == 7061:
                around.soil_depth = number
            elif qualifier.descriptor == 7062:
                around.water_depth = number
            elif qualifier.descriptor == 7063:
                around.fine_depth = number
            elif qualifier.descriptor == 7065:
                around.water_pressure = number
            elif qualifier.descriptor in (33020, 33021):
                around.verdict = qualifier.index
        if not self.at_sea:
            around.elevation = first_known(around.elevation, around.barometer)

    cdef size_t enter_level(self, size_t first) except? 0:
        """Read ahead for a measured pressure or height, which may follow the values at it. Returns the level's end."""
        cdef const Observation* observations = self.walk.observations
        cdef size_t each, end = first + 1
        while end < self.walk.count and self.is_one_level(&observations[first], &observations[end]):
            end += 1
        self.level = MeasuredLevel(NAN, NAN, HEIGHT_NONE)
        for each in range(end, first, -1):
            self.take_level(&observations[each - 1])
        return end

    cdef inline bint is_one_level(self, const Observation* first, const Observation* other) noexcept:
        cdef const Place* a = &self.walk.places[first.place]
        cdef const Place* b = &self.walk.places[other.place]
        return first.profile == other.profile and (a == b or (same_number(a.pressure, b.pressure) and same_number(a.height, b.height)))

    cdef inline int take_level(self, const Observation* found) except -1:
        cdef uint32_t descriptor = self.walk.row.slots[found.index].descriptor
        if descriptor > 10053:
            return 0
        cdef double number = number_at(self.message, &self.walk.row, found.index)
        if descriptor == 10004:
            self.level.pressure = number
        elif descriptor in (10007, 10053):
            self.level.height, self.level.height_kind = number, HEIGHT_ALTITUDE
        elif descriptor in (10003, 10008, 10009):
            self.level.height = number if descriptor == 10009 else number / GRAVITY
            self.level.height_kind = HEIGHT_GEOPOTENTIAL
        return 0

    cdef int add_stated_geopotential(self, Vector* out, const Observation* found, uint32_t station) except -1:
        """A geopotential in class 7 is a coordinate to the walk, and a variable all the same."""
        cdef const Place* place = &self.walk.places[found.place]
        if self.setting != SETTING_UPPER_AIR or self.level.height_kind == HEIGHT_GEOPOTENTIAL:
            return 0
        if place.height_descriptor == 7009:
            return self.add_row(out, found, self.map.source_of[7009], place.height, station, False)
        return self.add_row(out, found, self.map.source_of[7003], self.around.geopotential, station, False)

    cdef inline bint is_restated(self, size_t each, int source) noexcept:
        """Whether a speed in km/h or knots is followed by the same speed in another unit, as in METAR templates."""
        cdef const SourceRule* rule = &self.map.sources[source]
        if not 11083 <= rule.descriptor <= 11086 or each + 1 >= self.walk.count:
            return False
        cdef const Observation* following = &self.walk.observations[each + 1]
        cdef uint32_t descriptor = self.walk.row.slots[following.index].descriptor
        cdef int other = self.map.source_of[descriptor] if descriptor < MAPPED_DESCRIPTORS else -1
        return (
            other >= 0 and other != source and self.map.sources[other].variable == rule.variable
            and following.profile == self.walk.observations[each].profile
        )

    cdef int add_row(
        self, Vector* out, const Observation* found, int source, double number, uint32_t station, bint is_judged=True,
        int verdict=FLAG_NONE,
    ) except -1:
        if isnan(number):
            return 0
        cdef const SourceRule* rule = &self.map.sources[source]
        cdef const Place* place = &self.walk.places[found.place]
        if rule.variable == self.map.geopotential_height and self.setting == SETTING_SURFACE and isnan(place.pressure):
            return 0  # It is the height of a standard level, which is not named.
        cdef Datum* datum = <Datum*>extend(out, sizeof(Datum))
        datum.latitude, datum.longitude, datum.elevation = place.latitude, place.longitude, self.around.elevation
        datum.pressure = datum.height = datum.sensor_height = NAN
        datum.height_kind, datum.is_height_implied, datum.is_aloft = HEIGHT_NONE, False, self.setting == SETTING_UPPER_AIR
        datum.source, datum.variable, datum.station, datum.origin = source, rule.variable, station, 0
        datum.value = number if rule.multiplier == rule.divisor else number * rule.multiplier / rule.divisor
        if rule.offset or rule.multiplier == 100:
            datum.value = without_residue(datum.value + rule.offset)
        self.set_time(datum, rule, &self.walk.times[found.time])
        if self.setting == SETTING_SURFACE:
            self.set_sensor(datum, rule, found, place)
        else:
            self.set_level(datum, found, place)
        return self.set_flag(datum, self.verdict_on(found.index, datum.variable) if is_judged else verdict)

    cdef inline void set_time(self, Datum* datum, const SourceRule* rule, const When* when) noexcept:
        cdef bint has_period = when.time != MISSING and when.start != MISSING
        datum.time, datum.statistic = when.time, rule.statistic
        if rule.statistic == STATISTIC_POINT and self.setting != SETTING_SATELLITE_WIND:
            # A period before a wind is that of its mean, whether or not the sender says so.
            if self.around.is_averaged or (has_period and is_class(rule.descriptor, 11)):
                datum.statistic = STATISTIC_MEAN
        if has_period and datum.statistic != STATISTIC_POINT:
            datum.period = min((when.time - when.start) // 1000000, 0x7FFFFFFF)
        elif datum.statistic == STATISTIC_MEAN and self.around.span < 0x7FFFFFFF:
            datum.period = <int32_t>self.around.span
        else:
            datum.period = NO_PERIOD

    cdef inline void set_sensor(self, Datum* datum, const SourceRule* rule, const Observation* found, const Place* place) noexcept:
        cdef const Surroundings* around = &self.around
        cdef double depth = first_known(around.water_depth, around.fine_depth)
        if not (isnan(around.water_depth) and isnan(around.water_pressure)):
            datum.variable = rule.in_profile
        elif found.profile and (self.is_ocean_profile or not isnan(depth)):
            datum.variable = rule.in_profile
        cdef int sensor = self.map.variables[datum.variable].sensor
        if not isnan(rule.sensor_height):
            datum.sensor_height, datum.is_height_implied = rule.sensor_height, True
        elif sensor in (SENSOR_MAST, SENSOR_GAUGE):
            if self.at_sea:
                datum.sensor_height = first_known(around.above_water, around.above_ground)
            else:
                datum.sensor_height = first_known(around.above_ground, first_known(around.above_water, around.above_station))
        elif sensor == SENSOR_BAROMETER:
            datum.sensor_height = without_residue(around.barometer - first_known(around.elevation, 0))
        elif sensor in (SENSOR_SEA_SURFACE, SENSOR_WATER):
            datum.sensor_height, datum.pressure = 0 - depth, around.water_pressure
        elif sensor == SENSOR_SOIL:
            datum.sensor_height = 0 - around.soil_depth
        elif datum.variable == self.map.geopotential_height:
            datum.pressure = place.pressure

    cdef inline void set_level(self, Datum* datum, const Observation* found, const Place* place) noexcept:
        cdef const Surroundings* around = &self.around
        datum.pressure = place.pressure
        if self.setting == SETTING_SATELLITE_WIND:
            return
        datum.pressure = first_known(place.pressure, self.level.pressure)
        if self.setting == SETTING_AIRCRAFT and (found.profile or not (isnan(place.height) and isnan(place.pressure))):
            self.flight_level = place.height  # Outside a profile, a second height that is missing cancels nothing.
        if self.setting == SETTING_AIRCRAFT and not isnan(self.flight_level):
            # Whatever the element is called, an aircraft's height is its flight level.
            datum.height, datum.height_kind = self.flight_level, HEIGHT_PRESSURE_ALTITUDE
        elif not isnan(self.level.height):
            datum.height, datum.height_kind = self.level.height, self.level.height_kind
        elif not isnan(around.geopotential):
            datum.height, datum.height_kind = around.geopotential / GRAVITY, HEIGHT_GEOPOTENTIAL
        elif not isnan(around.above_station + around.elevation):
            datum.height, datum.height_kind = without_residue(around.elevation + around.above_station), HEIGHT_ALTITUDE
        elif not isnan(place.height):
            datum.height = place.height
            datum.height_kind = (
                HEIGHT_GEOPOTENTIAL if place.height_descriptor == 7009
                else HEIGHT_PRESSURE_ALTITUDE if place.height_descriptor == 7010
                else HEIGHT_ALTITUDE
            )
        elif datum.is_aloft and not found.profile and isnan(datum.pressure) and not isnan(around.elevation):
            datum.height, datum.height_kind = around.elevation, HEIGHT_ALTITUDE  # A profiler's own weather station.
        if datum.height_kind == HEIGHT_PRESSURE_ALTITUDE and isnan(datum.pressure):
            datum.pressure = standard_pressure(datum.height)

    cdef inline int set_flag(self, Datum* datum, int verdict) except -1:
        cdef const VariableRule* rule = &self.map.variables[datum.variable]
        cdef int marker
        datum.flag = FLAG_NONE
        if not rule.low <= datum.value <= rule.high:
            datum.flag = FLAG_OUT_OF_RANGE
            for marker in range(MAX_MARKERS):
                if datum.value == rule.markers[marker]:
                    datum.flag = rule.marker_flags[marker]
            if datum.flag != FLAG_OUT_OF_RANGE:
                datum.value = 0 if datum.flag == FLAG_TRACE else NAN
        elif datum.variable == self.map.sunshine and 0 < datum.period < datum.value:
            datum.flag = FLAG_OUT_OF_RANGE
        if self.message._mostly_unread:
            verdict = max(verdict, <int>FLAG_SUSPECT)
        if verdict == FLAG_BAD or (verdict and datum.flag != FLAG_OUT_OF_RANGE):
            datum.flag = verdict
        return 0

    cdef int verdict_on(self, size_t index, int variable) except -1:
        """The worst that the sender says about a value: FLAG_NONE, FLAG_SUSPECT or FLAG_BAD."""
        cdef const Row* row = &self.walk.row
        cdef const Meaning* said
        cdef int verdict = self.verdict_at(self.around.verdict), about = self.walk.shape.first_attribute(index)
        cdef uint32_t judge = self.map.variables[variable].judge
        while about >= 0:
            if is_class(row.slots[about].descriptor, 204):
                said = self.walk.shape.meaning_of(about)
                if said.count:
                    verdict = max(verdict, verdict_of(self.map.field_verdicts, whole_number(row, said.index[0]), whole_number(row, about)))
            else:
                verdict = max(verdict, self.verdict_at(about))
            about = self.walk.shape.next_attribute(about)
        # Ocean profiles follow each value with what is judged, and then the verdict.
        if self.at_sea and index + 2 < row.count and row.slots[index + 1].descriptor == 8080:
            verdict = max(verdict, self.verdict_at(index + 2))
        if self.setting == SETTING_UPPER_AIR:  # Weather radars put the verdict after a wind, which is two values.
            about = index + 1 + (index + 1 < row.count and row.slots[index + 1].descriptor == 11002)
            if <size_t>about < row.count and row.slots[about].descriptor == 33002 and is_class(row.slots[index].descriptor, 11):
                verdict = max(verdict, self.verdict_at(about))
        if (judge == 2064 and self.judges_roll) or (judge == 33026 and self.judges_moisture):
            verdict = max(verdict, self.verdict_at(nearest_index(row, index, judge)))
        if self.judges_report:
            verdict = max(verdict, self.verdict_at(nearest_index(row, index, 33002)))
        return verdict

    cdef inline int verdict_at(self, int index) except -1:
        if index < 0:
            return FLAG_NONE
        cdef uint32_t descriptor = self.walk.row.slots[index].descriptor
        return FLAG_NONE if descriptor == 33007 else verdict_of(self.map.verdicts, descriptor, whole_number(&self.walk.row, index))

    cdef void mark_variable_winds(self, Datum* data, size_t count) noexcept:
        """A direction of 0 is a calm if the speed is 0 too, and otherwise a variable wind."""
        cdef size_t each, other
        cdef int speed
        for each in range(count):
            speed = self.map.variables[data[each].variable].speed
            if speed < 0 or data[each].value != 0:
                continue
            for other in range(each - (each > 0), min(each + 2, count)):
                if data[other].variable == speed and data[other].value > 0 and is_one_reading(&data[each], &data[other]):
                    data[each].value, data[each].flag = NAN, data[each].flag or FLAG_VARIABLE

    cdef void drop_unwanted(self, Vector* out, size_t first) noexcept:
        cdef Datum* data = <Datum*>out.data
        cdef size_t each, kept = first
        for each in range(first, out.size // sizeof(Datum)):
            if self.keeps_variable[data[each].variable] or self.keeps_source[data[each].source]:
                data[kept] = data[each]
                kept += 1
        out.size = kept * sizeof(Datum)


cdef inline bint same_number(double a, double b) noexcept:
    return a == b or (isnan(a) and isnan(b))


cdef inline bint is_one_reading(const Datum* a, const Datum* b) noexcept:
    return a.time == b.time and a.period == b.period and same_number(a.sensor_height, b.sensor_height)


cdef void drop_restated(Vector* out, size_t first) noexcept:
    """Some senders give one total or extreme in two groups of a report. A reader who adds them up must get it once."""
    cdef Datum* data = <Datum*>out.data
    cdef size_t each, other, kept = first
    for each in range(first, out.size // sizeof(Datum)):
        other = kept if data[each].statistic < STATISTIC_SUM else kept - min(kept - first, <size_t>RESTATED_DISTANCE)
        while other < kept and not is_same_row(&data[each], &data[other]):
            other += 1
        if other == kept:
            if kept != each:
                data[kept] = data[each]
            kept += 1
    out.size = kept * sizeof(Datum)


cdef inline bint is_same_row(const Datum* a, const Datum* b) noexcept:
    return (
        a.variable == b.variable and a.statistic == b.statistic and a.station == b.station and a.flag == b.flag
        and a.period != NO_PERIOD and is_one_reading(a, b) and same_number(a.value, b.value)
        and same_number(a.latitude, b.latitude) and same_number(a.longitude, b.longitude)
    )


cdef int nearest_index(const Row* row, size_t index, uint32_t descriptor) noexcept:
    cdef size_t distance
    for distance in range(1, <size_t>JUDGE_DISTANCE):
        if index + distance < row.count and row.slots[index + distance].descriptor == descriptor:
            return index + distance
        if distance <= index and row.slots[index - distance].descriptor == descriptor:
            return index - distance
    return -1


cdef uint32_t other_station(list stations, size_t number) except? 0:
    """The WMO number of a station that a subset names after its own, or 0."""
    cdef str station = stations[number][0]
    if station is None or station == stations[0][0] or len(station) != 5 or not (station.isascii() and station.isdigit()):
        return 0
    return int(station)
