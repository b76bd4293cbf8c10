"""The plots of the benchmarks."""

import numpy as np
from matplotlib.figure import Figure

import fastdirac as fd
from bench.report.results import TASKS
from fastdirac.studies.report import colour_of


def plot_work_precision(results, path):
    figure = Figure((12, 4.2), layout="constrained")
    for ax, (name, title) in zip(figure.subplots(1, len(TASKS)), TASKS.items(), strict=True):
        for method in results.values("time_to_accuracy", "method", name=name):
            curve = results.one("time_to_accuracy", name=name, method=method)["extra_info"]["curve"]
            style = {"DOP853": "s--", "py-pde": "^:"}.get(method, "o-")
            colour = colour_of(method) if method in fd.SCHEMES else "black"
            ax.loglog(*np.reshape(curve, (-1, 2)).T, style, color=colour, markersize=3, label=method)
        ax.set(title=title, xlabel="seconds", ylabel="relative error in H¹")
        ax.grid(alpha=0.3)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=100)
