"""A suite: frozen test storms, where their references are kept, and the generator to train on."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ...core import InputError, Scenario, StormGenerator, load_scenario
from ...core.errors import suggest
from ...core.files.documents import read_document
from ...core.files.file_types import FORMAT, require_known_format
from ...core.files.writing import StrPath
from ...core.loading import CONFIGS, bundled
from ...core.model.records import ById, Id, NonNegative, Positive, PositiveCount, Record, validate
from ..episode import make_env
from .cache import cache_folder, content_digest, digest

MANIFEST = "suite.yaml"
REFERENCE_TIME_LIMIT_S = 60.0
_SCENARIO_SUFFIXES = (".yaml", ".yml", ".json")


class Manifest(Record):
    """The `suite.yaml` of a versioned suite. `time_limit_s` is the solver's, for each reference."""

    format: int = FORMAT
    name: Id
    version: PositiveCount
    description: str = ""
    storms: PositiveCount
    generator: ById[Annotated[int | float | bool | str, Field(union_mode="left_to_right")]]
    repair_uncertainty: NonNegative = 0.0
    time_limit_s: Positive = REFERENCE_TIME_LIMIT_S


@dataclass(frozen=True)
class Storm:
    """A test storm. With uncertain repair times, a policy is given `estimate` and scored on `scenario`."""

    name: str
    scenario: Scenario
    estimate: Scenario | None = None

    def __post_init__(self) -> None:
        for name in ("scenario", "estimate"):  # validate now, so that the digest is of what is solved
            if (scenario := getattr(self, name)) is not None:
                object.__setattr__(self, name, load_scenario(scenario))

    @property
    def digest(self) -> str:
        """A hash of the storm's content."""
        return digest([content_digest(s) for s in (self.scenario, self.estimate) if s is not None])


class GeneratorSettings(dict[str, Any]):
    """A generator's settings, which JSON can hold. It also has that generator's members, such as `draw`."""

    @cached_property
    def _generator(self) -> StormGenerator:
        return StormGenerator(**dict(self))

    def __call__(self, seed: int) -> Scenario:
        return self._generator(seed)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._generator, name)


@dataclass(frozen=True)
class Suite:
    """Storms to score policies on. Only a versioned suite has a `manifest`.

    Get one from `load_suite`. `folder` is where it was read from, and `manifest` is its suite.yaml.
    """

    name: str
    storms: tuple[Storm, ...]
    folder: Path
    manifest: Manifest | None = None

    @property
    def digest(self) -> str:
        """A hash of the content of all the storms, in their order."""
        return digest([storm.digest for storm in self.storms])

    def reference_path(self, storm: Storm) -> Path:
        """The file of the storm's best known plan and bound: in the suite, or else in the cache."""
        if self.manifest is None:
            return cache_folder("references") / f"{content_digest(storm.scenario)}.plan.json"
        return self.folder / "references" / f"{storm.name}.plan.json"

    def training_generator(self) -> StormGenerator:
        """Storms like the test storms, of which none has the same damaged branches as a test storm."""
        return _generator(self.folder, self._versioned(), "train")

    def training_settings(self) -> dict[str, Any]:
        """The arguments of an environment that draws a new training storm at each reset, as plain data."""
        manifest = self._versioned()
        generator = GeneratorSettings(_generator_settings(self.folder, manifest, "train"))
        return {"generator": generator, "repair_uncertainty": manifest.repair_uncertainty}

    def _versioned(self) -> Manifest:
        if self.manifest is None:
            raise InputError(f"{self.name} has no {MANIFEST}, so it has no generator of training storms.")
        return self.manifest


def bundled_suites() -> dict[str, Path]:
    """The folders of the suites that come with GridMend, by name."""
    return {path.parent.name: path.parent for path in sorted(CONFIGS.glob(f"suites/*/{MANIFEST}"))}


def load_suite(source: StrPath | Suite) -> Suite:
    """A bundled suite, a folder of scenario files, or one scenario. Write `./tiny` for your own folder."""
    if isinstance(source, Suite):
        return source
    path = _locate(source)
    if (path / MANIFEST).is_file():
        return _load_versioned(path)
    files = [path] if path.is_file() else [file for file in sorted(path.iterdir()) if _is_scenario(file)]
    if not files:
        raise InputError(
            f"{path}: holds no scenario files. Put some there, as `gridmend generate` writes them."
        )
    stems = Counter(file.stem for file in files)
    storms = (Storm(file.stem if stems[file.stem] == 1 else file.name, load_scenario(file)) for file in files)
    return Suite(path.stem if path.is_file() else path.resolve().name, tuple(storms), path)


def freeze_storms(source: StrPath) -> None:
    """Write the test storms that a versioned suite lacks. One that exists is never touched."""
    folder = _locate(source)
    if not (folder / MANIFEST).is_file():
        return
    manifest = _read_manifest(folder)
    for seed, (file, estimate_file) in enumerate(_storm_files(folder, manifest)):
        if file.exists() and (estimate_file is None or estimate_file.exists()):
            continue
        scenario = _generator(folder, manifest, "test").draw(seed).model_copy(update={"name": file.stem})
        versions = {file: scenario}
        if estimate_file is not None:
            env = make_env("dispatch", scenario, repair_uncertainty=manifest.repair_uncertainty)
            env.reset(seed=seed)
            versions = {estimate_file: scenario, file: env.realised_scenario()}
        for path, version in versions.items():
            if not path.exists():
                make_suite_folder(path.parent)
                version.save(path)


def make_suite_folder(folder: Path) -> None:
    """Make one of a versioned suite's own folders, unless it is there."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made a folder ({error.strerror}). Move what is in its way, or work on a "
            "copy of the suite where you can write."
        ) from error


def _locate(source: StrPath) -> Path:
    suites, scenarios, path = bundled_suites(), bundled("scenarios"), Path(source)
    # A published name must mean the published storms, even if a local folder has that name.
    if isinstance(source, str) and source in suites:
        return suites[source]
    if path.exists():
        return path.parent if path.name == MANIFEST else path
    if str(source) in scenarios:
        return scenarios[str(source)]
    raise InputError(f"{source}: no such suite, folder or scenario. {suggest(source, [*suites, *scenarios])}")


def _is_scenario(file: Path) -> bool:
    """Plans, networks and results may lie among scenarios. Anything else must load as one."""
    if file.suffix.lower() not in _SCENARIO_SUFFIXES or file.name.startswith(".") or not file.is_file():
        return False
    data, _ = read_document(file)
    if not isinstance(data, dict) or "network" in data:
        return True
    return not ("nodes" in data or "episodes" in data or isinstance(data.get("periods"), list))


def _read_manifest(folder: Path) -> Manifest:
    data, origin = read_document(folder / MANIFEST)
    require_known_format(data, origin, "suite")
    manifest, problems = validate(Manifest, data)
    if manifest is None:
        raise origin.error(problems)
    return manifest


def _storm_files(folder: Path, manifest: Manifest) -> list[tuple[Path, Path | None]]:
    names = [f"storm-{number:03}.yaml" for number in range(manifest.storms)]
    uncertain = manifest.repair_uncertainty > 0
    return [(folder / "storms" / name, folder / "estimates" / name if uncertain else None) for name in names]


def _load_versioned(folder: Path) -> Suite:
    manifest, storms = _read_manifest(folder), []
    for file, estimate in _storm_files(folder, manifest):
        if missing := [path for path in (file, estimate) if path and not path.is_file()]:
            raise InputError(f"{missing[0]}: is missing. Make it with `gridmend references {folder}`.")
        storms.append(Storm(file.stem, load_scenario(file), load_scenario(estimate) if estimate else None))
    return Suite(manifest.name, tuple(storms), folder, manifest)


def _generator_settings(folder: Path, manifest: Manifest, split: str) -> dict[str, Any]:
    settings: dict[str, Any] = {**manifest.generator, "split": split}
    if "network" in settings:
        beside = folder / str(settings["network"])
        settings["network"] = str(beside.absolute() if beside.is_file() else settings["network"])
    return settings


def _generator(folder: Path, manifest: Manifest, split: str) -> StormGenerator:
    try:
        return StormGenerator(**_generator_settings(folder, manifest, split))
    except (TypeError, InputError) as error:
        raise InputError(f"{folder / MANIFEST}: generator: {error}") from error
