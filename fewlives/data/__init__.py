"""Validated, immutable test data, the file reader and the papers' data sets."""

from fewlives.data.base import Data
from fewlives.data.datasets import load_dataset
from fewlives.data.degradation import DegradationData
from fewlives.data.life import LifeData
from fewlives.data.sn import SNData

__all__ = ["Data", "DegradationData", "LifeData", "SNData", "load_dataset"]
