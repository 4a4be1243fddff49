"""A layered, attenuating Earth, perhaps under water."""

import math
from dataclasses import dataclass, field, replace
from itertools import accumulate, takewhile
from typing import NamedTuple

from mtinv.core.errors import MtinvError
from mtinv.core.limits import MAX_LAYERS, check_count

EARTH_RADIUS_KM = 6371.0
MIN_Q = 5.0  # below this the law of dispersion gives no sensible velocity at long periods
_DEEPEST_CRUST_KM, _SLOWEST_DEEP_KM_S = 90.0, 5.5


class Layer(NamedTuple):
    """One layer. Velocities hold at 1 Hz. A fluid has a Vs of 0, and its Qs is not used."""

    thickness_km: float
    vp_km_s: float
    qp: float
    vs_km_s: float
    qs: float
    density_g_cm3: float


SEA_WATER = Layer(0.0, 1.5, 10_000.0, 0.0, 10_000.0, 1.03)


@dataclass(frozen=True)
class EarthModel:
    """Layers from the surface down. The last is the half-space, whatever its thickness.

    The first may be fluid. `reading` tells what had to be assumed in reading its file, if anything.
    The layers of a `spherical` model are shells.
    """

    name: str
    layers: tuple[Layer, ...]
    reading: str = field(default="", compare=False, repr=False)
    spherical: bool = False

    @property
    def tops_km(self) -> tuple[float, ...]:
        """The depth of the top of each layer."""
        return (0.0, *accumulate(layer.thickness_km for layer in self.layers[:-1]))

    @property
    def water(self) -> tuple[Layer, ...]:
        """The fluid layers on top."""
        return tuple(takewhile(lambda layer: not layer.vs_km_s, self.layers))

    @property
    def floor_km(self) -> float:
        """The depth of the top of the rock."""
        return sum(layer.thickness_km for layer in self.water)

    @property
    def rock(self) -> "EarthModel":
        """The model without its water."""
        return replace(self, layers=self.layers[len(self.water) :])

    def under_water(self, water_km: float) -> "EarthModel":
        """The same rock under this much sea water, or under its own water if that is as deep."""
        if abs(water_km - self.floor_km) < 1e-9:
            return self
        water = [SEA_WATER._replace(thickness_km=water_km)] * (water_km > 0)
        return replace(self, layers=(*water, *self.rock.layers))


def check_layer(layer: Layer) -> None:
    """Refuse a layer that is neither rock nor water, with the likely cause."""
    thickness, vp, qp, vs, qs, density = layer
    order = (
        "If the columns are in another order, name them in a header: thickness Vp Vs density Qp Qs"
    )
    if not all(math.isfinite(value) for value in layer):
        raise MtinvError("a value is not a finite number", "Correct it.")
    if vs == 0 and not (1 <= vp <= 2 and qp >= MIN_Q and 0.8 <= density <= 1.5):
        cause = f"Vs is 0, but Vp {vp:g}, Qp {qp:g} and density {density:g} are not those of water"
        raise MtinvError(cause, order)
    if 20 < vs < vp < 20_000 and min(qp, qs) >= MIN_Q:
        raise MtinvError(
            f"Vp {vp:g} and Vs {vs:g} look like m/s", "Give the model in km, km/s and g/cm³."
        )
    if vs and not (0.01 <= vs <= 10 and math.sqrt(4 / 3) * vs < vp <= 20):
        raise MtinvError(f"Vp {vp:g} and Vs {vs:g} km/s are not those of a solid", order)
    if vs and min(qp, qs) < MIN_Q:
        raise MtinvError(f"Qp {qp:g} and Qs {qs:g} must both be at least {MIN_Q:g}", order)
    if not 0.1 <= density <= 15:
        remedy = f"If it is in kg/m³, divide it by 1000. {order}"
        raise MtinvError(f"the density {density:g} g/cm³ is not that of a rock", remedy)
    if not 0 <= thickness <= EARTH_RADIUS_KM:
        raise MtinvError(
            f"the thickness {thickness:g} km is outside 0 to {EARTH_RADIUS_KM:g}",
            "Give it in km, from the surface down.",
        )


def check_depth(layer: Layer, bottom_km: float) -> None:
    """Refuse a slow layer that reaches below the deepest crust, as one in metres would."""
    if bottom_km > _DEEPEST_CRUST_KM and layer.vp_km_s < _SLOWEST_DEEP_KM_S:
        raise MtinvError(
            f"no rock at a depth of {bottom_km:g} km has a Vp of only {layer.vp_km_s:g} km/s",
            "Give thicknesses in km, or name their unit in a header, as in thickness(m).",
        )


def check_model(model: EarthModel) -> None:
    """Refuse a model for which Green's functions cannot be computed."""
    if not model.layers:
        raise MtinvError(f"the model {model.name} has no layers", "Give at least a half-space.")
    check_count(len(model.layers), MAX_LAYERS, "layers", "Merge thin layers.", 2**20)
    for number, layer in enumerate(model.layers, start=1):
        try:
            check_layer(layer if number < len(model.layers) else layer._replace(thickness_km=0))
            if not layer.vs_km_s and (number > len(model.water) or number == len(model.layers)):
                raise MtinvError(
                    "Vs is 0, but a fluid can only lie on top of the rock",
                    "Put the water first and the rock under it, or give this layer's Vs.",
                )
        except MtinvError as error:
            cause = f"model {model.name}, layer {number}: {error.cause}"
            raise MtinvError(cause, error.remedy) from error


def merge_layers(model: EarthModel) -> EarthModel:
    """The same Earth, with empty layers dropped and equal neighbours joined."""
    layers: list[Layer] = []
    for layer in [*(each for each in model.layers[:-1] if each.thickness_km), model.layers[-1]]:
        if layers and layers[-1][1:] == layer[1:]:
            layer = layer._replace(thickness_km=layers.pop().thickness_km + layer.thickness_km)
        layers.append(layer)
    return replace(model, layers=tuple(layers))
