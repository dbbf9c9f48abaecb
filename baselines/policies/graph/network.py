"""The network: messages between blocks, attention between targets, and a score for each order."""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ....envs.v1 import FEATURES
from .blocks import BLOCK_COLUMNS, block_graph
from .prospects import PAIR_COLUMNS, TARGET_COLUMNS, prospects
from .tables import Observations, column

_WIDTH, _ROUNDS, _HEADS, _TEAMWORK = 32, 3, 2, 8
_MASKED = -1e9
_SHARPNESS = 4  # multiplies the logits, so that small weights can make firm choices
_SMALLEST_SHARE = 1e-3  # the logarithmic scale treats smaller shares as about 0
_COLUMNS = {table.removesuffix("_features"): len(names) for table, names in FEATURES.items()}

Tables = dict[str, Tensor]


def _scaled(shares: Tensor) -> Tensor:
    """Each share beside its logarithm, from which a linear layer can form ratios such as load per hour."""
    logarithms = torch.log1p(shares / _SMALLEST_SHARE) / -math.log(_SMALLEST_SHARE)
    return 2 * torch.cat([shares, logarithms], dim=-1) - 0.5


def _mean(chosen: Tensor, rows: Tensor) -> Tensor:
    return chosen @ rows / chosen.sum(dim=2, keepdim=True).clamp(min=1)


def _rows(table: Tensor, episode: Tensor, row: Tensor) -> Tensor:
    """`table[episode, row]`, with a quicker gradient."""
    return table.flatten(0, 1).index_select(0, episode * table.shape[1] + row)


def _layers(inputs: int, outputs: int = _WIDTH, hidden: int = _WIDTH) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))


class _Messages(nn.Module):
    """One round, in which each block hears from its neighbours."""

    def __init__(self) -> None:
        super().__init__()
        self.ends, self.link = nn.Linear(_WIDTH, 2 * _WIDTH), nn.Linear(2 * _COLUMNS["edge"], _WIDTH)
        self.update, self.norm = nn.Linear(_WIDTH, _WIDTH), nn.LayerNorm(_WIDTH)

    def forward(self, blocks: Tensor, links: Tensor, ends: Tensor) -> Tensor:
        said, heard = self.ends(blocks).chunk(2, dim=1)
        senders, hearers = ends.flip(0).ravel(), ends.ravel()  # each link in both directions
        messages = said.index_select(0, senders) + heard.index_select(0, hearers)
        messages = (messages + self.link(links).repeat(2, 1)).relu()
        return self.norm(blocks + self.update(torch.zeros_like(blocks).index_add(0, hearers, messages)))


class _Scores(NamedTuple):
    """What the network makes of the observations, before any unit has chosen."""

    logits: Tensor  # in the shape of `action_mask`
    # The product of two choices' rows is added to the logit of the first, once a unit has taken the second.
    hearing: Tensor
    telling: Tensor
    recovered: Tensor  # the share of the missed value that it expects to recover


class GraphNetwork(nn.Module):
    """A policy network for batches of Dispatch-v1's observations, of any feeder, fleet and padding."""

    def __init__(self) -> None:
        super().__init__()
        self.whole = _layers(2 * (_COLUMNS["global"] + _COLUMNS["forecast"]))
        self.block = _layers(2 * BLOCK_COLUMNS)
        self.rounds = nn.ModuleList(_Messages() for _ in range(_ROUNDS))
        self.target = _layers(3 * _COLUMNS["target"] + 3 * _WIDTH + 2 * TARGET_COLUMNS, hidden=2 * _WIDTH)
        self.attention, self.attended = nn.Linear(_WIDTH, 3 * _WIDTH), _layers(2 * _WIDTH)
        self.norm = nn.LayerNorm(_WIDTH)
        self.unit = _layers(2 * _COLUMNS["unit"] + 4 * _WIDTH, hidden=2 * _WIDTH)
        self.pair = nn.Linear(2 * _COLUMNS["pair"] + 2 + 2 * PAIR_COLUMNS, _WIDTH)
        self.go, self.stay = _layers(_WIDTH, 1), _layers(_WIDTH, 1)
        self.teamwork, self.critic = nn.Linear(_WIDTH, 2 * _TEAMWORK), _layers(3 * _WIDTH, 1, 2 * _WIDTH)

    def forward(self, observations: Observations) -> Tensor:
        """The logits of a unit that chooses first, in the shape of `action_mask`."""
        return self._scores(observations).logits

    def act(self, observations: Observations, explore: bool = False) -> tuple[NDArray[np.int64], Tensor]:
        """Each episode's action, and the logarithm of its probability.

        Units choose in turn, and none takes a target that an earlier one has just taken. Each takes its best
        choice or, with `explore`, draws one.
        """
        return self.act_and_assess(observations, explore)[:2]

    def act_and_assess(
        self, observations: Observations, explore: bool = False
    ) -> tuple[NDArray[np.int64], Tensor, Tensor]:
        """As `act`, and the rewards that it expects from here on, as a share of the worth of all demand.

        That is NaN where there is nothing to decide, because no unit may move or no load is missed.
        """
        outlook, elapsed = (column(observations, "global", name) for name in ("outlook", "elapsed"))
        rows = np.flatnonzero(observations["action_mask"][..., 1:].any(axis=(1, 2)) & (outlook < 1))
        actions = np.zeros(observations["unit_mask"].shape, np.int64)
        log_chances, expected = torch.zeros(len(actions)), torch.full((len(actions),), math.nan)
        if len(rows):
            scores = self._scores({key: table[rows] for key, table in observations.items()})
            actions[rows], log_chances[rows] = _choose(scores, explore)
            time_left, scheduled = torch.from_numpy(1 - elapsed[rows]), torch.from_numpy(outlook[rows])
            expected[rows] = time_left * (scheduled + (1 - scheduled) * scores.recovered)
        return actions, log_chances, expected

    def _scores(self, observations: Observations) -> _Scores:
        tables = {key: torch.from_numpy(table) for key, table in observations.items()}
        of_targets, of_pairs = map(torch.from_numpy, prospects(observations))
        forecast = tables["forecast"].mean(dim=1)
        whole = self.whole(_scaled(torch.cat([tables["global_features"], forecast], dim=1)))[:, None]
        targets = self._targets(tables, self._at_targets(observations), whole, of_targets)
        allowed = tables["action_mask"][..., 1:].float()
        units = self._units(tables, targets, allowed, whole)
        episode, unit, target = allowed.nonzero(as_tuple=True)  # most pairs are masked, and need no score
        inputs = _pair_inputs(tables, episode, unit, target), _scaled(of_pairs[episode, unit, target])
        orders = self.pair(torch.cat(inputs, dim=1))
        orders = orders + _rows(units, episode, unit) + _rows(targets, episode, target)
        scores = self.go(orders.relu())[:, 0]
        going = torch.full_like(allowed, _MASKED).index_put((episode, unit, target), scores)
        logits = _SHARPNESS * torch.cat([self.stay(units.relu()), going], dim=2)
        teamwork = nn.functional.pad(self.teamwork(targets), (0, 0, 1, 0)) / _TEAMWORK**0.5  # 0 for staying
        fleet = _mean(tables["unit_mask"].float()[:, None], units.relu())
        storm = torch.cat([whole, fleet, _mean(tables["target_mask"].float()[:, None], targets)], dim=2)
        first, second = teamwork.chunk(2, dim=2)
        return _Scores(logits, first, second, self.critic(storm).sigmoid().ravel())

    def _at_targets(self, observations: Observations) -> Tensor:
        """For each target, the embeddings of the blocks at its two ends, combined symmetrically."""
        features, links, ends, at_targets = map(torch.from_numpy, block_graph(observations))
        blocks, links = self.block(_scaled(features)), _scaled(links)
        for messages in self.rounds:
            blocks = messages(blocks, links, ends.T)
        one, other = (blocks.index_select(0, end.ravel()) for end in at_targets.unbind(2))
        return torch.cat([one + other, (one - other).abs()], dim=1).unflatten(0, at_targets.shape[:2])

    def _targets(self, tables: Tables, blocks: Tensor, whole: Tensor, prospects: Tensor) -> Tensor:
        own, exists = tables["target_features"], tables["target_mask"] > 0
        relative = own / own.amax(dim=1, keepdim=True).clamp(min=1e-9)
        inputs = [_scaled(own), relative, blocks, whole.expand(-1, own.shape[1], -1), _scaled(prospects)]
        targets = self.target(torch.cat(inputs, dim=2))
        heads: Any = self.attention(targets).unflatten(2, (3, _HEADS, -1)).permute(2, 0, 3, 1, 4)
        heard = nn.functional.scaled_dot_product_attention(*heads, attn_mask=exists[:, None, None])
        heard = heard.transpose(1, 2).flatten(2)
        return self.norm(targets + self.attended(torch.cat([targets, heard], dim=2)))

    def _units(self, tables: Tables, targets: Tensor, allowed: Tensor, whole: Tensor) -> Tensor:
        """Each unit's embedding, from its features, place and allowed targets, the sites and the storm."""
        here = column(tables, "pair", "here") @ targets
        sites = _mean(column(tables, "target", "site")[:, None], targets)
        context = [part.expand_as(here) for part in (here, _mean(allowed, targets), sites, whole)]
        return self.unit(torch.cat([_scaled(tables["unit_features"]), *context], dim=2))


def _pair_inputs(tables: Tables, episode: Tensor, unit: Tensor, target: Tensor) -> Tensor:
    """A pair's features; how much later than the quickest unit it would finish; and the time left then."""
    done_in = column(tables, "pair", "done_in") + column(tables, "unit", "free_in")[..., None]
    is_crew, is_source = (column(tables, "unit", name)[..., None] > 0 for name in ("crew", "power"))
    is_of_its_kind = torch.where(column(tables, "target", "site")[:, None] > 0, is_source, is_crew)
    quickest = done_in.masked_fill(~is_of_its_kind, 2).amin(dim=1)
    period, elapsed = (column(tables, "global", name)[episode] for name in ("period", "elapsed"))
    own = done_in[episode, unit, target]
    in_periods = torch.stack([own - quickest[episode, target], 1 - elapsed - own], dim=1) / period[:, None]
    features = tables["pair_features"][episode, unit, target]
    return torch.cat([_scaled(features), torch.tanh(in_periods / 3)], dim=1)


def _choose(scores: _Scores, explore: bool) -> tuple[NDArray[np.int64], Tensor]:
    """The units' choices, made in turn, and the logarithm of their joint probability."""
    logits, hearing, telling, _ = scores
    noise = -torch.empty_like(logits).exponential_().log().clamp(min=-20) if explore else 0
    keys, closed = (logits.detach() + noise).numpy(), np.zeros(logits.shape, bool)
    actions, episodes = np.zeros(logits.shape[:2], np.int64), np.arange(len(logits))
    effects, shifts = (telling @ hearing.mT).detach().numpy(), 0
    for unit in range(logits.shape[1]):
        actions[:, unit] = choices = np.where(closed[:, unit], -np.inf, keys[:, unit] + shifts).argmax(axis=1)
        closed[episodes, unit + 1 :, choices] = (choices > 0)[:, None]
        shifts = shifts + effects[episodes, choices]
    chosen = torch.from_numpy(actions)[..., None]
    told = telling.gather(1, chosen.expand(-1, -1, _TEAMWORK))
    logits = logits + (told.cumsum(dim=1) - told) @ hearing.mT
    chances = logits.masked_fill(torch.from_numpy(closed), _MASKED).log_softmax(dim=2)
    return actions, chances.gather(2, chosen).sum(dim=(1, 2))
