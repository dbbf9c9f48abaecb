"""The graph network as a policy, and its file."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ....core.files.writing import StrPath
from ....core.loading import CONFIGS
from ....core.runtime.extras import require
from ..interface import V1
from ..weights import Weights, read_weights, save_weights


class GraphPolicy:
    """A graph network that plays Dispatch-v1 from its observations alone. It needs the extra `rl`.

    `weights` is a file from `save`: by default the bundled one, and with None the network is untrained.
    `network` is a PyTorch module. Its `act(observations, explore=False)` takes a batch of observations, and
    gives each episode's action and the logarithm of that action's probability.
    """

    environments = (V1,)

    def __init__(self, weights: StrPath | None = CONFIGS / "policies" / "graph.npz") -> None:
        torch = require("torch", "rl")
        from .network import GraphNetwork

        self.network: Any = GraphNetwork()
        if weights is not None:
            shapes = {name: tuple(tensor.shape) for name, tensor in self.network.state_dict().items()}
            trainer = "examples/train_graph_policy.py"
            arrays = read_weights(weights, shapes, "graph", trainer, partial(_widened, shapes))
            self.network.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})

    def __call__(self, observation: Any, env: Any = None) -> np.ndarray:
        torch = require("torch", "rl")
        threads = torch.get_num_threads()
        torch.set_num_threads(1)  # on so small a network threads mostly wait, and for long on a busy machine
        try:
            with torch.no_grad():
                actions, _ = self.network.act({key: table[None] for key, table in observation.items()})
        finally:
            torch.set_num_threads(threads)
        return actions[0]

    def save(self, path: StrPath, **record: Any) -> None:
        """Write the weights, with any notes on their training as JSON under the key `record`."""
        save_weights(path, {name: own.numpy() for name, own in self.network.state_dict().items()}, record)


def _widened(shapes: Mapping[str, tuple[int, ...]], stored: Weights) -> Weights:
    """Weights from before the network had a critic, and read prospects. Zeros make it choose as they did."""
    if "critic.0.weight" in stored:
        return stored
    wider = {name: np.zeros(shape, np.float32) for name, shape in shapes.items()}
    for name in (name for name in shapes if not name.startswith(("critic.", "teamwork."))):
        wider[name][tuple(map(slice, stored[name].shape))] = stored[name]
    return wider
