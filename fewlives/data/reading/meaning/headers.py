"""What a header says: the role of its column, and the unit."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from fewlives.data.reading.cells import MAX_COLUMNS, MISSING
from fewlives.data.reading.meaning.vocabulary import entry, known, mentions, squeezed, words

_BRACKETS = re.compile(r"([^(\[（【]*)[(\[（【](.*)[)\]）】]", re.DOTALL)
_SUFFIX = re.compile(r"(.+?) ?(?:/|,| in ) ?(.+)", re.DOTALL)
_LAST_WORD = re.compile(r"(.+)[\s_.-]([^\s_.-]+)", re.DOTALL)
_LEVEL = re.compile(r"(?:[^\W\d]+ ?= ?|[^\W\d]+ )?(-?[0-9]+(?:[.,][0-9]+)?) ?(\S+)")
_DEGREES = re.compile(r"(?:[°º˚]|deg\.? ?)?[CF]|[℃℉K]|celsius|kelvin|fahrenheit", re.IGNORECASE)
_CONDITION_UNIT = re.compile(rf"(.+?)[\s_,/]+(?:in )?({_DEGREES.pattern}|[km]?[VA]|%)", re.IGNORECASE)
_NAMED_DEGREES = re.compile(
    r"(°[CF]|[℃℉]|deg(?:rees)?[ ._]?[CF]|celsius|kelvin|fahrenheit)|temp(?:erature)?\.?([CFK])", re.IGNORECASE
)
_WRITTEN_COVARIATE = re.compile(r"covariate: (\S+)(?: \((.*)\))?", re.DOTALL)


class Header(NamedTuple):
    """A header's meaning.

    ``one`` is what 1 means in a status column: "failed", "suspended", or empty where programs differ.
    A ``second_choice`` has its role only if no other header has it and the cells suit it.
    """

    role: str = ""
    name: str = ""
    unit: str = ""
    one: str = ""
    second_choice: bool = False


def is_time_unit(word: str) -> bool:
    return word.casefold() in known("units.time")


def is_unit(text: str) -> bool:
    """Whether text is a unit such as ``MPa``, ``%`` or ``10^3 cycles``."""
    if not any(character.isalpha() for character in text):
        return text == "%" or bool(re.fullmatch(r"[x×*] ?10+|[x×*]? ?10(\^\d+|[²³⁴-⁹])", text))
    units = known("units.time", "units.stress", "units.other", "units.scales")
    measured = re.fullmatch(r"[\d., ]+[a-z]+|[^\W\d]+ (?!10+$)\d+", text)  # 410 h or h 410, but not x 1000
    return not measured and all(
        part in units or part == "of" or re.fullmatch(r"x?\d+(次|e\d)?|mm2|[千万]次", part)
        for part in words(text)
    )


def is_logarithm(text: str) -> bool:
    pattern = r"(log|lg|ln)(10)?(nf?|t|sa?|σa?|life|cycles|stress)?|logarithm\w*"
    return "对数" in text or "対数" in text or any(re.fullmatch(pattern, word) for word in words(text))


def mentions_stress(text: str) -> bool:
    lists = ("words.stress", "second_choice.words.stress", "units.stress", "natures_of_stress.mentioned")
    return mentions(text, *lists) or squeezed(text).endswith("nmm2")


@lru_cache(maxsize=2 * MAX_COLUMNS)
def nature(text: str) -> str:
    """What a column with no role holds, as one of the vocabulary's natures; empty if it is not known."""
    if covariate(text):
        return "condition"
    found = next((kind for kind in entry("natures") if mentions(text, f"natures.{kind}")), "")
    if found == "identifier" and mentions(text, "natures.condition"):  # such as Material ID
        return "condition"
    return found or ("measure" if known("units.size") & set(words(text)[1:]) else "")


def covariate(text: str) -> tuple[str, str] | None:
    """The name and unit of a test condition, if the header is one."""
    if written := written_covariate(text):
        return written
    name, unit = name_and_unit(text)
    if squeezed(name) in ("t", "") and re.fullmatch(_DEGREES, unit):
        return "temperature", unit
    if match := _NAMED_DEGREES.fullmatch(name):
        return "temperature", match[1] or match[2]
    for kind in entry("covariates"):
        if squeezed(name) in known(f"covariates.{kind}") and not (kind == "r_ratio" and unit.strip("-– ")):
            return kind, name if squeezed(name) == "kv" else "" if unit in MISSING else unit
    return _by_unit(text, name, unit)


def _by_unit(text: str, name: str, unit: str) -> tuple[str, str] | None:
    """A condition that only its unit shows, as in ``Oven (°C)``. The A of ``Supplier A`` is no unit."""
    if not (text.endswith((")", "]")) or "°" in unit) or mentions(name, "layouts.terms.change"):
        return None
    if _DEGREES.fullmatch(unit) and (
        unit not in "CFKcfk" or (unit in "CK" and mentions(name, "covariates.temperature"))
    ):
        return "temperature", unit
    kind = next((kind for kind, units in entry("covariate_units").items() if unit in units), "")
    return (kind, unit) if kind else None


def written_covariate(text: str) -> tuple[str, str] | None:
    """A header such as ``covariate: speed (rpm)``, which is how any covariate is written."""
    match = _WRITTEN_COVARIATE.fullmatch(text)
    return (match[1], match[2] or "") if match else None


def name_and_unit(text: str) -> tuple[str, str]:
    """The parts of any header, such as ``Temp (°C)`` or ``temp_C``."""
    match = _BRACKETS.fullmatch(text) or _CONDITION_UNIT.fullmatch(text)
    return (match[1].strip(), match[2].strip()) if match else (text, "")


def level(text: str) -> tuple[str, str, str] | None:
    """The role, number and unit of a header that is a test level, such as ``320 MPa`` or ``85 °C``."""
    if not (match := _LEVEL.fullmatch(text)):
        return None
    if squeezed(match[2]) in known("units.stress") | {"nmm2"}:
        return "stress", match[1], match[2]
    return ("temperature", match[1], match[2]) if re.fullmatch(r"°[CF]|[℃℉]", match[2]) else None


@lru_cache(maxsize=2 * MAX_COLUMNS)
def understand(text: str) -> Header:
    text = text.lstrip("# ") or text
    if text.upper() in ("#", "S/N"):  # A serial number, far more often than a load S in newtons.
        return Header("unit", text)
    if len(text) > 500 or text.casefold() in MISSING or written_covariate(text):
        return Header("", text)
    name, unit = _split(text)
    first = _role(name, unit)
    role = first or _second_choice(name, unit)
    second = bool(role) and not first
    if role in ("failed", "suspended"):
        return Header("status", name, unit, role, second)
    if role == "time" or (second and role in ("lower", "upper")):
        unit = _time_unit(name, unit)
    elif role == "stress" and not unit and squeezed(name) in known("units.stress"):
        unit = name
    return Header(role, name, unit, "", second)


def _time_unit(name: str, unit: str) -> str:
    cyclic = squeezed(name) in ("n", "nf") or re.search(
        "循环|繰|サイクル|spiel|wechsel|zyklenzahl", name.lower()
    )
    own = next((word for word in words(name) if is_time_unit(word)), "cycles" if cyclic else "")
    if not own or unit in ("s", "d") or any(is_time_unit(word) or word[-1] in "次回" for word in words(unit)):
        return unit
    scale = [word for word in words(name) if word in known("units.scales")]
    return " ".join(filter(None, [*scale, "" if unit in MISSING or unit == "1" else unit, own]))


def _split(text: str) -> tuple[str, str]:
    if match := _BRACKETS.fullmatch(text):
        name, unit = match[1].strip(), match[2].strip()
        return (name, unit) if name else (unit, "")
    for pattern in (_SUFFIX, _LAST_WORD):
        match = pattern.fullmatch(text)
        if match and is_unit(match[2]) and not (pattern is _LAST_WORD and _is_symbol(match[2])):
            role = _role(match[1], match[2]) or _second_choice(match[1], "")
            if role in ("time", "stress", "value", "lower", "upper", "tally", "other"):
                timed = any(map(is_time_unit, words(match[2])))
                if not (role == "stress" and timed) and not set(words(match[1])) & known("units.scales"):
                    return match[1].strip(), match[2].strip()
    return text, ""


def _is_symbol(word: str) -> bool:
    """In "Life N" or "Wear A" the last word is a symbol or a label, not a unit."""
    return len(word) == 1 and word not in "hsg%次天秒年回"


@cache
def _names(table: str) -> dict[str, str]:
    return {name: role for role in entry(table) for name in known(f"{table}.{role}")}


def _role(name: str, unit: str) -> str:
    whole = squeezed(name)
    if whole in ("freq", "frequency", "weight") and unit:
        return "other"
    if _DEGREES.fullmatch(unit) and len(unit) > 1:  # "Stress (°C)" is a temperature.
        return "other"
    if whole == "t" and squeezed(unit) in ("c", "k", "f", "mm", "degc", "degf"):
        return "other"
    role = _names("names").get(whole) or _by_words(name, unit, ("words",)) or _by_pattern(whole, "patterns")
    own = set(words(name)) - known("words.unit_filler")
    return role or ("unit" if own and own <= known("words.unit") else "")


def _second_choice(name: str, unit: str) -> str:
    whole, text = squeezed(name), f"{name} {unit}"
    role = (
        _names("second_choice.names").get(whole)
        or _by_words(name, unit, ("words", "second_choice.words"))
        or _by_pattern(whole, "second_choice.patterns")
    )
    if not role and len(whole) > 4 and whole in known("status.survived"):
        return "suspended"  # A header such as "Still running".
    for end in () if role else ("lower", "upper"):
        parts = words(re.sub(r"(?<=[a-z])(?=[LU]$)", " ", name))
        rest = [word for word in parts if word not in known(f"second_choice.words.{end}")]
        if len(rest) == len(parts) - 1 and _by_words(" ".join(rest), unit, ("words",)) == "time":
            return end
    fillers = known("words.time_filler", "second_choice.words.time_filler")
    if not role and is_time_unit(unit) and set(words(name)) <= fillers:
        return "time"
    in_stress_units = squeezed(unit) in known("units.stress") | {"nmm2"}
    if not role and in_stress_units and not nature(name) and not is_logarithm(text):
        return "" if mentions(name, "natures_of_stress.secondary") else "stress"
    return role


def _by_words(name: str, unit: str, tables: tuple[str, ...]) -> str:
    def listed(key: str, *more: str) -> frozenset[str]:
        return known(*(f"{table}.{key}" for table in tables), *more)

    parts = set(words(name))
    own = parts - listed("time_filler", "units.scales") - {"n", "t"}
    if own and own <= listed("time", "units.time"):
        return "time"
    own = parts - listed("stress_filler")
    if own <= listed("stress", "units.stress") and (
        own or (parts and squeezed(unit) in known("units.stress"))
    ):
        return "stress"
    return ""


def _by_pattern(whole: str, table: str) -> str:
    if whole.isascii():
        return ""
    return next((role for role, pattern in entry(table).items() if re.fullmatch(pattern, whole)), "")
