"""The map of variables, made ready for the kernel for each template."""

from codec._kernel import CoordinateWalk, PrepbufrRules, Program, VariableMap, VariableRules
from codec._message import Message
from codec._records.elements import elements_of
from codec._reports import kinds, variables
from codec._reports.report import reports
from codec._reports.variables import HEIGHT_KINDS, PREPBUFR_MARKERS, SOURCES, VARIABLES, Setting

MAP = VariableMap(variables)

SURFACE_CATEGORIES = (kinds.LAND_SURFACE, kinds.SEA_SURFACE, kinds.OCEAN)
SETTINGS = {
    kinds.SOUNDING: Setting.UPPER_AIR,
    kinds.PROFILER: Setting.UPPER_AIR,
    kinds.AIRCRAFT: Setting.AIRCRAFT,
    kinds.SATELLITE_WIND: Setting.SATELLITE_WIND,
}
AT_SEA = (kinds.SHIP, kinds.BUOY, kinds.OCEAN_PROFILE)
# Measured values that give the level of the others: a height, and an aircraft's height by satellite.
MEASURED_LEVELS = ("010007", "010053")
BITMAP_BIT, REPORT_QUALITY = 31031, 33002
MAX_CACHED_TEMPLATES = 1024
# For each kind of report in PREPBUFR, its setting and what its heights are.
PREPBUFR_SETTINGS = {
    **dict.fromkeys(("land", "ship", "buoy"), (Setting.SURFACE, "altitude")),
    "sounding": (Setting.UPPER_AIR, "geopotential"),
    "profiler": (Setting.UPPER_AIR, "altitude"),
    "aircraft": (Setting.AIRCRAFT, "pressure_altitude"),
    "satellite_wind": (Setting.SATELLITE_WIND, "altitude"),
}
# In PREPBUFR, a satellite wind may have only these.
WIND_COMPONENTS = (11003, 11004)
# The report types whose surface pressure NCEP has estimated, since the report had none.
MADE_UP_PRESSURES = kinds.NCEP_WITHOUT_PRESSURE | {192, 193, 195, 282, 292, 293, 295}


class Rulebook:
    """The rules for each template. `wanted` variables, descriptors or names limit the rows."""

    def __init__(self, wanted: frozenset[str] = frozenset()) -> None:
        self._wanted = wanted
        self._known: dict[tuple[Program | None, int, int | None], VariableRules | None] = {}
        self._walk = CoordinateWalk(None, None, frozenset((*MAP.descriptors, *MEASURED_LEVELS)))
        # A satellite wind is the first of its subset even if that is missing, so this walk gives those too.
        winds = (
            f"{each.descriptor:06d}"
            for each in SOURCES
            if each.settings & Setting.SATELLITE_WIND and not each.mnemonic
        )
        self._wind_walk = CoordinateWalk(None, None, frozenset(winds), True)

    def rules_for(self, message: Message) -> VariableRules | None:
        """None for a message that has no rows, such as one of radiances, or a forecast."""
        key = message._program, message.category, message.subcategory
        try:
            return self._known[key]
        except KeyError:
            if len(self._known) >= MAX_CACHED_TEMPLATES:
                self._known.clear()
            rules = self._known[key] = self._compile(message)
            return rules

    def _compile(self, message: Message) -> VariableRules | None:
        kind = kinds.kind_of(message)
        if kind.by_type:
            return self._compile_prepbufr(message)
        setting = SETTINGS.get(kind, Setting.SURFACE if message.category in SURFACE_CATEGORIES else None)
        if setting is None or message._program is None:
            return None
        held = {step.descriptor for step in message._program.plan.steps}
        judges = {each.judge for each in VARIABLES} & held if setting == Setting.AIRCRAFT else set()
        if setting == Setting.AIRCRAFT and REPORT_QUALITY in held and BITMAP_BIT not in held:
            judges.add(REPORT_QUALITY)  # Mode-S reports end with one verdict on all their values.
        return VariableRules(
            MAP,
            elements_of(message),
            self._wind_walk if setting == Setting.SATELLITE_WIND else self._walk,
            setting,
            kind in AT_SEA,
            kind == kinds.OCEAN_PROFILE,
            judges,
            self._wanted | self._named_descriptors(message),
        )

    def _compile_prepbufr(self, message: Message) -> VariableRules | None:
        """The reports of one template have one setting."""
        known = (PREPBUFR_SETTINGS[each.kind] for each in reports(message) if each.kind in PREPBUFR_SETTINGS)
        if (found := next(known, None)) is None or message._program is None:
            return None
        (setting, height_kind), descriptor_of = found, message._program.plan.mnemonics
        sources = {
            descriptor_of.get(each.mnemonic, 0) if each.mnemonic else each.descriptor: (
                number,
                descriptor_of.get(each.marker or PREPBUFR_MARKERS.get(each.descriptor, ""), 0),
            )
            for number, each in enumerate(SOURCES)
            if each.settings & setting or each.descriptor in WIND_COMPONENTS
            if each.mnemonic != "ZOB" or height_kind == "geopotential"
        }
        # A report that has only its pressure still needs one value, for its place and time.
        read = (*sources, *(descriptor_of.get(name, 0) for name in ("ZOB", "TYP")))
        return VariableRules(
            MAP,
            elements_of(message),
            CoordinateWalk(None, None, frozenset(f"{each:06d}" for each in read)),
            setting,
            False,
            False,
            set(),
            self._wanted | self._named_descriptors(message),
            PrepbufrRules(sources, HEIGHT_KINDS.index(height_kind) + 1, MADE_UP_PRESSURES),
        )

    def _named_descriptors(self, message: Message) -> set[str]:
        """A name that is no variable's may be an element's, as in the other layouts."""
        names = self._wanted.difference(MAP.names)
        return {
            each
            for each in MAP.descriptors
            if names and (found := message.element(each)) and found.name in names
        }
