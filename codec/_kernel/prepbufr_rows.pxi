# The rows of NCEP's PREPBUFR. Which element gives which variable is data, in codec/_reports/variables.py.
#
# A value is a stack of events, with the newest on top. Each event has the value, its quality marker, and the step
# of NCEP's processing that made it.

cdef enum:
    VIRTUAL_TEMPERATURE_STEP = 8  # VIRTMP
    NCEP_MARKER = 0  # the key of its verdicts
    EVENT_LENGTH = 5  # at most


@cython.final
cdef class PrepbufrRules:
    """What the elements of one PREPBUFR template give."""

    cdef dict sources
    cdef int height_kind
    cdef frozenset made_up_pressures

    def __init__(self, dict sources not None, int height_kind, frozenset made_up_pressures not None):
        self.sources, self.height_kind, self.made_up_pressures = sources, height_kind, made_up_pressures

    cdef int add_observations(self, VariableRules rules, Vector* out) except -1:
        cdef CoordinateWalk walk = rules.walk
        cdef const Row* row = &walk.row
        cdef size_t each, level_end = 0
        cdef int index = first_index(row, row.ncep.elevation)
        cdef uint64_t seen = 0
        rules.read_surroundings(QualifierSet(0, 0))
        rules.around.elevation = NAN if index < 0 or rules.setting & (SETTING_AIRCRAFT | SETTING_SATELLITE_WIND) else number_at(rules.message, row, index)
        if walk.count and ncep_figure(row, row.ncep.report_type) not in self.made_up_pressures:
            self.add_value(rules, out, &walk.observations[0], first_index(row, row.ncep.pressure), &seen)
        for each in range(walk.count):
            if each >= level_end:
                level_end, seen = self.enter_level(rules, each), 0
            self.add_value(rules, out, &walk.observations[each], walk.observations[each].index, &seen)
        return 0

    cdef size_t enter_level(self, VariableRules rules, size_t first) except? 0:
        """Read ahead for the level's height, which follows its temperature. Returns the level's end."""
        cdef const Observation* found = rules.walk.observations
        cdef const Row* row = &rules.walk.row
        cdef size_t end = first
        rules.level = MeasuredLevel(NAN, NAN, self.height_kind)
        while end < rules.walk.count and found[end].place == found[first].place and found[end].time == found[first].time:
            if row.slots[found[end].index].descriptor == row.ncep.height and isnan(rules.level.height):
                rules.level.height = number_at(rules.message, row, found[end].index)
            end += 1
        return end

    cdef int add_value(self, VariableRules rules, Vector* out, const Observation* found, int index, uint64_t* seen) except -1:
        """`seen` has a bit for each variable that the level has given, since a speed may come in two units."""
        cdef const Row* row = &rules.walk.row
        cdef int source, top, verdict = FLAG_NONE
        cdef uint32_t marker
        cdef size_t size = out.size
        entry = None if index < 0 else self.sources.get(row.slots[index].descriptor)
        if entry is None:
            return 0
        source, marker = entry
        cdef const SourceRule* rule = &rules.map.sources[source]
        if rule.statistic == STATISTIC_POINT and seen[0] >> rule.variable & 1:
            return 0
        if marker:
            top = top_of_stack(row, index)
            if index != standing_event(row, top, row.slots[index].descriptor):
                return 0
            verdict = verdict_of(rules.map.verdicts, NCEP_MARKER, whole_number(row, in_event(row, top, marker)))
        rules.add_row(out, found, source, number_at(rules.message, row, index), 0, False, verdict)
        if out.size > size and rule.statistic == STATISTIC_POINT:
            seen[0] |= <uint64_t>1 << rule.variable
        return 0


cdef int top_of_stack(const Row* row, int index) noexcept:
    """The index after the count of the events."""
    while index > 0 and not is_class(row.slots[index - 1].descriptor, 31):
        index -= 1
    return index


cdef int in_event(const Row* row, size_t start, uint32_t descriptor) noexcept:
    cdef size_t index
    for index in range(start, min(start + EVENT_LENGTH, row.count)):
        if row.slots[index].descriptor == descriptor:
            return index
    return -1


cdef int standing_event(const Row* row, size_t top, uint32_t descriptor) noexcept:
    """The index of the newest value, or -1. Of temperatures, it is the newest from before they were made virtual."""
    cdef size_t index = top
    cdef int standing = -1
    while index < row.count and not is_class(row.slots[index].descriptor, 31):
        if standing < 0 and row.slots[index].descriptor == descriptor:
            standing = index
        elif descriptor == row.ncep.temperature and row.slots[index].descriptor == row.ncep.temperature_step:
            if whole_number(row, index) == VIRTUAL_TEMPERATURE_STEP:
                standing = -1
        index += 1
    return standing
