"""The figures of a plan. Each returns its figure, and saves it if given a `path` in .png, .svg or .pdf."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ...core.files.writing import StrPath
from .. import charts, timetables
from ..layout import WIDTH
from ..recovery import PlanLike, Recovery, ScenarioLike, recoveries_of
from ..scene import Scene
from .canvas import WIDTH_IN, Size, new_figure
from .map import draw_map, map_height
from .panels import Panel, draw_panel, panel_height_in

_TITLE_IN, _AXIS_IN = 0.66, 0.2
_OVERVIEW_WIDTH_IN, _MAP_SHARE = 11.0, 0.61
_FRAME_WIDTH_IN, _FRAME_DPI = 9.6, 100
_VIDEO_BLOCK = 16  # encoders want both sides of a frame to be multiples of it


def plot_map(
    scenario: ScenarioLike,
    plan: PlanLike,
    period: int | None = None,
    *,
    path: StrPath | None = None,
    size_in: Size | None = None,
) -> Figure:
    """A map of the feeder in one period.

    - `scenario`: a `Scenario`, its file or a bundled name.
    - `plan`: a `Plan`, its file or a `History`.
    - `period`: 0 is the start, and the default is the last.
    - `path`: also save the figure there, as .png, .svg or .pdf.
    - `size_in`: the figure's width and height in inches.
    """
    scene = Scene(Recovery(scenario, plan))
    size_in = size_in or (WIDTH_IN, WIDTH_IN * map_height(scene) / WIDTH)
    with new_figure(size_in, path, layout=None) as figure:
        draw_map(figure, scene, scene.recovery.require_period(period), size_in[0])
    return figure


def plot_timetable(
    scenario: ScenarioLike, plan: PlanLike, *, path: StrPath | None = None, size_in: Size | None = None
) -> Figure:
    """Where each crew and source is in each period. The arguments are as for `plot_map`."""
    recovery = Recovery(scenario, plan)
    return _plot_panels(recovery, [timetables.fleet(recovery)], path, size_in)


def plot_switching(
    scenario: ScenarioLike, plan: PlanLike, *, path: StrPath | None = None, size_in: Size | None = None
) -> Figure:
    """When each operated branch opens and closes. The arguments are as for `plot_map`."""
    recovery = Recovery(scenario, plan)
    return _plot_panels(recovery, [timetables.switching(recovery)], path, size_in)


def plot_sources(
    scenario: ScenarioLike, plan: PlanLike, *, path: StrPath | None = None, size_in: Size | None = None
) -> Figure:
    """The output of each source and, where there are any, its state of charge and its fuel.

    The arguments are as for `plot_map`.
    """
    recovery = Recovery(scenario, plan)
    stored = [chart for chart in (charts.charge(recovery), charts.fuel(recovery)) if chart.series]
    return _plot_panels(recovery, [charts.output(recovery), *stored], path, size_in)


def plot_voltages(
    scenario: ScenarioLike, plan: PlanLike, *, path: StrPath | None = None, size_in: Size | None = None
) -> Figure:
    """The lowest and highest voltage in each period. The arguments are as for `plot_map`."""
    recovery = Recovery(scenario, plan)
    return _plot_panels(recovery, [charts.voltage_range(recovery)], path, size_in)


def plot_restoration(
    scenario: ScenarioLike,
    plans: PlanLike | Mapping[str, PlanLike],
    *,
    path: StrPath | None = None,
    size_in: Size | None = None,
) -> Figure:
    """The load served over time by one plan, or by several given by label.

    `plans` is one plan, or a mapping from labels to plans. The other arguments are as for `plot_map`.
    """
    recoveries = recoveries_of(scenario, plans)
    return _plot_panels(recoveries[0], [charts.restoration(recoveries)], path, size_in or (WIDTH_IN, 2.8))


def plot_overview(
    scenario: ScenarioLike,
    plans: PlanLike | Mapping[str, PlanLike],
    period: int | None = None,
    *,
    path: StrPath | None = None,
    size_in: Size | None = None,
) -> Figure:
    """The map and timetable of the first plan, beside the load that each plan restores.

    `plans` is one plan, or a mapping from labels to plans. Each is checked in the scenario's `physics`.
    The other arguments are as for `plot_map`.
    """
    return draw_overview(recoveries_of(scenario, plans, with_physics=True), period, path, size_in)


def draw_overview(
    recoveries: Sequence[Recovery], period: int | None, path: StrPath | None, size_in: Size | None = None
) -> Figure:
    """The overview of plans that have been checked already."""
    recovery = recoveries[0]
    scene, now = Scene(recovery), recovery.require_period(period)
    panels = [charts.restoration(recoveries), timetables.fleet(recovery)]
    map_height_in = _OVERVIEW_WIDTH_IN * _MAP_SHARE * map_height(scene) / WIDTH
    width_in, height_in = size_in or (_OVERVIEW_WIDTH_IN, max(map_height_in, _stack_height_in(panels)))
    with new_figure((width_in, height_in), path) as figure:
        figure.set_layout_engine(ConstrainedLayoutEngine(rect=(_MAP_SHARE, 0.01, 0.99 - _MAP_SHARE, 0.98)))
        _stack(figure, recovery, panels, width_in * (1 - _MAP_SHARE), now)
        draw_map(figure, scene, now, width_in * _MAP_SHARE)
    return figure


def as_pixels(recovery: Recovery) -> np.ndarray:
    """The map of the latest period as RGB bytes, in a shape that is the same for every period."""
    scene = Scene(recovery)
    rows = _VIDEO_BLOCK * round(_FRAME_WIDTH_IN * _FRAME_DPI * map_height(scene) / WIDTH / _VIDEO_BLOCK)
    with new_figure((_FRAME_WIDTH_IN, (rows + 0.01) / _FRAME_DPI), None, layout=None) as figure:
        figure.set_dpi(_FRAME_DPI)
        draw_map(figure, scene, recovery.elapsed, _FRAME_WIDTH_IN)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _plot_panels(
    recovery: Recovery, panels: Sequence[Panel], path: StrPath | None, size_in: Size | None
) -> Figure:
    size_in = size_in or (WIDTH_IN, _stack_height_in(panels))
    with new_figure(size_in, path) as figure:
        _stack(figure, recovery, panels, size_in[0])
    return figure


def _stack_height_in(panels: Sequence[Panel]) -> float:
    return sum(panel_height_in(panel) + _TITLE_IN for panel in panels) + _AXIS_IN


def _stack(
    figure: Figure, recovery: Recovery, panels: Sequence[Panel], width_in: float, now: int = 0
) -> None:
    heights = [panel_height_in(panel) for panel in panels]
    column = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for axes, panel in zip(column, panels, strict=True):
        draw_panel(axes, panel, recovery.scenario, width_in, now)
    each, has_clock = f"{recovery.scenario.period_hours:g} h", recovery.scenario.start_time
    column[-1].set_xlabel(f"time (periods of {each})" if has_clock else f"period ({each} each)")
