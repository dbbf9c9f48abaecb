"""A suite: frozen test storms, where their references are kept, and the generator to train on."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from ...core import InputError, Scenario, StormGenerator, load_scenario
from ...core.errors import suggest
from ...core.files.documents import read_document
from ...core.files.file_types import FORMAT, require_known_format, require_path
from ...core.files.writing import StrPath, write_document
from ...core.loading import CONFIGS, bundled
from ...core.model.records import ById, Id, Positive, PositiveCount, validate
from ..episode import make_env
from ..policies.interface import V1
from ..settings import Uncertainty, arguments_of, needs_v1, read_settings
from .cache import cache_folder, content_digest, digest

MANIFEST = "suite.yaml"
REFERENCE_TIME_LIMIT_S = 60.0
_SCENARIO_SUFFIXES = (".yaml", ".yml", ".json")


class Manifest(Uncertainty):
    """The `suite.yaml` of a versioned suite. `time_limit_s` is the solver's, for each reference."""

    format: int = FORMAT
    name: Id
    version: PositiveCount
    description: str = ""
    storms: PositiveCount
    generator: ById[Annotated[int | float | bool | str, Field(union_mode="left_to_right")]]
    time_limit_s: Positive = REFERENCE_TIME_LIMIT_S


@dataclass(frozen=True)
class Storm:
    """A test storm. With uncertain times, a policy is given `estimate` and scored on `scenario`.

    If damage or delays are hidden, `settings` are the arguments of Dispatch-v1, including the values drawn.
    """

    name: str
    scenario: Scenario
    estimate: Scenario | None = None
    settings: Mapping[str, Any] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        for name in ("scenario", "estimate"):  # validate now, so that the digest is of what is solved
            if (scenario := getattr(self, name)) is not None:
                object.__setattr__(self, name, load_scenario(scenario))

    @property
    def digest(self) -> str:
        """A hash of the storm's content."""
        parts: list[Any] = [content_digest(s) for s in (self.scenario, self.estimate) if s is not None]
        return digest([*parts, dict(self.settings)] if self.settings else parts)

    def as_played(self) -> tuple[Scenario, dict[str, Any]]:
        """The scenario and the settings that an environment is given."""
        if self.settings:
            return self.estimate or self.scenario, dict(self.settings)
        return (self.estimate, {"realised": self.scenario}) if self.estimate else (self.scenario, {})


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
        return {"generator": _generator_settings(self.folder, manifest, "train")} | arguments_of(manifest)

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
    require_path("suite", source, "a Suite, a bundled name, a folder")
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
    for seed, files in enumerate(_storm_files(folder, manifest)):
        if all(path.exists() for path in files if path):
            continue
        for path, content in zip(files, _draw(folder, manifest, seed, files.scenario.stem), strict=True):
            if path and not path.exists():
                make_suite_folder(path.parent)
                if isinstance(content, Scenario):
                    content.save(path)
                else:
                    write_document(path, content)


def _draw(
    folder: Path, manifest: Manifest, seed: int, name: str
) -> tuple[Scenario, Scenario, dict[str, Any]]:
    """A test storm as it really is, as it is estimated, and the settings that replay it in Dispatch-v1."""
    generator, prior = _generator(folder, manifest, "test"), arguments_of(manifest)
    estimate = generator.draw(seed).model_copy(update={"name": name})
    if not needs_v1(prior):
        if not manifest.repair_uncertainty:
            return estimate, estimate, {}
        env = make_env("dispatch", estimate, **prior)
        env.reset(seed=seed)
        return env.realised_scenario(), estimate, {}
    if manifest.hidden:  # in training, the environment takes both from the generator
        prior = {"expected_faults": generator.faults, "sizes": {"faults": generator.faults}} | prior
    try:
        env = make_env(V1, estimate, **prior)
    except InputError as error:
        raise InputError(f"{folder / MANIFEST}: {error}") from error
    env.reset(seed=seed)
    return env.realised_scenario(), estimate, prior | {"realisation": env.realisation().to_dict()}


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
    """Plans, networks and results are passed over. Any other document must load as a scenario."""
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


class _StormFiles(NamedTuple):
    scenario: Path
    estimate: Path | None
    settings: Path | None


def _storm_files(folder: Path, manifest: Manifest) -> list[_StormFiles]:
    has_estimates = manifest.repair_uncertainty or manifest.travel_delay_hours
    return [
        _StormFiles(
            folder / "storms" / name,
            folder / "estimates" / name if has_estimates else None,
            folder / "settings" / name if needs_v1(arguments_of(manifest)) else None,
        )
        for name in (f"storm-{number:03}.yaml" for number in range(manifest.storms))
    ]


def _load_versioned(folder: Path) -> Suite:
    manifest, storms = _read_manifest(folder), []
    for files in _storm_files(folder, manifest):
        if missing := [path for path in files if path and not path.is_file()]:
            raise InputError(f"{missing[0]}: is missing. Make it with `gridmend references {folder}`.")
        estimate = load_scenario(files.estimate) if files.estimate else None
        settings = read_settings(files.settings) if files.settings else None
        storms.append(Storm(files.scenario.stem, load_scenario(files.scenario), estimate, settings))
    return Suite(manifest.name, tuple(storms), folder, manifest)


def _generator_settings(folder: Path, manifest: Manifest, split: str) -> dict[str, Any]:
    settings: dict[str, Any] = {**manifest.generator, "split": split}
    if manifest.hidden and manifest.patrols:
        settings["patrols"] = True
    if "network" in settings:
        beside = folder / str(settings["network"])
        settings["network"] = str(beside.absolute() if beside.is_file() else settings["network"])
    return settings


def _generator(folder: Path, manifest: Manifest, split: str) -> StormGenerator:
    try:
        return StormGenerator(**_generator_settings(folder, manifest, split))
    except (TypeError, InputError) as error:
        raise InputError(f"{folder / MANIFEST}: generator: {error}") from error
