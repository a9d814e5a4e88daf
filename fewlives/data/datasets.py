"""The data sets of the papers that fewlives reproduces."""

import csv
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from fewlives import validate
from fewlives.data.degradation import DegradationData
from fewlives.data.life import LifeData
from fewlives.data.sn import SNData

_SHAO = "Shao, Lu, Wang and Xiang (2019), Frattura ed Integrità Strutturale 48, 757-767"
_QIN = "Qin, Shen, Chen and Gao, Reliability assessment of bearings based on performance degradation values"


@dataclass(frozen=True)
class Dataset:
    """What a bundled data set holds, where it was published, and how its file is read."""

    about: str
    source: str
    kind: type[LifeData | SNData | DegradationData]
    labels: dict[str, Any] = field(default_factory=lambda: {"time_unit": "hours"})


DATASETS = {
    "excavator": Dataset("Full-scale fatigue lives of two excavator working devices", _SHAO, LifeData),
    "excavator_parts": Dataset("The arms and rods of those devices, tested apart", _SHAO, LifeData),
    "lugs": Dataset(
        "Fatigue lives of 2024-T3 lugs under seven loadings",
        "Dui and Sun, Evaluation of characteristic life's estimation methods; tests by Li Yanbin (2011)",
        LifeData,
        {"time_unit": "cycles"},
    ),
    "axle": Dataset("Fatigue lives of three loader drive axles", "doi 10.1177/1687814019836849", LifeData),
    "bearing_lives": Dataset("Lives of seven ball bearings, stopped at 4,000 hours", _QIN, LifeData),
    "bearing_vibration": Dataset(
        "Vibration of those bearings over their first 1,300 hours; failure at 1.5 g",
        _QIN,
        DegradationData,
        {"time_unit": "hours", "value_unit": "g"},
    ),
    "bearing_vibration_db": Dataset(
        "Rise in vibration of eight other bearings; failure at 6 dB",
        _QIN,
        DegradationData,
        {"time_unit": "hours", "value_unit": "dB"},
    ),
    "plates": Dataset(
        "Fatigue lives of 2024-T3 plates with a hole, at four stresses",
        "Liu and Sun (2020), IEEE Access, doi 10.1109/ACCESS.2020.2983195",
        SNData,
        {"time_unit": "cycles", "stress_unit": "MPa"},
    ),
}


def load_dataset(name: str) -> Any:
    """Load one of the bundled data sets.

    Parameters
    ----------
    name : str
        The lives "excavator", "excavator_parts", "lugs", "axle" or "bearing_lives"; the S-N data "plates";
        or the readings "bearing_vibration" or "bearing_vibration_db". The command ``fewlives datasets``
        describes each and gives its source.

    Returns
    -------
    LifeData, SNData or DegradationData

    Examples
    --------
    >>> load_dataset("bearing_lives")
    <LifeData: 5 failures, 2 suspensions, hours>
    """
    entry = DATASETS[validate.choice("data set", name, DATASETS)]
    text = files("fewlives.data").joinpath("sets", f"{name}.csv").read_text(encoding="utf-8")
    rows = list(csv.DictReader(text.splitlines()))
    columns: dict[str, Any] = {header: [row[header] for row in rows] for header in rows[0]}
    if "status" in columns:
        columns["failed"] = [status == "F" for status in columns.pop("status")]
    return entry.kind(**(columns | entry.labels), name=name)
