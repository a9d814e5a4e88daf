import json
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference():
    """The folder of public reference data, which its licences keep out of this repository."""
    folder = os.environ.get("FEWLIVES_REFERENCE_DATA")
    if not folder:
        pytest.skip("set FEWLIVES_REFERENCE_DATA to the folder of public reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def expected(reference):
    """Fits of the reference data by R's survreg, by file name."""
    return json.loads((reference / "expected.json").read_text(encoding="utf-8"))
