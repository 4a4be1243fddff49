"""A plain, slow wavenumber integration and closed forms, to check the fast engine against.

The plain version shares no code with the engine, and none of its short cuts. It puts the source
into the layers as a jump, solves one global system in double precision, and sums evenly.
"""

import numpy as np
from scipy.special import jv

from mtinv.core.geometry import Station, destination
from mtinv.core.model import EarthModel, Layer
from mtinv.core.signal import transform
from mtinv.glib import LibraryRequest, build_libraries


def earth(*rows, name="test"):
    return EarthModel(name, tuple(Layer(*map(float, row)) for row in rows))


def station_at(distance_km, azimuth=90.0, name="STA", **more):
    """A station at a distance from 0 N 0 E."""
    return Station("XX", name, "", *destination(0, 0, azimuth, distance_km), **more)


def libraries(model, depths_km, distances_km, nt, dt_s, **more):
    requests = [LibraryRequest(station_at(r), nt, dt_s, **more) for r in distances_km]
    return build_libraries(model, 0, 0, depths_km, requests)


def on_window(library, response=None, **more):
    return transform(library.functions, library.axis, library.window, response, **more)


def misfit(values, truth):
    """‖difference‖/‖truth‖ of each trace."""
    return np.linalg.norm(values - truth, axis=-1) / np.linalg.norm(truth, axis=-1)


def _moduli(layer, s):
    vp = layer.vp_km_s * (1 + np.log(s / (2 * np.pi)) / (np.pi * layer.qp))
    vs = layer.vs_km_s * (1 + np.log(s / (2 * np.pi)) / (np.pi * layer.qs))
    return layer.density_g_cm3 * vp**2, layer.density_g_cm3 * vs**2


def _waves(layer, s, k, z_km, sh):
    """Displacements and tractions (k, rows, waves) of the down and up waves, z below the top."""
    stiffness, mu = _moduli(layer, s)
    a, b = (np.sqrt(k**2 + layer.density_g_cm3 * s**2 / m) for m in (stiffness, mu))
    g = mu * (k**2 + b**2)
    columns = []
    for sign, path_km in ((-1, z_km), (1, layer.thickness_km - z_km)):
        if sh:
            columns += [np.array([b / b, sign * mu * b]) * np.exp(-b * path_km)]
        else:
            columns += [np.array([sign * a, k, g, sign * 2 * mu * k * a]) * np.exp(-a * path_km)]
            columns += [np.array([k, sign * b, sign * 2 * mu * k * b, g]) * np.exp(-b * path_km)]
    return np.array(columns).T


def _surface_motion(layers, source, s, k, sh):
    """Surface displacements (rows, jumps, k) for a unit jump in each quantity below `source`."""
    half = 1 if sh else 2
    size = 2 * half * len(layers) - half
    system = np.zeros((len(k), size, size + half), complex)
    top = _waves(layers[0], s, k, 0, sh)
    system[:, :half, : 2 * half] = top[:, half:]
    jumps = np.zeros((size, 2 * half))
    for index in range(len(layers) - 1):
        left = 2 * half * index
        rows = slice(left + half, left + 3 * half)
        above = _waves(layers[index], s, k, layers[index].thickness_km, sh)
        system[:, rows, left : left + 2 * half] = -above
        system[:, rows, left + 2 * half : left + 4 * half] = _waves(layers[index + 1], s, k, 0, sh)
        if index == source:
            jumps[rows] = np.eye(2 * half)
    amplitudes = np.linalg.solve(system[..., :size], jumps)  # nothing comes up from the half-space
    return np.moveaxis(top[:, :half] @ amplitudes[:, : 2 * half], 0, -1)


def _plain_spectra(model, depth_km, s, k, bessel):
    index = int(np.searchsorted(model.tops_km[1:], depth_km))
    layer, above_km = model.layers[index], depth_km - model.tops_km[index]
    parts = (above_km, max(layer.thickness_km - above_km, 0))
    layers = list(model.layers)
    layers[index : index + 1] = [layer._replace(thickness_km=part) for part in parts]
    psv = _surface_motion(layers, index, s, k, sh=False)
    ((by_w, by_t),) = _surface_motion(layers, index, s, k, sh=True)
    stiffness, mu = _moduli(layer, s)
    by_u, by_v, _, by_s = psv.swapaxes(0, 1)
    horizontal = -k * by_s
    vertical = (by_u + (stiffness - 2 * mu) * horizontal) / stiffness
    dd, ep, ds = 2 * vertical + horizontal, vertical - horizontal, by_v / mu
    j0, j1, j2, x = bessel
    near1, near2 = j1 / x, 2 * j2 / x
    slope1, slope2 = j0 - near1, j1 - near2
    integrands = [
        *(-horizontal[0] * j2, -ds[0] * j1, -dd[0] * j0, -ep[0] * j0),
        horizontal[1] * slope2 - k * by_t * near2,
        ds[1] * slope1 + by_w / mu * near1,
        *(-dd[1] * j1, -ep[1] * j1),
        k * by_t * slope2 - horizontal[1] * near2,
        -ds[1] * near1 - by_w / mu * slope1,
    ]
    return np.array(integrands) @ k * (k[1] - k[0]) / (2 * np.pi)


def plain_functions(model, depth_km, distance_km, times_s, fmax_hz, period_s, rings=3):
    """The (10, times) functions in cm per dyne·cm. The times must be in the period's first half."""
    step = 2 * np.pi / (rings * max(layer.vp_km_s for layer in model.layers) * period_s)
    slowest = min(layer.vs_km_s for layer in model.layers)
    k = np.arange(step / 2, 3 * np.pi * fmax_hz / slowest + 16 / depth_km, step)
    x = k * max(distance_km, 1e-9)
    bessel = (jv(0, x), jv(1, x), jv(2, x), x)
    s = (8 + 2j * np.pi * np.arange(1.05 * fmax_hz * period_s)) / period_s
    spectra = np.array([_plain_spectra(model, depth_km, each, k, bessel) for each in s]).T
    spectra *= np.exp(-9 * (s / (2j * np.pi * fmax_hz)) ** 16) / s
    spectra[:, 0] /= 2
    return 2e-20 / period_s * (spectra @ np.exp(np.outer(s, times_s))).real


def static_functions(layer, depth_km, distance_km):
    """The ten static offsets of a half-space, in cm per dyne·cm.

    From the point sources of Okada (1985), Bull. Seismol. Soc. Am. 75, 1135-1154, and Mogi's.
    """
    mu = layer.density_g_cm3 * layer.vs_km_s**2
    lam = layer.density_g_cm3 * layer.vp_km_s**2 - 2 * mu
    d, big = depth_km, np.hypot(depth_km, distance_km)

    def okada(slip, dip, azimuth):
        """Z, R and T for unit moment on a fault that strikes north."""
        sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))
        north, east = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
        x, y = distance_km * north, -distance_km * east
        p, q, ratio = y * cos + d * sin, y * sin - d * cos, mu / (lam + mu)
        first, third = 1 / (big * (big + d) ** 2), (3 * big + d) / (big * (big + d)) ** 3
        second = (2 * big + d) / (big**3 * (big + d) ** 2)
        i1, i2 = ratio * y * (first - x**2 * third), ratio * x * (first - y**2 * third)
        i3, i4 = ratio * x / big**3 - i2, -ratio * x * y * second
        i5 = ratio * (1 / (big * (big + d)) - x**2 * second)
        if slip == "strike":
            u = 3 * x * q * np.array([x, y, d]) / big**5 + np.array([i1, i2, i4]) * sin
        else:
            u = 3 * p * q * np.array([x, y, d]) / big**5 - np.array([i3, i1, i5]) * sin * cos
        ux, uy, uz = -u / (2 * np.pi * mu)
        return np.array([uz, ux * north - uy * east, -ux * east - uy * north])

    zss, rss, _ = okada("strike", 90, 45)  # Mxy = 1
    zds, rds, _ = -okada("dip", 90, 90)  # Myz = -1
    zdd, rdd, _ = 2 * okada("dip", 45, 45)  # Mzz = 1, Myy = -1
    tss, tds = -okada("strike", 90, 0)[2], okada("dip", 90, 0)[2]
    zep, rep = np.array([d, distance_km]) / (2 * np.pi * (lam + mu) * big**3)
    return 1e-20 * np.array([zss, zds, zdd, zep, rss, rds, rdd, rep, tss, tds])
