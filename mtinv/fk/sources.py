"""The source depths, as they lie in the layers below and above the receivers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mtinv.core.arrays import Complexes, Floats, Ints
from mtinv.core.model import EarthModel, Layer
from mtinv.fk.layers import Field
from mtinv.fk.reflectivity import Side
from mtinv.fk.strain import integrands
from mtinv.fk.wavenumbers import decay_rates

_DEAD = 16.0  # a wave that has decayed by exp(−16) is left out


@dataclass(frozen=True, eq=False)
class Sources:
    """The sources on one side of the receivers, and the layers there, both nearest first.

    `rows` are the sources' places among the rising depths.
    """

    layers: Sequence[Layer]
    rows: Ints
    layer_of: Ints
    offsets_km: Floats

    @classmethod
    def of(cls, layers: Sequence[Layer], rows: Ints, away_km: Floats, nudge_km: float) -> "Sources":
        """A source within `nudge_km` beyond an interface counts as before it."""
        starts_km = np.cumsum([0.0, *(layer.thickness_km for layer in layers[:-1])])
        layer_of = np.searchsorted(starts_km[1:] + nudge_km, away_km)
        return cls(layers, rows, layer_of, away_km - starts_km[layer_of])

    def reach(self, s: Complexes, k: float) -> tuple[int, Side]:
        """How many sources the waves from wavenumber `k` up reach, and the layers they feel."""
        if not self.layers:
            return 0, Side((), 0)
        rates = decay_rates(self.layers, s, k)
        at_starts = np.append(0, np.cumsum(rates[:-1] * [x.thickness_km for x in self.layers[:-1]]))
        at_sources = at_starts[self.layer_of] + rates[self.layer_of] * self.offsets_km
        count = int(np.searchsorted(at_sources, _DEAD))
        # An echo comes back to the farthest source, and has made the trip from the receiver too.
        farthest = at_sources[count - 1] if count else 0.0
        felt = int(np.searchsorted(at_starts, (_DEAD + farthest) / 2 + 1))
        return count, Side(self.layers[:felt], int(self.layer_of[count - 1]) + 1 if count else 0)

    def integrands(self, fields: Iterator[Field], count: int) -> Iterator[tuple[int, Complexes]]:
        """The row and the integrands of each of the nearest `count` sources."""
        for index, field in enumerate(fields):
            own = np.flatnonzero(self.layer_of[:count] == index)
            if len(own):
                values = integrands(field, self.layers[index].thickness_km, self.offsets_km[own])
                yield from zip(self.rows[own], values, strict=True)


def split_at_receivers(
    rock: EarthModel, depths_km: Floats, burial_km: float
) -> tuple[Sources, Sources]:
    """The sources below and above the receivers. One on an interface is in the layer above."""
    nudge_km = 1e-9  # keeps 0.1 + 0.2 km and 0.3 km on the same side
    index = int(np.searchsorted(rock.tops_km, burial_km + nudge_km)) - 1
    own, part_km = rock.layers[index], burial_km - rock.tops_km[index]
    lower = [own._replace(thickness_km=own.thickness_km - part_km), *rock.layers[index + 1 :]]
    upper = [own._replace(thickness_km=part_km)] * (part_km > nudge_km)
    upper += rock.layers[:index][::-1]
    rows = np.arange(len(depths_km))
    count = int(np.searchsorted(depths_km, burial_km + nudge_km)) if upper else 0
    under, over = rows[count:], rows[:count][::-1]
    return (
        Sources.of(lower, under, depths_km[under] - burial_km, nudge_km),
        Sources.of(upper, over, burial_km - depths_km[over], -nudge_km),
    )
