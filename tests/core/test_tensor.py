import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from mtinv.core import tensor as maths
from mtinv.core.geometry import azimuthal_gap, geodesic
from mtinv.core.tensor import MomentTensor

angles = st.tuples(st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))


@given(angles)
def test_double_couple_is_that_of_aki_and_richards_box_4_4(plane):
    s, d, r = np.radians(plane)
    sin, cos = np.sin, np.cos
    expected = [
        -(sin(d) * cos(r) * sin(2 * s) + sin(2 * d) * sin(r) * sin(s) ** 2),
        sin(d) * cos(r) * sin(2 * s) - sin(2 * d) * sin(r) * cos(s) ** 2,
        sin(2 * d) * sin(r),
        sin(d) * cos(r) * cos(2 * s) + sin(2 * d) * sin(r) * sin(2 * s) / 2,
        -(cos(d) * cos(r) * cos(s) + cos(2 * d) * sin(r) * sin(s)),
        -(cos(d) * cos(r) * sin(s) - cos(2 * d) * sin(r) * cos(s)),
    ]
    assert MomentTensor.from_plane(*plane).ned == pytest.approx(expected, abs=1e-12)


@given(angles)
def test_both_planes_give_the_tensor_back(plane):
    tensor = MomentTensor.from_plane(*plane)
    for each in tensor.planes:
        assert MomentTensor.from_plane(*each).ned == pytest.approx(tensor.ned, abs=1e-6)


def test_up_south_east_frame():
    assert MomentTensor([1, 2, 3, 4, 5, 6]).use == (3, 1, 2, 5, -6, -4)
    assert MomentTensor.from_use([3, 1, 2, 5, -6, -4]).ned == (1, 2, 3, 4, 5, 6)


@pytest.mark.parametrize(
    ("diagonal", "shares", "lune"),
    [
        ((1, 0, -1), (100, 0, 0), (0, 0)),
        ((2, -1, -1), (0, 100, 0), (-30, 0)),
        ((1, 1, 1), (0, 0, 100), (0, 90)),
        ((-2, -1, 0), (50, 0, 50), (0, -50.768)),
    ],
)
def test_end_members(diagonal, shares, lune):
    tensor = MomentTensor([*diagonal, 0, 0, 0])
    assert (tensor.percent_dc, tensor.percent_clvd, tensor.percent_iso) == pytest.approx(shares)
    assert maths.lune_position(tensor.ned) == pytest.approx(lune, abs=1e-3)


def test_decomposition_of_the_published_kyrgyzstan_tensor():
    tensor = MomentTensor(1e22 * np.array([0.8359, 1.1646, 2.9129, 0.0810, -0.2985, 0.0027]))
    assert tensor.m0_dyne_cm == pytest.approx(2.955e22, rel=1e-4)
    shares = (tensor.percent_dc, tensor.percent_clvd, tensor.percent_iso)
    assert (round(tensor.mw, 2), *map(round, shares)) == (4.25, 14, 31, 55)
    assert np.round(tensor.planes).tolist() == [[76, 37, 87], [260, 53, 92]]
    assert maths.lune_position(tensor.ned) == pytest.approx((-19.953, 59.992), abs=0.01)


def test_kagan_angle_is_the_angle_of_a_small_rotation():
    random = np.random.default_rng(1)
    for angle in random.uniform(0, 80, 30):
        ned, axis = random.normal(size=6), random.normal(size=3)
        turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * angle, degrees=True).as_matrix()
        turned = maths.to_vector(turn @ maths.to_matrix(ned) @ turn.T)
        assert maths.rotation_operator(turn) @ ned == pytest.approx(turned)
        assert maths.kagan_angle(ned, turned) == pytest.approx(angle, abs=1e-5)


def _direction(trend, plunge):
    t, p = np.radians([trend, plunge])
    return np.array([np.cos(p) * np.cos(t), np.cos(p) * np.sin(t), np.sin(p)])


def _between(first, second):
    return np.degrees(np.arccos(min(abs(first @ second), 1)))


def _normal(strike, dip):
    return _direction(strike - 90, 90 - dip)


def test_planes_and_axes_agree_with_geonet(shared):
    with (shared / "inputs" / "GeoNet_CMT_solutions.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    for row in rows:
        ned = [float(row[name]) for name in maths.ELEMENTS]
        stated = [_direction(float(row[f"{a}az"]), float(row[f"{a}pl"])) for a in "TNP"]
        planes = [[float(row[f"{n}{i}"]) for n in ("strike", "dip", "rake")] for i in "12"]
        tensor = MomentTensor(ned)
        for axis, direction in zip(tensor.axes, stated, strict=True):
            assert _between(_direction(axis.trend, axis.plunge), direction) < 2, row["PublicID"]
        for plane in planes:
            ours = min(
                tensor.planes,
                key=lambda q, plane=plane: _between(_normal(*q[:2]), _normal(*plane[:2])),
            )
            assert _between(_normal(*ours[:2]), _normal(*plane[:2])) < 2, row["PublicID"]
            slip = MomentTensor.from_plane(*ours).kagan_angle(MomentTensor.from_plane(*plane))
            assert slip < 3, row["PublicID"]
    assert len(rows) > 3000


def test_geodesics_are_on_wgs84():
    assert geodesic(0, 0, 90, 0).distance_km == pytest.approx(10001.965729)
    across = geodesic(0, 179.5, 0, -179.5)
    assert (across.distance_km, across.azimuth, across.back_azimuth) == pytest.approx(
        (6378.137 * np.pi / 180, 90, 270)
    )
    assert geodesic(0, 179.5, 0, 180.5).distance_km == pytest.approx(across.distance_km)


def test_azimuthal_gap():
    assert [azimuthal_gap(a) for a in ([], [10], [350, 10, 120])] == [360, 360, 230]
