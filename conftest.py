"""The examples in docstrings and in the manual write their files to a scratch folder."""

import pytest

collect_ignore = ["docs/conf.py", "docs/_site"]


@pytest.fixture(autouse=True)
def _scratch_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
