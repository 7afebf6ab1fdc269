"""Pictures of a two-dimensional landscape and the particles on it."""

import collections
import io
from typing import TYPE_CHECKING, Any

import numpy as np

from cswarm._parameters.checks import MAX_BUDGET, integer, real, refusal
from cswarm._parameters.extras import import_extra
from cswarm._parameters.files import PathLike, atomic_file
from cswarm._parameters.inputs import Floats, as_points, as_seed
from cswarm._parameters.registry import build
from cswarm.environments.base import Environment
from cswarm.environments.live import LiveEnvironment
from cswarm.optimizers.base import Optimizer
from cswarm.optimizers.search import Search
from cswarm.plot._axes import add_legend, as_axes
from cswarm.runs.naming import if_named

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_RESOLUTION = 2000
MAX_FRAMES = 1000
MAX_TRAIL = 500  # evaluated points in one frame
N_LEVELS = 16
MARKERS: dict[str, dict[str, Any]] = {
    "evaluated": {"marker": "o", "markersize": 2, "color": "#7a1f00", "markeredgewidth": 0},
    "particles": {"marker": "o", "markersize": 5, "color": "#ff7f0e", "markeredgewidth": 0.4},
    "optimum": {"marker": "o", "markersize": 15, "markerfacecolor": "none", "markeredgewidth": 1.3},
    "best": {"marker": "*", "markersize": 10, "color": "white", "markeredgewidth": 0.6},
}


def landscape(
    environment: Environment | LiveEnvironment | str,
    particles: Any = None,
    *,
    resolution: int = 200,
    rng: Any = 0,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a two-dimensional landscape, darker where it is better, with its optimum.

    It costs no evaluations, and does not advance a live environment.

    Parameters
    ----------
    environment : Environment or LiveEnvironment
        Or a name, as for `run`.
    particles : Search, or array_like of shape (n, 2), optional
        A search shows its particles and its best point.
    resolution : int
        Samples along each axis.
    rng : int, SeedSequence or Generator
        Chooses the landscape of an environment that is not live.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(environment, LiveEnvironment):
        environment = _started(environment, rng)
    scene = _Scene(environment, resolution, ax)
    scene.draw_ground()
    scene.draw_points(particles)
    return scene.ax


def animation(
    optimizer: Optimizer | str,
    environment: Environment | str,
    path: PathLike,
    *,
    evaluations: int,
    n_frames: int = 60,
    fps: float = 10,
    resolution: int = 200,
    informed: bool = False,
    rng: Any = 0,
    ax: "Axes | None" = None,
) -> "Axes":
    """Write an animated GIF of one trial on a two-dimensional landscape.

    A frame shows the particles, and the last 500 points evaluated since the frame before.

    Parameters
    ----------
    optimizer : Optimizer
    environment : Environment
        Either may be a name, as for `run`.
    path : str or path
    evaluations : int
        The length of the trial, over which the frames are evenly spread.
    n_frames : int
    fps : float
        Frames a second.
    resolution : int
        Samples along each axis.
    informed, rng
        As for `run`, whose first trial this is.
    ax : matplotlib.axes.Axes, optional
        Its figure sets the size of the picture. It is left showing the last frame.

    Returns
    -------
    matplotlib.axes.Axes
    """
    evaluations = integer(1, MAX_BUDGET)("evaluations", evaluations)
    n_frames = min(evaluations, integer(1, MAX_FRAMES)("n_frames", n_frames))
    fps, seed = real(0.1, 50)("fps", fps), as_seed(rng)
    live = _started(environment, seed)
    search = build(Optimizer, "optimizer", if_named(Optimizer, "optimizer", optimizer)).start(
        live.bounds, maximize=live.maximize, informed=informed, rng=seed
    )
    scene = _Scene(live, resolution, ax)
    frames, drawn_at = [], None
    with atomic_file(path) as file:
        for frame in range(n_frames):
            trail = _advance(search, live, (frame + 1) * evaluations // n_frames, informed)
            if drawn_at != live.n_changes:
                scene.draw_ground()
                drawn_at = live.n_changes
            scene.draw_points(search, trail)
            title = f"{live.n_evaluations:,} evaluations, landscape {live.n_changes + 1:,}"
            scene.ax.set_title(title, loc="left", fontsize="medium")
            frames.append(scene.photograph())
        # A GIF counts hundredths of a second. Rounding each frame's end keeps the mean rate.
        ends = np.round(np.arange(n_frames + 1) * 100 / fps).astype(int)
        durations = (10 * np.diff(ends)).tolist()
        frames[0].save(
            file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0
        )
    return scene.ax


def _started(environment: Any, rng: Any) -> LiveEnvironment:
    environment = if_named(Environment, "environment", environment)
    return build(Environment, "environment", environment).start(rng)


def _advance(search: Search, live: LiveEnvironment, until: int, informed: bool) -> Floats:
    """Ask and tell as the compiled driver does, up to a count, and return the latest points."""
    trail: collections.deque[Floats] = collections.deque(maxlen=MAX_TRAIL)
    n_iterations = search.n_iterations
    while (left := until - live.n_evaluations) > 0:
        n_changes = live.n_changes
        trail.append(search.ask(min(left, live.evaluations_until_change or left)))
        search.tell(live.evaluate(trail[-1]))
        while True:
            for _ in range(search.n_iterations - n_iterations):
                live.next_iteration()
            n_iterations = search.n_iterations
            if not informed or live.n_changes == n_changes:
                break
            n_changes = live.n_changes
            search.notify_change()
    return np.concatenate(trail)[-MAX_TRAIL:]


class _Scene:
    def __init__(self, live: LiveEnvironment, resolution: Any, ax: Any) -> None:
        bounds = live.bounds
        if len(bounds) != 2 or (bounds[:, 0] == bounds[:, 1]).any():
            allowed = "of two axes that have a width, as with dim=2"
            raise ValueError(refusal("environment's box", allowed, bounds.tolist()))
        resolution = integer(2, MAX_RESOLUTION)("resolution", resolution)
        self.live = live
        self.grid = np.meshgrid(*(np.linspace(low, high, resolution) for low, high in bounds))
        self.ax = as_axes(ax, size=(4.6, 5))
        self.ax.set(xlim=bounds[0], ylim=bounds[1], xlabel="x0", ylabel="x1", box_aspect=1)
        self.ground: Any = None
        self.markers: dict[str, Any] = {}
        self.palette: Any = None

    def draw_ground(self) -> None:
        from matplotlib import colormaps

        values = self.live.peek(np.column_stack([axis.ravel() for axis in self.grid]))
        merit = np.ma.masked_invalid(values if self.live.maximize else -values)
        if self.ground is not None:
            self.ground.remove()
        # Levels by rank, closer near the top, show the peaks whatever the range of the values.
        shares = 1 - np.linspace(1, 0, N_LEVELS + 1) ** 2
        levels = np.unique(np.quantile(merit.compressed() if merit.count() else 0.0, shares))
        self.ground = None
        if len(levels) > 1:
            colors = colormaps["Blues"](np.linspace(0.08, 0.8, len(levels) - 1))
            heights = merit.reshape(self.grid[0].shape)
            self.ground = self.ax.contourf(*self.grid, heights, levels, colors=colors, zorder=0)

    def draw_points(self, particles: Any, trail: Floats | None = None) -> None:
        points = {} if trail is None else {"evaluated": trail}
        if np.isfinite(self.live.optimum_x).all():
            points["optimum"] = self.live.optimum_x
        if isinstance(particles, Search):
            points |= {"particles": particles.positions, "best": particles.best_x}
        elif particles is not None:
            points["particles"] = particles
        for name, value in points.items():
            if name not in self.markers:
                [self.markers[name]] = self.ax.plot([], [], ls="none", mec="black", **MARKERS[name])
            self.markers[name].set_data(*np.atleast_2d(as_points(name, value, 2)).T)
        if self.markers and self.ax.get_legend() is None:
            add_legend(self.ax, list(self.markers.values()), list(self.markers), len(MARKERS))

    def photograph(self) -> Any:
        """The figure in the first frame's palette, so that a GIF stores only what has moved."""
        image = import_extra("PIL.Image", "plot")
        figure = self.ax.figure.figure
        png = io.BytesIO()
        figure.canvas.print_figure(
            png, format="png", dpi=figure.dpi, pil_kwargs={"compress_level": 0}
        )
        picture = image.open(png).convert("RGB")
        if self.palette is None:
            figure.set_layout_engine(None)  # or the axes would shift from frame to frame
            self.palette = picture.quantize(96, image.Quantize.MAXCOVERAGE)
        return picture.quantize(palette=self.palette, dither=image.Dither.NONE)
