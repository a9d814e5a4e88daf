"""The engines that compute a posterior. Each says which models it supports."""

from fewlives.inference.engines.base import Engine, Settings
from fewlives.inference.engines.exact import Exact
from fewlives.inference.engines.importance import Importance
from fewlives.inference.engines.nuts import Nuts

ENGINES: dict[str, Engine] = {engine.name: engine for engine in (Exact(), Nuts(), Importance())}

__all__ = ["ENGINES", "Engine", "Settings"]
