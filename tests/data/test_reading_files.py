"""Model-made files in the shapes that labs and other programs use, each with its right reading."""

from pathlib import Path

import pytest
from data.support import specimens, specimens_of

from fewlives.data.reading import explain, read
from fewlives.errors import DataError

FILES = Path(__file__).with_name("files")
THREE = "320:45200 280:183000 240:1320000"
LOADS = "300:81000 300:120000 250:410000 250:350000 200:2100000 200:1500000"
INSPECTED = "<200*2 200-400*5 400-600*7 >600*21"
STATES = "420 770 910*2 >1000*6"
SMALL = "410 655 >820 >1000"

PLAIN = {
    "bare_still.csv": "410 655 820 >1500 >1620",
    "cell_arrow.csv": f"{THREE} 220:>1e7",
    "cell_M.csv": "320:45e3 280:183e3 240:2.5e6 220:>1e7",
    "cell_RO.csv": f"{THREE} 220:>1e7",
    "dash_unit.csv": LOADS,
    "de.csv": "320.5:45200 280:183000 240:1320000 240:>1e7",
    "de3.csv": f"{THREE} 240:>5e6 220:>1e7",
    "de_mio.csv": "320:45200 280:183000 240:1.5e6 220:>1e7",
    "de_unknown_stress.csv": "320.5:45200 280.5:183000 240.5:1320000 220.5:>1e7",
    "event_interval.csv": INSPECTED,
    "event_right.csv": "410 655 820 >1000 >1200 >1300",
    "fmt_dur.xlsx": "12.5 47.25 >100",
    "fmt_pct.xlsx": "1:450 0.6:2700 0.4:21000",
    "gbk_labels.csv": "125000@母材 231500@母材 98000@焊缝 176400@焊缝",
    "hms.csv": "12.5 47.258333 >100",
    "id_star.csv": f"{THREE} 220:>5e6",
    "ja.csv": f"{THREE} 240:>1e7",
    "ja_remark.csv": f"{THREE} 220:>1e7",
    "lastspielzahl.csv": LOADS,
    "late_entry.csv": "31.5^28.2 36.1^30.4 >44^29 39.7^33.3 47.2^35.1 "
    ">52^37 41.3^25.6 >55^40 58.4^45.9 >33^18",
    "left_right.csv": ">200*18 <200 >400*15 <400*4 >600*11 <600*8 >800*6 <800*12",
    "life_dims.csv": "45200 83000 62000 71000",
    "life_grade.csv": "410 655 820 930",
    "life_mode_inservice.csv": "410 655 820 990 >1500 >1620",
    "lifelines.csv": "6 13 >19 22 >30",
    "lifelines_g.csv": "6@a 13@a >19@a 22@b >30@b 12@b",
    "loads.csv": LOADS,
    "log_mode_nocrack.csv": f"{THREE} 220:>5e6",
    "log_nofail.csv": f"{THREE} 220:>1e7",
    "log_Rm1.csv": f"{THREE} 220:>1e7",
    "log_runout_col.csv": f"{THREE} 220:>1e7",
    "log_temp.csv": "4100 5200 1300 310 95",
    "log_twoR.csv": f"{THREE} 220:41000 190:210000 160:990000",
    "merged_head2.xlsx": "320:45200 280:183000 220:>1e7",
    "merged_runout.xlsx": f"{THREE} 220:>1e7 210:>1e7 200:>1e7",
    "merged_stress.xlsx": "320:45200 320:61800 280:183000 280:254000",
    "minitab_arb.csv": INSPECTED,
    "minitab_c1.txt": "410*2 655*3 >1000*12",
    "oven.csv": "2100 3400 >4000*2 620 910 1350 1800 150 260 330 520",
    "pd_sorted.csv": SMALL,
    "pylife.csv": f"{THREE} 240:>1e7",
    "r_interval.csv": "200-400 400-600 >600 <150",
    "r_startstop.csv": "410 655^100 >820^250 >1000^50",
    "r_subset.csv": SMALL,
    "r_table.txt": SMALL,
    "reliability2.csv": "410 655 820 930 >1000*2 >1200",
    "side_summary.xlsx": "45200 83000 162000 61800",
    "sn_2life.csv": f"{THREE} 220:>1e7",
    "sn_pressure.csv": "82.5:45200 82.5:61000 70.5:183000 70.5:240000 61.2:1320000 61.2:1500000",
    "sn_prose_last.csv": "320:45200 280:183000 240:320000 220:>1e7",
    "sn_tau.csv": "182.5:45200 170.5:183000 161.2:1320000 155.4:3900000",
    "start_end.csv": "<100*3 100-200*4 200-300*2 >300*11",
    "status_pf.csv": "410 655 >1000*2",
    "superscript.xlsx": f"{THREE} 220:>1e7",
    "surpyval.csv": "410 655*2 >1000*9",
    "surpyval_left.csv": "<200*2 410 655*2 >1000*9",
    "time_to_state.csv": STATES,
    "two_lists.csv": "120 185 260 340 >200 >400*2",
    "tworow.csv": "320:45200 280:183000 220:>1e7",
    "tworow_sym.csv": "320:45200 280:183000 220:>1e7",
    "typed_intervals.csv": "<50*6 50-100*5 100-150*3 >150*7",
    "wide_groups.csv": "410@Supplier_A 655@Supplier_A 820@Supplier_A 930@Supplier_A 380@Supplier_B "
    "512@Supplier_B 640@Supplier_B 720@Supplier_C 880@Supplier_C 1010@Supplier_C 1200@Supplier_C",
    "wide_groups_no.csv": "410@Supplier_A 655@Supplier_A 820@Supplier_A 930@Supplier_A 380@Supplier_B "
    "512@Supplier_B 640@Supplier_B 700@Supplier_B",
    "wide_life_units.csv": "410.5@Life_A 655.1@Life_A 820.9@Life_A 930.2@Life_A 380.2@Life_B 512.4@Life_B "
    "640.3@Life_B 700.8@Life_B",
    "wide_rows.csv": f"{THREE} 320:61800 320:52000 280:254000 280:199000 240:2100000 240:1700000",
    "wide_stress.csv": f"{THREE} 320:61800 320:52000 280:254000 280:199000 240:2100000 240:>1e7",
    "wpp_interval.csv": INSPECTED,
    "xcn.csv": STATES,
}
DOUBTED = {
    "dates_hours.csv": ("7600 15100 11300 >21400 >20300", "each without as a suspension"),
    "footer_survivors.csv": ("410 655 820 >1000*17", "17 suspensions"),
    "footer_survivors2.csv": ("410 655 820 >1000*17", "17 suspensions"),
    "insp_counts.csv": ("<250*2 250-500*3 500-750*5 750-1000*4 >500 >1000*11", "found at inspections"),
    "insp_cum.csv": ("<250 500-750 750-1000", "no column counts the units that did not fail"),
    "insp_nfail.csv": ("<250*2 250-500*3 500-750*5 750-1000*4 >1000*16", "found at inspections"),
    "log_full.csv": ("180:45200 162:183000 144:1320000 135:>1e7", "took the amplitude"),
    "nohead_sn.txt": (f"{THREE} 220:4100000", "no header"),
    "surpyval_xn.csv": ("40.8*10 42.1*23 43.4*48 44.6*80 45.9*63", "as surpyval does"),
}
REFUSED = {
    "bare_nofail_last.csv": "Row 5.*write >N",
    "cell_DNF.csv": "Row 4.*write >N",
    "cell_runout.csv": "Row 5.*write >N",
    "dates.csv": "must be subtracted",
    "dates.xlsx": "must be subtracted",
    "dates_cost.csv": "No header names the lives.*must be subtracted",
    "dates_serial.csv": "dates must be subtracted",
    "loc_blank.csv": "Row 5.*may be a suspension",
    "logS.csv": "logarithm",
    "logS_unit.csv": "logarithm",
}


def test_every_file_has_a_right_reading():
    assert {path.name for path in FILES.glob("[!.]*")} == {*PLAIN, *DOUBTED, *REFUSED}


@pytest.mark.parametrize("name", PLAIN)
def test_read_with_no_doubt(name):
    data = read(FILES / name)
    assert (specimens_of(data), data.doubts) == (specimens(PLAIN[name]), ())


@pytest.mark.parametrize("name", DOUBTED)
def test_read_with_a_doubt(name):
    data, (right, doubt) = read(FILES / name), DOUBTED[name]
    assert specimens_of(data) == specimens(right)
    assert doubt in " ".join(data.doubts)


@pytest.mark.parametrize("name", REFUSED)
def test_refused(name):
    with pytest.raises(DataError, match=REFUSED[name]):
        read(FILES / name)


@pytest.mark.parametrize(
    ("name", "covariates", "units"),
    [
        ("oven.csv", {"temperature": [85] * 4 + [105] * 4 + [125] * 4}, {"temperature": ""}),
        ("log_temp.csv", {"temperature": [85, 85, 105, 125, 150]}, {"temperature": "°C"}),
        ("log_twoR.csv", {"r_ratio": [-1] * 3 + [0.1] * 3}, {"r_ratio": ""}),
        ("log_Rm1.csv", {}, {}),
        ("log_full.csv", {}, {}),
    ],
)
def test_conditions_that_vary_are_kept(name, covariates, units):
    data = read(FILES / name)
    assert {key: values.tolist() for key, values in data.covariates.items()} == covariates
    assert data.covariate_units == units


def test_units():
    assert read(FILES / "dash_unit.csv").time_unit == "cycles"
    assert read(FILES / "hms.csv").time_unit == read(FILES / "fmt_dur.xlsx").time_unit == "h"
    assert read(FILES / "fmt_pct.xlsx").stress_unit == "%"


@pytest.mark.parametrize(
    ("name", "roles"),
    [
        ("log_temp.csv", ["not used", "covariate temperature", "time", "status"]),
        ("r_startstop.csv", ["entry age", "time", "status"]),
        ("insp_nfail.csv", ["time of inspection", "count of failures", "count of units at risk"]),
        ("sn_2life.csv", ["stress", "times of failures", "times of suspensions"]),
        ("de3.csv", ["not used", "stress", "time", "status, by its remarks"]),
    ],
)
def test_each_column_is_accounted_for(name, roles):
    assert [column.role for column in explain(FILES / name).columns] == roles
