import numpy as np
import pytest
from pages import Page
from scipy import stats

import fewlives as fl


def written(result, folder, **options):
    return Page(fl.report(result, folder / "report.html", **options))


def quick(data, methods, **options):
    return fl.compare(data, methods, seed=1, replicates=400, **options)


@pytest.fixture(scope="module")
def excavator(tmp_path_factory):
    fit = fl.fit(fl.Lognormal(), fl.load_dataset("excavator"), seed=7)
    return written(fit, tmp_path_factory.mktemp("excavator"), confidence=0.75)


def test_it_opens_with_the_answer_and_ends_with_versions_and_seed(excavator):
    text = excavator.text
    assert text.index("With 75% confidence, 90% of specimens outlast 567.5 hours.") < text.index("2 failures")
    assert "Seed 7." in text
    assert f"fewlives {fl.__version__}" in text
    assert excavator.headings == [
        "Data",
        "Model",
        "Comparison",
        "Life and reliability",
        "Checks",
        "Diagnostics",
    ]


def test_it_needs_no_network(excavator):
    assert not excavator.tags & {"script", "link", "iframe"}
    assert all(link.startswith(("data:", "#")) for link in excavator.links)


def test_it_has_every_plot(excavator):
    assert list(excavator.pictures) == [
        "Forest plot",
        "Claimed and delivered",
        "Probability plot",
        "Reliability",
        "Density",
        "Hazard",
        "Percentile check",
        "VASM bootstrap",
        "Posterior",
        "Predictive check",
    ]


def test_the_life_table_matches_the_noncentral_t(excavator):
    y = np.log([9870, 4179])
    k = stats.nct.ppf([0.75, 0.9], 1, stats.norm.ppf(0.9) * np.sqrt(2)) / np.sqrt(2)
    assert excavator.row("reliability")[2:4] == ["75% bound", "90% bound"]
    assert excavator.row("90%")[2:4] == [f"{bound:.4g}" for bound in np.exp(y.mean() - k * y.std(ddof=1))]


def test_diagnostics_that_mean_nothing_at_two_lives_say_so(excavator):
    assert "LOO means nothing at n = 2" in excavator.text
    assert "At n = 2 these checks mean nothing" in excavator.text


def test_an_assumption_brings_its_sensitivity_and_any_conflict(tmp_path):
    data = fl.LifeData([12, 90, 300, 800, 2500, 7000])
    with pytest.warns(fl.FewlivesWarning, match="conflict"):
        comparison = quick(data, {"ours": fl.Weibull(shape=fl.Range(3, 5)), "free": fl.Weibull()})
    page = written(comparison, tmp_path)
    assert any("conflict with the assumed shape" in text for text in page.warnings)
    assert any("“free” predicts these data clearly better" in text for text in page.warnings)
    assert any(name.startswith("If shape is not as assumed") for name in page.pictures)
    assert "power-scaling sensitivity" in page.text
    assert "LOO and Pareto k" in page.pictures


def test_a_shortcut_that_leads_is_warned_of_and_has_no_posterior_diagnostics(tmp_path):
    page = written(quick(fl.load_dataset("axle"), {"VASM": fl.Vasm(fl.Lognormal())}), tmp_path)
    assert any("claims 95% confidence, but delivered" in text for text in page.warnings)
    assert "Posterior" not in page.pictures
    assert page.row("weibull")


def test_a_refusal_is_at_the_top_when_another_method_answers(tmp_path):
    data = fl.LifeData([100, 200], failed=[False, False])
    page = written(quick(data, {"ours": fl.Weibull(2), "Weibayes": fl.Weibayes(fl.Weibull(2))}), tmp_path)
    assert "“ours” cannot answer. There is no failure" in page.warnings[0]
    assert "Method: Weibayes." in page.text
    assert "No method can answer" in written(quick(data, {"ours": fl.Weibull()}), tmp_path).text


def test_a_users_estimator_can_lead(tmp_path):
    class Shortest:
        def fit(self, data, seed=None):
            self.shortest = data.time.min()
            return self

        def life(self, reliability, confidence=None):
            return self.shortest / (2 if confidence else 1)

    page = written(quick(fl.LifeData([100, 300]), {"mine": Shortest()}), tmp_path)
    assert "90% of specimens outlast 50.00." in page.text


def test_labels_stay_text_in_the_page_and_its_plots(tmp_path):
    labels = ["<script>alert(1)</script>", r"$\frac$ 甲组", "_x\x1b[31m"]
    lives = [90, 110, 130, 190, 220, 260, 280, 350, 400]
    data = fl.LifeData(lives, group=np.repeat(labels, 3), time_unit="$小时$", name="<img src=x>")
    page = written(quick(data, {"<b>": fl.GroupedLife()}, delivered="none"), tmp_path)
    assert "script" not in page.tags
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert "Reliability report: <img src=x>" in page.text
    assert "\x1b" not in page.text
    assert {*labels[:2], r"_x\x1b[31m", "life ($小时$)"} <= {
        text.strip() for text in page.pictures["Probability plot"]
    }


def test_groups_get_an_overview_that_leads_with_the_lowest_bound(tmp_path):
    groups = {label: data for label, data in fl.load_dataset("lugs").groups().items() if label in "45"}
    page = written({label: quick(data, {"ours": fl.Weibull(4)}) for label, data in groups.items()}, tmp_path)
    bound = (2 * (groups["5"].time ** 4).sum() / stats.chi2.ppf(0.95, 12) * -np.log(0.9)) ** 0.25
    assert f"outlast {bound:,.0f} cycles in group 5, the lowest bound of 2 groups" in page.text
    assert page.headings.count("Diagnostics") == 2
    assert "The groups together" in page.headings


def test_competing_risks_are_answered_for_the_system_and_each_mode(tmp_path):
    model = fl.CompetingRisks(fl.Lognormal(sigma=0.4))
    page = written(quick(fl.load_dataset("excavator_parts"), {"ours": model}, delivered="none"), tmp_path)
    bound = np.exp(
        np.log([10470, 4179]).mean() - 0.4 * (stats.norm.ppf(0.9) + stats.norm.ppf(0.95) / np.sqrt(2))
    )
    assert "90% of systems outlast" in page.text
    assert next(row for row in page.rows if row[0] == "arm" and len(row) == 3)[2] == f"{bound:,.0f}"
    assert "Reliability by mode" in page.pictures


def test_a_hundred_thousand_lives_give_a_short_report(tmp_path):
    data = fl.Weibull(2, 1000).simulate(100_000, seed=1, stop_time=1500)
    page = written(fl.fit(fl.Weibull(), data), tmp_path)
    assert len(page.text) < 15_000
    assert (tmp_path / "report.html").stat().st_size < 1_000_000
    assert "draws for each are not kept" in page.text


def test_a_study_report_names_who_falls_short(tmp_path):
    methods = {"exact": fl.Lognormal(), "VASM": fl.Vasm(fl.Lognormal(), resamples=500)}
    page = written(
        fl.study(fl.Lognormal(0, 0.5), methods, [3, 5], replicates=500, seed=1, checks=True), tmp_path
    )
    assert "1 of 2 estimators with a bound delivered the claimed 95%" in page.text
    assert "Short of it: VASM" in page.text
    assert list(page.pictures) == ["Coverage", "Tightness", "Bias", "Error", "Percentile check"]


def test_a_refused_report_leaves_the_earlier_file(tmp_path):
    path, comparison = tmp_path / "report.html", quick(fl.LifeData([1, 2, 3]), {"ours": fl.Weibull()})
    path.write_text("earlier")
    for result, options, message in [
        (comparison, {"confidence": 0.9}, "has its own question"),
        (comparison, {"lives": comparison.data}, "degradation test"),
        (comparison.fits["ours"], {"confidence": 95}, "give 0.95"),
        (comparison.data, {}, "report takes a fit"),
    ]:
        with pytest.raises(fl.ArgumentError, match=message):
            fl.report(result, path, **options)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]
