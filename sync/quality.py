"""How good each fix of a track is."""

from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

from sync.readings import Fix

KINDS = {
    "rtk": ("RTK fixed", 0.02, 0.04),
    "ppp": ("precise point positioning", 0.1, 0.2),
    "rtk-float": ("RTK float", 0.5, 1.0),
    "differential": ("differential GPS", 1.0, 2.0),
    "gps": ("GPS alone", 2.5, 5.0),
    "unstated": ("of a type that the log does not state", 2.5, 5.0),
    "local": ("a tracker's", 0.0, 0.0),
}
"""Each type of fix in words, and the horizontal and vertical deviation in metres assumed when none is stated."""


class Quality(msgspec.Struct, frozen=True):
    """For each fix: its place in KINDS, its two deviations, and whether the receiver stated the vertical one."""

    kind: NDArray[np.uint8]
    sigma_m: NDArray[np.float32]
    stated: NDArray[np.bool_]

    @classmethod
    def of(cls, fixes: Sequence[Fix]) -> "Quality":
        order = {name: k for k, name in enumerate(KINDS)}
        kind = np.array(
            [order.get(f.quality or "", order["local" if f.local else "unstated"]) for f in fixes], np.uint8
        )
        stated = np.array([(f.sigma_horizontal_m or 0, f.sigma_vertical_m or 0) for f in fixes], np.float32)
        assumed = np.array([deviations for _, *deviations in KINDS.values()], np.float32)[kind]
        return cls(kind, np.where(stated > 0, stated, assumed), stated[:, 1] > 0)

    def assuming(self, within_m: float) -> "Quality":
        """Take fixes that state neither a type nor a deviation to be so near the truth, as two deviations.

        One that states its type keeps that type's, so that a receiver which loses its corrections is still noticed.
        """
        is_unknown = (self.kind == list(KINDS).index("unstated")) & ~self.stated
        return Quality(self.kind, np.where(is_unknown[:, None], np.float32(within_m / 2), self.sigma_m), self.stated)

    def is_planned(self, row: int) -> bool:
        """Return whether a fix's deviation comes from `assuming`."""
        horizontal_m, vertical_m = self.sigma_m[row]
        is_unknown = self.kind[row] == list(KINDS).index("unstated") and not self.stated[row]
        return bool(is_unknown and horizontal_m == vertical_m)  # The usual two differ.

    def rows(self, rows: slice | NDArray[np.intp]) -> "Quality":
        return Quality(self.kind[rows], self.sigma_m[rows], self.stated[rows])
