import numpy as np
import pytest

from gridmend.baselines import NotSavedError, export_demonstrations
from gridmend.core import InputError

minari = pytest.importorskip("minari")


@pytest.fixture(autouse=True)
def root(private_cache, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("GRIDMEND_CACHE", str(tmp_path_factory.getbasetemp() / "minari-plans"))  # solve once
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))
    return tmp_path / "minari"


def export(name="gridmend/tiny-v0", **settings):
    return export_demonstrations("tiny", name, format="minari", jobs=1, storms=2, seed=5, **settings)


@pytest.mark.parametrize("kind", ["dispatch", "control"])
def test_the_dataset_replays_in_the_environment_that_it_recovers(kind):
    arrays = export(env=kind)
    assert list(minari.list_local_datasets()) == ["gridmend/tiny-v0"]
    dataset = minari.load_dataset("gridmend/tiny-v0")
    env, about = dataset.recover_environment(), list(dataset.storage.get_episode_metadata(range(2)))
    assert (dataset.total_steps, dataset.observation_space) == (16, env.observation_space)
    assert [(one["seed"], one["objective"]) for one in about] == list(enumerate(arrays["objective"], 5))
    for episode in dataset.iterate_episodes():
        observation, _ = env.reset(seed=about[episode.id]["seed"])
        for t in range(len(episode)):
            if kind == "control":
                action = {key: part[t] for key, part in episode.actions.items()}
            else:
                action = episode.actions[t]
                assert np.array_equal(episode.infos["action_mask"][t], env.unwrapped.action_masks())
            observation, *outcome, _ = env.step(action)
            assert outcome == [episode.rewards[t], episode.terminations[t], episode.truncations[t]]
            assert all(
                np.array_equal(episode.observations[key][t + 1], observation[key]) for key in observation
            )


@pytest.mark.parametrize("name", ["data.npz", "tiny", "../tiny-v0", "/tiny-v0", "a/tiny-v0"])
def test_a_bad_id_is_refused(name):
    with pytest.raises(InputError, match="is not a Minari id"):
        export(name)


def test_a_dataset_is_never_replaced(root):
    (root / "gridmend" / "tiny-v0").mkdir(parents=True)
    with pytest.raises(InputError, match="exists already"):
        export()


def test_a_failed_write_leaves_no_dataset(root, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("minari.dataset._storages.hdf5_storage.HDF5Storage.update_episodes", full)
    with pytest.raises(NotSavedError, match="No space left") as caught:
        export()
    assert caught.value.result["reward"].shape == (2, 8)
    assert not list((root / "gridmend").iterdir())
