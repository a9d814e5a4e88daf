import errno

import arviz as az
import h5py
import pytest
import xarray as xr
from inference.sampling import assert_survives_saving

import fewlives as fl

BEARINGS = fl.load_dataset("bearing_lives")
LABELS = ["磨损", "a/b", "a b", "type", "1", "_x"]
ODD = [label for label in LABELS for _ in range(2)]
TIMES = range(10, 22)


@pytest.mark.parametrize(
    ("model", "data", "where"),
    [
        (fl.Weibull(), BEARINGS, {}),
        (fl.Weibull(fl.Range(2, 6), fl.Conjugate(2, 3000)), BEARINGS, {}),
        (fl.Weibull(scale=3500), BEARINGS, {}),
        (fl.Weibull(2.5, 3500), BEARINGS, {}),
        (
            fl.Weibull(),
            fl.LifeData([5, 7, 9], [1, 1, 0], mode=["", "", ""], time_unit="小时", name="a/b"),
            {},
        ),
        (fl.Lognormal(), fl.LifeData.from_intervals([0, 1, 2, 3], [1, 2, 3, float("inf")], [1, 2, 3, 4]), {}),
        (fl.Basquin(), fl.load_dataset("plates"), {"stress": 150}),
        (fl.GroupedLife(), fl.LifeData(TIMES, group=ODD), {"group": LABELS}),
        (fl.CompetingRisks(fl.Weibull(5)), fl.LifeData(TIMES, mode=ODD), {"mode": LABELS}),
        (fl.CompetingRisks(fl.Weibull(3)), fl.load_dataset("excavator_parts"), {}),
    ],
)
def test_a_loaded_exact_fit_gives_the_same_answers(model, data, where, tmp_path):
    assert_survives_saving(fl.Bayes(model).quiet_fit(data, 2**62, check=True), tmp_path, **where)


@pytest.fixture
def saved(tmp_path):
    fl.fit(fl.Weibull(), BEARINGS, seed=1, draws=200).save(tmp_path / "轴承 1.nc")
    return tmp_path / "轴承 1.nc"


def test_xarray_and_arviz_open_the_file(saved):
    with xr.open_datatree(saved) as tree:
        assert tree["data"]["lower"].to_numpy().tolist() == BEARINGS.lower.tolist()
        assert "flat in log shape" in tree.attrs["priors"]
    with az.from_netcdf(saved) as tree:
        assert az.summary(tree).equals(az.summary(fl.load(saved).idata))


def test_a_failed_write_leaves_the_earlier_file(saved, monkeypatch):
    def fill_the_disk(_):
        raise OSError(errno.ENOSPC, "No space left")

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", fill_the_disk)
    with pytest.raises(fl.DataError, match="No space left"):
        fl.fit(fl.Lognormal(), BEARINGS).save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_bad_paths(tmp_path):
    for path in (tmp_path, tmp_path / "missing" / "fit.nc"):
        with pytest.raises(fl.DataError, match=r"Cannot write .*(Name a file in it|[Cc]hoose another)"):
            fl.fit(fl.Weibull(), BEARINGS).save(path)
        with pytest.raises(fl.DataError, match="no file"):
            fl.load(path)


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_a_truncated_file_is_refused(saved, share):
    saved.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(fl.DataError, match="damaged"):
        fl.load(saved)


def test_a_changed_life_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        file["data/lower"][0] = 1
    with pytest.raises(fl.DataError, match="changed or damaged"):
        fl.load(saved)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("model", '{"type": "Lognormal"}', "changed or damaged"),
        ("format", "other", "not a saved fewlives result"),
        ("format_version", 3, "newer format 3.*Upgrade"),
    ],
)
def test_a_changed_foreign_or_newer_file_is_refused(saved, name, value, message):
    with h5py.File(saved, "r+") as file:
        file.attrs[name] = value
    with pytest.raises(fl.DataError, match=message):
        fl.load(saved)


def test_a_large_fit_is_saved_without_pointwise_groups(tmp_path):
    fit = fl.fit(fl.Weibull(), fl.Weibull(2, 100).simulate(100_000, 0))
    fit.save(tmp_path / "fit.nc")
    loaded = fl.load(tmp_path / "fit.nc")
    assert loaded.life(0.9, 0.95) == fit.life(0.9, 0.95)
    with pytest.warns(fl.FewlivesWarning, match="no pointwise groups"):
        assert list(loaded.idata.children) == ["posterior"]


def test_a_users_own_subclass_is_saved(tmp_path):
    class Mine(fl.Weibull):
        pass

    fl.fit(Mine(), BEARINGS).save(tmp_path / "fit.nc")
    assert fl.load(tmp_path / "fit.nc").model == Mine()


def test_loaded_data_keep_the_doubts_from_reading_them(tmp_path):
    (tmp_path / "tied.csv").write_text("hours\n1200\n2100\n5000\n5000\n5000\n")
    with pytest.warns(fl.FewlivesWarning, match="share the longest life"):
        fl.fit(fl.Weibull(), fl.read(tmp_path / "tied.csv")).save(tmp_path / "fit.nc")
    data = fl.load(tmp_path / "fit.nc").data
    with pytest.warns(fl.FewlivesWarning, match="share the longest life"):
        fl.fit(fl.Weibull(2), data)
