"""The trained network, run with NumPy alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.files.writing import StrPath
from ....core.loading import CONFIGS
from ..interface import DISPATCHING, require_damage_and_travel
from ..weights import Weights, read_weights
from .features import FEATURES, features_of
from .order_sequence import OrderSequence

WIDTH = 64
LAYERS = {"embed": (WIDTH, FEATURES), "mix": (WIDTH, 2 * WIDTH), "score": (1, WIDTH)}  # outputs, inputs
_TIE = 1e-9  # far above the rounding of a score in double precision


class Learned:
    """Gives orders one at a time, each the candidate that a small network scores highest.

    `weights` is a file from `gridmend train`; by default the bundled one, trained on ieee33.
    """

    environments = DISPATCHING
    _needs_damage_and_travel = True

    def __init__(self, weights: StrPath | Weights = CONFIGS / "policies" / "learned.npz") -> None:
        self._weights = weights if isinstance(weights, Mapping) else _read(weights)

    def __call__(self, observation: Any, env: Any) -> np.ndarray:
        require_damage_and_travel(env, "learned")
        choice = OrderSequence(observation, env)
        while not choice.finished:
            choice.choose(self._best(features_of(choice)))
        return choice.action

    def _best(self, features: np.ndarray) -> int:
        """The first candidate that ties for the best score.

        Equal candidates can get slightly different scores, since BLAS rounds by row and by processor.
        """
        scores = self.scores(features.astype(np.float64))
        return int((scores >= scores.max() - _TIE).argmax())

    def scores(self, features: np.ndarray) -> np.ndarray:
        """Each candidate's score, from its own embedding and the max-pooled embeddings of all."""

        def layer(name: str, inputs: np.ndarray) -> np.ndarray:
            return inputs @ self._weights[f"{name}.weight"].T + self._weights[f"{name}.bias"]

        own = np.maximum(layer("embed", features), 0)
        both = np.hstack([own, np.broadcast_to(own.max(axis=0), own.shape)])
        return layer("score", np.maximum(layer("mix", both), 0))[:, 0]


def _read(path: StrPath) -> Weights:
    shapes = {f"{name}.weight": shape for name, shape in LAYERS.items()}
    shapes |= {f"{name}.bias": shape[:1] for name, shape in LAYERS.items()}
    return read_weights(path, shapes, "learned", "gridmend train")
