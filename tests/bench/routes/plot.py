"""Length against time, one panel for each file of cases."""
import numpy as np
from matplotlib.figure import Figure

TALWEG_MARKERS = ["v", "o", "^"]


def draw_panel(axes, name, best_m, talweg, others):
    for series, marker in zip(talweg, TALWEG_MARKERS):
        axes.plot(np.median(series.times_ms()), np.median(series.ratios(best_m)), marker,
                  color="black", label=series.label)
    for series in others:
        if all(len(routes) <= 1 for _, routes in series.runs):
            ratios = series.ratios(best_m)
            solved = ratios[np.isfinite(ratios)]
            axes.plot(np.median(series.times_ms()), np.median(solved) if len(solved) else np.nan,
                      "s", label=series.label)
        else:
            times_ms = np.geomspace(0.1, series.limit_ms, 200)
            axes.plot(times_ms, [np.median(series.ratios(best_m, at_ms)) for at_ms in times_ms],
                      label=series.label)
    axes.set(title=name, xscale="log", xlabel="Processor time, ms")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")


def save_plot(path, panels):
    """Each panel is a name, the best lengths, Talweg's series and the others."""
    figure = Figure(figsize=(4.4 * len(panels), 4), layout="constrained")
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, panel in zip(row, panels):
        draw_panel(axes, *panel)
    row[0].set_ylabel("Median length over the best known")
    figure.savefig(path)
