"""Tables with the extra columns that any lab adds, none of which has to do with the lives."""

import numpy as np

from fewlives.data import LifeData, SNData


def _extras(rng, n):
    def drawn(*values):
        return rng.choice(values, n).tolist()

    def near(value, share, digits):
        return [f"{x:.{digits}f}" for x in rng.normal(value, value * share, n)]

    return {
        "Specimen": [f"A{row + 1}" for row in range(n)],
        "No.": [str(row + 1) for row in range(n)],
        "Serial number": [str(x) for x in 40100 + rng.choice(900, n, replace=False)],
        "Barcode": [f"{x:06X}" for x in rng.choice(16**6, n, replace=False)],
        "Marking": [f"K-{x}" for x in rng.permutation(n)],
        "Operator": drawn("Li", "Ann Berg", "JS"),
        "Tested by": drawn("MK", "DL"),
        "Rig": drawn("1", "2", "3"),
        "Machine": drawn("MTS 810", "Instron"),
        "Position": [str(x + 1) for x in rng.permutation(n)],
        "Test date": [f"2024-03-{day:02d}" for day in np.sort(rng.integers(1, 29, n))],
        "Diameter (mm)": near(10, 0.003, 2),
        "Thickness": near(3, 0.02, 2),
        "d0 [mm]": near(6, 0.004, 3),
        "Mass (g)": near(412, 0.01, 0),
        "Hardness HV": near(300, 0.04, 0),
        "Ra (µm)": near(0.4, 0.2, 2),
        "Temp (°C)": near(23, 0.025, 1),
        "Frequency (Hz)": ["20"] * n,
        "R": ["0.1"] * n,
        "Material": ["42CrMo4"] * n,
        "Standard": ["ISO 1099"] * n,
        "Kt": ["1"] * n,
        "Programme": ["7"] * n,
        "Remarks": [""] * n,
    }


def ordinary_table(rng):
    """The text of a table with one to five such columns, and the data in it."""
    n = int(rng.choice([3, 4, 5, 6, 8, 12, 20]))
    stress = np.resize([320, 280, 240], n) if rng.random() < 0.5 else None
    life = np.ceil(rng.weibull(2.5, n) * 1e5 * (1 if stress is None else (stress / 300) ** -7)) + 1
    failed = rng.random(n) < 0.8 if rng.random() < 0.5 else None
    columns = {"Cycles": [f"{x:.0f}" for x in life]}
    if stress is not None:
        columns["Stress (MPa)"] = list(map(str, stress))
    if failed is not None:
        columns["Status"] = ["F" if each else "S" for each in failed]
    extras = _extras(rng, n)
    columns |= {name: extras[name] for name in rng.choice(list(extras), rng.integers(1, 6), replace=False)}
    order = rng.permutation(list(columns))
    rows = [order, *zip(*(columns[name] for name in order), strict=True)]
    right = LifeData(life, failed) if stress is None else SNData(stress, life, failed)
    return "\n".join(map(",".join, rows)), right
