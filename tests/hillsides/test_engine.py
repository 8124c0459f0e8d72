import numpy as np
import pandas as pd
import pytest

import hkqra_gis
from hkqra_gis.hillsides.model.arrivals import HAZARD_PLL, SCENARIO_PLL
from tests.hillsides.screening import screened
from tests.support import hkqra

CATCHMENT = {
    **{"catchment_type": "C", "area_m2": 11_000, "steep_area_m2": 10_000, "relief_m": 80, "gradient_deg": 28},
    **{"drainage_line": True, "deposits": "some", "n_recent": 2, "n_relict": 1, "n_wide": 0},
    **{"max_trail_m": 60, "sum_trail_m": 110, "toe_length_m": 80},
}
HOUSE = {"facility_class": "B1", "storeys": 3, "zone": 4, "location_factor": 1, "width_m": 12}


def pipeline(folder, catchments, exposures, **settings):
    pd.DataFrame(catchments).to_csv(folder / "catchments.csv", index=False)
    pd.DataFrame(exposures).to_csv(folder / "exposures.csv", index=False)
    keys = "".join(f"{key} = {value!r}\n" for key, value in settings.items())
    text = f"[inputs]\ncatchments = 'catchments.csv'\nexposures = 'exposures.csv'\n[hillsides]\n{keys}"
    (folder / "tables.toml").write_text(text)
    return folder / "tables.toml"


def cases(folder, changes, **settings):
    """Run a catchment and a facility for each pair of changes to CATCHMENT and HOUSE; rows come back in that order."""
    ids = [{"catchment_id": f"c{row:03}"} for row in range(len(changes))]
    catchments = [name | CATCHMENT | change for name, (change, _) in zip(ids, changes, strict=True)]
    exposures = [name | HOUSE | change for name, (_, change) in zip(ids, changes, strict=True)]
    return screened(pipeline(folder, catchments, exposures, **settings)).catchments.sort_values("catchment_id")


def test_the_worked_catchment(tmp_path):
    changes = [({"catchment_type": kind}, use) for use in ({}, {"facility_class": "R5"}) for kind in "CTS"]
    expected = [5.44200e-3, 2.59371e-3, 8.57106e-5, 1.03673e-2, 5.44235e-3, 1.91656e-3]
    assert cases(tmp_path, changes)["pll"].tolist() == pytest.approx(expected, rel=5e-6)


def test_size_steps(tmp_path):
    high = {"relief_m": 100, "gradient_deg": 30}
    open_slope = {"catchment_type": "S", "relief_m": 50}
    sizes = [
        ({"steep_area_m2": 5000}, "S"),
        ({"steep_area_m2": 5001}, "M"),
        ({"area_m2": 30_000, "steep_area_m2": 20_000}, "M"),
        ({"area_m2": 30_000, "steep_area_m2": 20_001}, "L"),
        ({"relief_m": 50}, "M"),
        ({"relief_m": 49.9}, "S"),
        (high, "M"),
        ({"deposits": "many"}, "M"),
        (high | {"deposits": "many"}, "L"),
        (high | {"deposits": "many", "drainage_line": False}, "M"),
        ({"deposits": "not_much"}, "S"),
        ({"max_trail_m": 4, "sum_trail_m": 300}, "S"),
        ({"max_trail_m": 25, "sum_trail_m": 50}, "S"),
        ({"max_trail_m": 25, "sum_trail_m": 51}, "M"),
        ({"max_trail_m": 101, "sum_trail_m": 200}, "M"),
        ({"max_trail_m": 101, "sum_trail_m": 201}, "L"),
        ({"max_trail_m": None, "sum_trail_m": None}, "M"),
        ({"steep_area_m2": 100, "relief_m": 20, "max_trail_m": 150, "sum_trail_m": 300}, "S"),
        (
            high | {"area_m2": 9e4, "steep_area_m2": 9e4, "deposits": "many", "max_trail_m": 150, "sum_trail_m": 300},
            "VL",
        ),
        (open_slope | {"steep_area_m2": 3000}, "S"),
        (open_slope | {"deposits": "not_much", "max_trail_m": 1, "n_wide": 1}, "M"),
        (open_slope | {"steep_area_m2": 10_001}, "L"),
        (open_slope | {"relief_m": 39}, "S"),
        (open_slope | {"relief_m": 60, "gradient_deg": 30}, "L"),
        (open_slope | {"relief_m": 60, "gradient_deg": 30, "n_wide": 2}, "VL"),
    ]
    assert cases(tmp_path, [(change, {}) for change, _ in sizes])["size_class"].tolist() == [size for _, size in sizes]


@pytest.mark.parametrize(
    ("model", "kind", "facility", "h1_deaths", "h2_deaths"),
    [
        # People x vulnerability x (scale x location), plus upper floors x chance of collapse x location², in zone 4.
        ("best", "C", {}, 2 * 0.009 * 0.5, 2 * 0.338 + 4 * 0.042),
        ("best", "C", {"storeys": 2, "location_factor": 0.5}, 2 * 0.009 * 0.25, 2 * 0.338 * 0.5 + 2 * 0.042 * 0.25),
        ("best", "C", {"location_factor": 1.5}, 2 * 0.009 * 0.75, 2 * 0.338 * 1.5 + 4 * 0.042),
        ("best", "C", {"facility_class": "B2", "storeys": None}, 4 * 0.009 * 0.5, 4 * 0.338 + 8 * 0.042),
        ("best", "C", {"storeys": 1, "protected": False}, 2 * 0.021 * 0.5, 2 * 0.493),
        ("best", "C", {"storeys": 1, "use_lobby": 0.5, "use_car_park": 0.5}, 0.725 * 0.009 * 0.5, 0.725 * 0.338),
        ("best", "C", {"storeys": 1, "use_open": 1, "protected": False}, 0.55 * 0.021 * 0.5, 0.55 * 0.493),
        ("high", "C", {}, 3 * 0.0113 * 0.5, 3 * 0.338 + 4 * 0.042),
        ("high", "C", {"facility_class": "R6"}, 6 * 0.045 * 0.5, 6 * 0.493),
        ("low", "C", {}, 2 * 0.009 * 0.5, 2 * 0.338 + 4 * 0.009),
        ("low", "T", {}, 2 * 0.0008 * 0.5, 2 * 0.086),
        ("best", "S", {"width_m": 500, "location_factor": 0.25}, 2 * 0.0003, 2 * 0.045 + 4 * 0.002),
        ("best", "S", {"width_m": 5}, 2 * 0.0003 * 10 / 80, (2 * 0.045 + 4 * 0.002) * 30 / 80),
    ],
)
def test_a_small_catchment_by_hand(tmp_path, model, kind, facility, h1_deaths, h2_deaths):
    slides = 0.011 * (0.8130 * 0.0593 + 0.4785 * 0.4387 + 0.0608 * 2.3354 + 0.0035 * 10.6811)
    h2_share = 0.05 if kind == "S" else 0.15
    found = cases(tmp_path, [({"catchment_type": kind, "steep_area_m2": 1000}, facility)], model=model, update="none")
    expected = [slides * (1 - h2_share) / 0.4 * h1_deaths, slides * h2_share / 0.9 * h2_deaths, 0, 0]
    assert found[list(HAZARD_PLL)].iloc[0].tolist() == pytest.approx(expected)


def test_collapse_of_tall_buildings_by_hand(tmp_path):
    large = {"area_m2": 1e6, "steep_area_m2": 1e6}
    storeys = [4, 5, 6, 10, 11, 20, 21]
    found = cases(tmp_path, [(large, {"facility_class": None, "storeys": count}) for count in storeys], update="none")
    severe = 0.0608 * 2.3354 + 0.0035 * 10.6811
    collapses = (0.4785 * 0.4387 * 0.002 + severe * 0.01) * 0.128 + severe * 0.001 * 0.202
    assert (found["pll_collapse"] / collapses).tolist() == pytest.approx([20, 20, 50, 50, 150, 150, 200])


def random_tables(seed):
    random, count = np.random.default_rng(seed), 150
    area_m2, longest_m = 10 ** random.uniform(3, 5.5, count), random.uniform(0, 200, count)
    catchments = pd.DataFrame(CATCHMENT, range(count)).assign(
        catchment_id=[f"c{row}" for row in range(count)],
        catchment_type=random.choice(list("CTS"), count),
        area_m2=area_m2,
        steep_area_m2=area_m2 * random.random(count),
        relief_m=random.uniform(10, 300, count),
        gradient_deg=random.uniform(15, 45, count),
        deposits=random.choice(["not_much", "some", "many"], count),
        n_recent=random.poisson(1, count),
        n_relict=random.poisson(1, count),
        max_trail_m=longest_m,
        sum_trail_m=2 * longest_m,
    )
    classes = [f"{kind}{number}" for kind in "BR" for number in range(1, 7)]
    facility = random.integers(0, 100, 400)
    exposures = pd.DataFrame(
        {
            "catchment_id": random.choice(catchments["catchment_id"], 400),
            "facility_id": [f"f{number}" for number in facility],
            "facility_class": np.array(classes)[facility % 12],
            "protected": facility % 5 > 0,
            "zone": random.integers(1, 8, 400),
            "location_factor": random.choice([0.25, 0.5, 1, 1.5], 400),
        }
    )
    return catchments, exposures.drop_duplicates(["catchment_id", "facility_id"])


@pytest.mark.parametrize(("seed", "model"), [(0, "low"), (1, "best"), (2, "high")])
def test_properties_of_random_tables(tmp_path, seed, model):
    catchments, exposures = random_tables(seed)

    def run(catchments=catchments, exposures=exposures, update="half", by=screened):
        return by(pipeline(tmp_path, catchments, exposures, model=model, update=update))

    results = run(by=hkqra_gis.run)
    pll = results.exposures["pll"]
    for layer in (results.catchments, results.facilities, results.exposures):
        assert layer["pll"].sum() == pytest.approx(results.summary["hillsides"]["pll"])
        for parts in (HAZARD_PLL, SCENARIO_PLL):
            np.testing.assert_allclose(layer[list(parts)].sum(axis=1), layer["pll"])
    none, full, conservative = (run(update=update).exposures["pll"] for update in ("none", "full", "conservative"))
    np.testing.assert_allclose(pll, (none + full) / 2)
    np.testing.assert_allclose(conservative, np.maximum(none, full))
    assert (run(exposures=exposures.assign(zone=exposures["zone"] + 1)).exposures["pll"] <= pll).all()
    shuffled = run(
        catchments.sample(frac=1, random_state=1), exposures.sample(frac=1, random_state=1), by=hkqra_gis.run
    )
    for name in ("ranked_catchments", "ranked_facilities"):
        pd.testing.assert_frame_equal(shuffled.tables[name], results.tables[name], check_exact=True)


@pytest.mark.parametrize(
    ("catchment", "exposure", "words"),
    [
        ({"relief_m": None}, {}, ["catchments.csv", "relief_m", "Supply"]),
        ({"steep_area_m2": 12_000}, {}, ["catchments.csv", "steep_area_m2"]),
        ({"catchment_type": "S", "toe_length_m": None}, {}, ["catchments.csv", "toe_length_m"]),
        ({"catchment_type": "X"}, {}, ["catchments.csv", "catchment_type"]),
        ({}, {"zone": 9}, ["exposures.csv", "zone"]),
        ({}, {"zone": None}, ["exposures.csv", "zone"]),
        ({}, {"facility_class": "B7"}, ["exposures.csv", "facility_class"]),
        ({}, {"facility_class": None, "storeys": None}, ["exposures.csv", "facility_class"]),
        ({}, {"catchment_id": "other"}, ["exposures.csv", "other"]),
        ({}, {"use_main": 0.8, "use_lobby": 0.8}, ["exposures.csv", "more than 1"]),
    ],
)
def test_bad_tables_are_refused_and_nothing_is_written(tmp_path, catchment, exposure, words):
    name = {"catchment_id": "c"}
    path = pipeline(tmp_path, [name | CATCHMENT | catchment], [name | HOUSE | exposure])
    result = hkqra("run", path, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert all(word in result.stderr for word in words), result.stderr
    assert not list((tmp_path / "out").glob("*"))
