"""The command line: ``fastdirac paper``."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from fastdirac import __version__
from fastdirac.basics import checks
from fastdirac.basics.machine import memory_limit
from fastdirac.physics.grid import Grid
from fastdirac.runs.planning import plan_run
from fastdirac.studies import paper
from fastdirac.studies.failures import SweepError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fastdirac", description="Integrators for nonlinear Dirac equations.")
    parser.add_argument("--version", action="version", version=f"fastdirac {__version__}")
    about = "run the convergence experiment of Schratz, Wang and Zhao (section 5)"
    command = parser.add_subparsers(required=True, metavar="command").add_parser("paper", help=about, description=about)
    command.add_argument("--n", type=int, default=2**15, help="number of grid points (default: 32768)")
    command.add_argument("--seed", type=int, default=0, help="seed of the first random draw (default: 0)")
    command.add_argument("--draws", type=int, default=1, help="number of random draws to average over (default: 1)")
    command.add_argument(
        "--output",
        type=Path,
        default=Path("paper-results"),
        help="directory for the plots and CSV files (default: paper-results)",
    )
    command.add_argument(
        "--reference-dt",
        type=float,
        help="time step of the Strang reference solution (default: the smaller of 2^-14 and 2/n; the paper uses 1e-6)",
    )
    return parser


def _checked_draws(draws: int, n: int) -> int:
    """A study holds the last state of each of its runs, and some kilobytes that describe the run."""
    runs = max(len(experiment.schemes) * experiment.powers.stop for experiment in paper.EXPERIMENTS)
    most = max(1, memory_limit() // (runs * (32 * n + 4096)))
    if checks.integer("--draws", draws, 1) > most:
        raise ValueError(f"--draws is {draws} but the memory holds at most {most} of {n} points; lower --draws or --n")
    return draws


def _run_paper(n: int, seeds: range, reference_dt: float | None, folder: Path) -> None:
    summary = [f"{'Fitted orders':<30}{'given V':>9}{'Dirac–Poisson':>15}"]
    total = sum(len(experiment.equations) for experiment in paper.EXPERIMENTS)
    with tqdm(total=total, desc="paper", unit="study", disable=None) as bar:
        for experiment in paper.EXPERIMENTS:
            studies = {}
            for name, study in paper.measure(experiment, n, seeds, reference_dt):
                bar.write(f"{experiment.title}; {paper.EQUATIONS[name]}\n{study}\n")
                sys.stdout.flush()
                study.to_csv(folder / f"{experiment.name}-{name}.csv")
                studies[name] = study
                bar.update()
            paper.draw(experiment, n, studies, folder)
            summary.append(f"{experiment.title}, error in H^{experiment.r}")
            for scheme in experiment.schemes:
                orders = (f"{study.orders[scheme]:9.2f}" for study in studies.values())
                summary.append(f"  {scheme:<28}{(' ' * 6).join(orders)}")
    print(*summary, f"\nThe plots and CSV files are in {folder}", sep="\n")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    folder = options.output.expanduser()
    if hasattr(sys.stdout, "reconfigure"):  # a log in a legacy code page has no θ
        sys.stdout.reconfigure(errors="replace")
    try:
        n, seed = Grid(checks.integer("--n", options.n, 4)).n, checks.integer("--seed", options.seed, 0)
        seeds = range(seed, seed + _checked_draws(options.draws, n))
        if options.reference_dt is not None:
            plan_run(0, 1, checks.positive_number("--reference-dt", options.reference_dt), None)
        checks.optional_module("matplotlib", "plot")
        folder.mkdir(parents=True, exist_ok=True)
        _run_paper(n, seeds, options.reference_dt, folder)
    except (ValueError, ImportError, OSError, MemoryError, SweepError) as error:
        parser.exit(2, f"fastdirac: error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, f"Interrupted. The finished results are in {folder}\n")
    return 0
