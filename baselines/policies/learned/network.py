"""The network of `learned` in PyTorch, as a policy that MaskablePPO can train."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import nn

from ..weights import Weights
from .features import FEATURES
from .policy import LAYERS, WIDTH


class Scorer(nn.ModuleDict):
    """`Learned.scores` in PyTorch, for a batch whose unused rows are zero."""

    def __init__(self) -> None:
        super().__init__({name: nn.Linear(inputs, outputs) for name, (outputs, inputs) in LAYERS.items()})

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        used = features.any(dim=2, keepdim=True)
        own = self["embed"](features).relu() * used
        both = torch.cat([own, own.amax(dim=1, keepdim=True).expand_as(own)], dim=2)
        return self["score"](self["mix"](both).relu()).masked_fill(~used, -1e4).squeeze(2)

    def weights(self) -> Weights:
        """A copy, as `Learned` takes it."""
        return {name: tensor.numpy().copy() for name, tensor in self.state_dict().items()}


class _ActorAndCritic(nn.Module):
    def __init__(self, candidates: int) -> None:
        super().__init__()
        self.latent_dim_pi, self.latent_dim_vf = candidates, WIDTH
        self.scorer = Scorer()
        self.embed, self.mix = nn.Linear(FEATURES, WIDTH), nn.Linear(WIDTH, WIDTH)

    def forward(self, flat: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(flat), self.forward_critic(flat)

    def forward_actor(self, flat: torch.Tensor) -> torch.Tensor:
        return self.scorer(flat.unflatten(1, (-1, FEATURES)))

    def forward_critic(self, flat: torch.Tensor) -> torch.Tensor:
        return self.mix(self.embed(flat.unflatten(1, (-1, FEATURES))).relu().amax(dim=1)).relu()


class ScorerPolicy(MaskableActorCriticPolicy):
    """The scorer's outputs are the logits."""

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor: Any = _ActorAndCritic(self.features_dim // FEATURES)

    def _build(self, lr_schedule: Any) -> None:
        super()._build(lr_schedule)
        self.action_net = nn.Identity()
