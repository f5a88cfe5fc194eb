"""Length against time, one panel for each file of cases."""
import numpy as np
from matplotlib.figure import Figure

TALWEG_MARKERS = ["v", "o", "^"]
COLUMNS = 3


def draw_panel(axes, name, best_m, talweg, first, anytime):
    for series, marker in zip(talweg, TALWEG_MARKERS):
        axes.plot(np.median(series.times_ms()), np.median(series.ratios(best_m)), marker,
                  color="black", label=series.label)
    # A line joins a planner's first route to the same route simplified.
    for series in first:
        axes.plot([np.median(series.times_ms()), np.median(series.last_times_ms())],
                  [np.median(series.first_ratios(best_m)), np.median(series.ratios(best_m))],
                  "s:", label=series.label)
    times_ms = np.geomspace(0.1, anytime.limit_ms, 200)
    axes.plot(times_ms, [np.median(anytime.ratios(best_m, at_ms)) for at_ms in times_ms],
              label=f"{anytime.label}, running on")
    axes.set(title=name, xscale="log", xlabel="Processor time, ms")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")


def save_plot(path, panels):
    """Each panel is a name, the best lengths, Talweg's series, OMPL's first and its anytime one."""
    rows = -(-len(panels) // COLUMNS)
    figure = Figure(figsize=(4.4 * min(len(panels), COLUMNS), 3.6 * rows), layout="constrained")
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(rows, min(len(panels), COLUMNS), index + 1)
        draw_panel(axes, *panel)
        if index % COLUMNS == 0:
            axes.set_ylabel("Median length over the shortest known")
    figure.savefig(path)
