"""The plots of the benchmarks."""

import math

import numpy as np
from matplotlib.figure import Figure

import fastdirac as fd
from bench.report.results import TASKS
from fastdirac.studies.report import colour_of


def plot_steps(results, path):
    figure = Figure((10, 4), layout="constrained")
    cost, ratio = figure.subplots(1, 2)
    sizes = results.values("step", "n")
    for scheme in ("uli1", "uli2", "strang", "picard2"):
        color, wanted = colour_of(scheme), {"scheme": scheme, "kind": "dirac"}
        for fft, style in (("simd", "o-"), ("rocket", ":")):
            costs = [1e9 * results.seconds("step", n=n, fft=fft, **wanted) / (n * math.log2(n)) for n in sizes]
            cost.loglog(sizes, costs, style, color=color, markersize=3, label=scheme if fft == "simd" else None)
        ratio.plot(sizes, [results.ratio("step", n=n, fft="simd", **wanted) for n in sizes], "o-", color=color, ms=3)
    cost.set(title='A step (dotted: fft="rocket")', ylabel="ns / (n log₂ n)")
    figure.legend(loc="outside right center")
    ratio.axhline(1, color="gray")
    ratio.set(title="A step over FFTW's transforms alone", ylim=(0, None))
    for ax in (cost, ratio):
        ax.set_xscale("log", base=2)
        ax.set_xlabel("n")
        ax.grid(alpha=0.3)
    figure.savefig(path, dpi=100)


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
