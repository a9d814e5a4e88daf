"""What a header says: the role of its column, and the unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from fewlives.data.reading.cells import MISSING


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME_UNITS = _set(
    "h hr hrs hour hours min mins minute minutes sec secs second seconds day days week weeks month months "
    "yr yrs year years cyc cycle cycles kcycles mcycles kilocycles megacycles reversals rev revs revolutions "
    "km miles kilometres kilometers flights landings blocks stunden zyklen 小时 分钟 秒 天 年 次 周次 公里"
)
_STRESS_UNITS = _set("mpa gpa kpa pa ksi psi kn")
_UNITS = TIME_UNITS | _STRESS_UNITS | _set("s d ms n mm um μm m g db hz c k v a mv ma pcs 个 件")
_SCALES = _set("thousand thousands million millions kilo 千 万")

# A header has a role if, without that role's filler words, it is made only of the role's own words.
_TIME = _set("time times life lives lifetime lifetimes lifespan ttf nf age duration mileage lebensdauer zeit")
_TIME_FILLER = _set(
    "to of at in on the until till failure fail fracture fatigue test testing number no num operating "
    "running run service elapsed inspection total observed survival flight load bearing endurance"
)
_STRESS = _set("stress sa smax sigma σ σa σmax δσ δs load strain force spannung")
_STRESS_FILLER = _set(
    "amplitude amp range max maximum peak level applied nominal alternating pseudo test a s"
)
_ID = _set(
    "unit specimen sample id serial sn no nr item part bearing device coupon index row name subject probe"
)
_ID_FILLER = _set("number num test code label")

# Other headers, without their spaces. "tally" may be a count; "other" is known to be none of the roles.
_NAMES = {
    "time": "t n distance 2nf timeinstate stateendtime",
    "stress": "s",
    "count": "count counts qty quantity numberofunits noofunits ofunits numberofspecimens numberofitems "
    "numberinstate anzahl 数量 个数 件数 频数",
    "tally": "number num freq frequency weight",
    "mode": "mode failuremode failmode modeoffailure cause failurecause causeoffailure mechanism "
    "失效模式 故障模式 失效形式 失效原因",
    "lower": "lower lowerbound lowerlimit lowertime timelower left from intervalstart lastinspected "
    "下限 下界",
    "upper": "upper upperbound upperlimit uppertime timeupper right to intervalend 上限 上界",
    "group": "group groups groupid groupno groupname batch batchid batchno batchnumber lot lotid lotno "
    "lotnumber gruppe charge 组 组别 分组 组号 批次 批号",
    "unit": "test testno testnumber 编号 序号 试样 试件 样本 样品 "
    "试样编号 试件编号 试样号 试件号 样品编号 轴承编号",
    "value": "value reading measurement measured degradation wear drift vibration cracklength cracksize "
    "退化量 测量值 数值 振动 振动值 磨损量",
    "other": "note notes remark remarks comment comments description date testdate operator lab machine "
    "rig temperature temp humidity r diameter thickness width length 备注 日期 温度 应力比 频率",
    "failed": "status failed fail failure event isfailed isfailure hasfailed broken fractured failurestatus "
    "状态 失效 是否失效 失效状态 是否断裂",
    "suspended": "censored iscensored rightcensored runout runouts isrunout suspended suspension survived "
    "durchläufer 截尾 删失 是否截尾 是否删失 未失效 越出",
    "status": "censor cens censoring censorcode censoringindicator censorstatus state result testresult "
    "outcome fs fors statefors 结果 试验结果",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_CHINESE = {
    "time": re.compile(r"(疲劳|失效|故障|试验|运行|工作|使用|检测)?(寿命|时间|循环(次?数|周次)?)(nf?|t)?"),
    "stress": re.compile(r"(最大|名义)?(应力|载荷|应变)(幅值?|水平|范围)?(s|σ)?(a|max)?"),
}
_BRACKETS = re.compile(r"([^(\[（【]*)[(\[（【](.*)[)\]）】]", re.DOTALL)
_SUFFIX = re.compile(r"(.+?) ?(?:/|,| in ) ?(.+)", re.DOTALL)
_LAST_WORD = re.compile(r"(.+)[\s_.-]([^\s_.-]+)", re.DOTALL)


class Header(NamedTuple):
    """``one`` is what 1 means in a status column: "failed", "suspended", or empty where programs differ."""

    role: str = ""
    name: str = ""
    unit: str = ""
    one: str = ""


def words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", spaced.casefold())


def squeezed(text: str) -> str:
    return "".join(words(text))


def is_unit(text: str) -> bool:
    """Whether text is a unit such as ``MPa``, ``%`` or ``10^3 cycles``."""
    parts = words(text)
    if not any(character.isalpha() for character in text):
        return text == "%" or bool(re.fullmatch(r"[x×*] ?10+|[x×*]? ?10(\^\d+|[²³⁴-⁹])", text))
    return not re.fullmatch(r"[\d., ]+[a-z]+", text) and all(
        part in _UNITS
        or part in _SCALES
        or part == "of"
        or re.fullmatch(r"x?\d+(次|e\d)?|mm2|[千万]次", part)
        for part in parts
    )


def is_logarithm(text: str) -> bool:
    return "对数" in text or any(
        re.fullmatch(r"(log|lg|ln)(10)?(nf?|t|s|life|cycles)?", w) for w in words(text)
    )


def mentions_stress(text: str) -> bool:
    return bool(set(words(text)) & (_STRESS | _STRESS_UNITS | {"amplitude"})) or "应力" in text


@lru_cache(maxsize=4096)
def understand(text: str) -> Header:
    text = text.lstrip("# ") or text
    if text == "#":
        return Header("unit", text)
    if len(text) > 500 or text.casefold() in MISSING:
        return Header("", text)
    name, unit = _split(text)
    role = _role(name, unit)
    if role in ("failed", "suspended"):
        return Header("status", name, unit, role)
    if role == "time":
        own = "cycles" if squeezed(name) in ("n", "nf") or "循环" in name else ""
        own = next((word for word in words(name) if word in TIME_UNITS), own)
        scale = [word for word in words(name) if word in _SCALES]
        if own and not any(word in TIME_UNITS or "次" in word for word in words(unit)):
            unit = unit if unit in ("s", "d") else " ".join(filter(None, [*scale, unit, own]))
    elif role == "stress" and not unit and squeezed(name) in _STRESS_UNITS:
        unit = name
    return Header(role, name, unit)


def _split(text: str) -> tuple[str, str]:
    if match := _BRACKETS.fullmatch(text):
        name, unit = match[1].strip(), match[2].strip()
        return (name, unit) if name else (unit, "")
    for pattern in (_SUFFIX, _LAST_WORD):
        match = pattern.fullmatch(text)
        if match and is_unit(match[2]) and not (pattern is _LAST_WORD and _is_symbol(match[2])):
            role = _role(match[1], match[2])
            if role in ("time", "stress", "value", "lower", "upper", "tally", "other"):
                timed = any(word in TIME_UNITS for word in words(match[2]))
                if not (role == "stress" and timed) and not set(words(match[1])) & _SCALES:
                    return match[1].strip(), match[2].strip()
    return text, ""


def _is_symbol(word: str) -> bool:
    """In "Life N" or "Wear A" the last word is a symbol or a label, not a unit."""
    return len(word) == 1 and word not in "hsg%次天秒年"


def _role(name: str, unit: str) -> str:
    parts, whole = set(words(name)), squeezed(name)
    if whole in ("freq", "frequency", "weight") and unit:
        return "other"
    if whole == "t" and squeezed(unit) in ("c", "k", "f", "mm"):
        return "other"
    if whole in _ROLES:
        return _ROLES[whole]
    own = parts - _TIME_FILLER - _SCALES - {"n", "t"}
    if own and own <= _TIME | TIME_UNITS:
        return "time"
    own = parts - _STRESS_FILLER
    if (own and own <= _STRESS | _STRESS_UNITS) or (parts and not own and squeezed(unit) in _STRESS_UNITS):
        return "stress"
    own = parts - _ID_FILLER
    if own and own <= _ID:
        return "unit"
    return next((role for role, pattern in _CHINESE.items() if pattern.fullmatch(whole)), "")
