"""Random problems that try to make states, families, verdicts and levels wrong in silence.

    python -m tests.states.attack [first seed] [count]

Each problem is posed twice: plainly, and in disguise, with other units, a constant added to V, a shift within the box,
a gauge, the other side of the gap, another list of frequencies and another number of points. Both answers must agree
with the dense solvers of `tests.states.dense`, or come with a warning or an error.
"""

import os
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import cached_property
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers fill the cores

import numpy as np

import fastdirac as fd
from tests.states import dense
from tests.states.landscapes import lattice, log_uniform, mass_walls, nothing, trap, walls, wells

TOLERANCE = 0.01  # of a charge, of a level's binding energy, or of the action
TASKS = ("levels", "levels", "state", "state", "state", "charge", "family", "stability", "stability")
OUTCOMES = ("right", "warned", "refused", "wrong")


class Disguise(NamedTuple):
    length: float = 1
    energy: float = 1
    offset: float = 0
    shift: float = 0  # a share of the box
    side: int = +1
    points: float = 1
    frequencies: int = 2
    gauge: float = 0  # the largest phase that a pure gauge field gives the state


class Trial:
    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.task, self.is_round = random.choice(TASKS), random.random() < 0.15
        c = self.c = float(random.choice([1, 1, 1, 2, 5, 20, 137.036]))
        kinds = [wells, wells, wells, walls, trap] + [lattice] * (not self.is_round)
        kinds += [mass_walls] * (self.task == "levels" and c <= 2 and not self.is_round)
        kinds += [nothing] * {"levels": 0, "stability": 3}.get(self.task, 1)
        self.half = log_uniform(random, 12, 24) if self.is_round else log_uniform(random, 14, 40)
        self.count = int(random.choice([32, 48, 64, 72, 80] if self.is_round else [64, 100, 150, 192, 256, 256, 320]))
        self.landscape = kinds[random.integers(len(kinds))](random, self.half, self.is_round, c)

        has_level = self.landscape.name not in ("free", "lattice")
        self.repels = has_level and random.random() < 0.35
        strength = log_uniform(random, 0.3, 3) * (1 if self.repels else -1)
        shares = [(1, 0, 0), (0, 1, 0), (0, 1, -1 / 3), (1.5, -0.5, 0.3), (-0.5, 1.5, -0.3)][random.integers(5)]
        power = float(random.choice([1, 1, 2, 3][: 3 if self.is_round else 4])) if shares == (1, 0, 0) else 1.0
        fields = (lambda x: 0 * x, self.landscape.field)[:: 1 if self.landscape.is_scalar else -1]
        self.terms = dense.Terms(*fields, c, strength * shares[0], power, strength * shares[1], strength * shares[2])
        disguise = Disguise(
            length=log_uniform(random, 1e-2, 1e2),
            energy=log_uniform(random, 1e-3, 1e3),
            offset=random.uniform(-50, 50),
            shift=random.random(),
            side=int(random.choice([1, -1])) if self.task != "charge" else 1,
            points=1.25 if self.is_round else random.choice([1.5, 4]),
            frequencies=int(random.integers(3, 12)),
            gauge=np.random.default_rng([seed, 1]).choice([0, 0, 0, 2]),
        )
        self.disguises = Disguise(), disguise
        self.name = f"{self.task}, {self.landscape.name}, {'plane' if self.is_round else 'line'}, c = {c:g}"

    def equation(self, disguise):
        count, half, unit = 2 * round(self.count * disguise.points / 2), self.half * disguise.length, disguise.energy
        line = fd.Grid(count, -half, half)
        grid = fd.Grid2D(line, line) if self.is_round else line
        x = np.roll(line.x, round(disguise.shift * count)) / disguise.length
        x = np.hypot(x[:, None], x) if self.is_round else x
        terms, signed, c = self.terms, disguise.side * unit, self.c * disguise.length * unit
        gauge = disguise.gauge * c * np.pi / half * np.cos(np.pi * line.x / half) if disguise.gauge else 0
        return fd.Dirac(
            grid,
            vector_potential=(np.reshape(gauge, (-1, 1)), 0) if self.is_round and disguise.gauge else gauge,
            potential=signed * terms.potential(x) + unit * disguise.offset,
            scalar_potential=unit * terms.scalar(x),
            mass=unit * self.c**2 / c**2,
            c=c,
            coupling=signed * terms.coupling,
            power=terms.power,
            density_coupling=signed * terms.density_coupling,
            current_coupling=signed * terms.current_coupling,
        )

    def posed(self, energy, disguise):
        return disguise.energy * (disguise.side * (self.c**2 + np.asarray(energy)) + disguise.offset)

    def read(self, energy, disguise):
        return disguise.side * (np.asarray(energy) / disguise.energy - disguise.offset) - self.c**2

    def volume(self, disguise):
        return disguise.length ** (1 + self.is_round)

    def space(self, longer=1.5, count=None, number=0):
        half, period = longer * self.half, self.landscape.period
        half = round(2 * half / period) * period / 2 if period else half
        return dense.Disc(count or 130, half, number) if self.is_round else dense.Line(count or 480, half)

    @cached_property
    def reference(self):
        return dense.Problem(self.space(1 if self.task == "levels" and self.landscape.period else 1.5), self.terms)

    @cached_property
    def lowest(self):
        """The lowest level of the upper side, and its vector."""
        energies, vectors = self.reference.levels()
        index = len(energies) // 2
        return (0.0 if self.landscape.name == "free" else energies[index]), vectors[:, index]

    @cached_property
    def omega(self):
        level = self.lowest[0]
        if self.repels:
            return level + self.random.uniform(0.05, 0.7) * min(self.landscape.edge - level, 2)
        is_gap_soliton = self.landscape.name == "free" and not self.terms.coupling and not self.is_round
        deepest = 1.6 if is_gap_soliton and self.c == 1 else min(0.7, 0.6 * (self.c**2 + level))
        return level - log_uniform(self.random, 0.03 + 0.1 * (self.landscape.name == "free"), max(deepest, 0.14))

    def candidates(self, omega):
        """States without nodes, by rising action."""
        problem, (level, vector) = self.reference, self.lowest
        x, found = problem.space.x, []
        if self.repels:
            for excess in (3, 1, 0.5):  # Newton's method comes down from above, but may overshoot into a node
                too_large = np.full(len(x), np.sqrt(excess * (omega - level + 1) / abs(sum(self.terms[3:6:2]))))
                state = problem.newton(problem.space.vector(too_large, 0 * x), omega, most=60)
                if state is None or not has_a_node(problem.space.values(state)[0]):
                    found.append(state)
                    break
        else:
            start = max(omega, level - 0.25 * self.c**2)
            inverse = np.linalg.inv(problem.linear - start * problem.identity)
            bumps = [np.exp(-((x - site) ** 2) * (level - start + 0.2)) for site in self.landscape.sites]
            shapes = [problem.space.vector(bump, 0 * x) for bump in bumps] + [vector] * (len(bumps) > 1)
            if self.landscape.name == "free" and not self.is_round:  # pin it, so that the Jacobian is regular
                problem.jacobian = pinned(problem)
            for state in (problem.relaxed(shape, start, inverse) for shape in shapes):
                state, reached = (None, None) if state is None else self.walked(state, start, omega)
                found.append(state if reached == omega else None)
        return sorted((state for state in found if state is not None), key=problem.action)

    def walked(self, state, start, goal):
        problem = self.reference
        for omega in np.linspace(start, goal, 1 + int(np.ceil(abs(goal - start) / 0.05)))[1:]:
            if (state := problem.newton(state, omega)) is None:
                return None, None
        return state, goal

    @cached_property
    def ground(self):
        found = self.candidates(self.omega)
        if not found:
            raise LookupError("the reference found no state")
        return found[0]

    def state_error(self, state, disguise):
        """A state of clearly less action than the reference's would be a fault of the reference."""
        problem, volume = self.reference, self.volume(disguise)
        action = disguise.side * (state.energy - state.omega * state.charge) / (volume * disguise.energy)
        errors = state.charge / volume / (self.ground @ self.ground), action / problem.action(self.ground)
        return max(abs(error - 1) for error in errors)

    # Each task returns a function that gives the error of the package's answer, over the tolerance.

    def state(self, disguise):
        found = fd.stationary_state(self.equation(disguise), self.posed(self.omega, disguise))
        return lambda: self.state_error(found, disguise) / TOLERANCE

    def charge(self, disguise):
        """The energy must be that of the reference's state, or less."""
        charge = self.ground @ self.ground
        found = fd.stationary_state(self.equation(disguise), charge=charge * self.volume(disguise))

        def error():
            action, omega = self.reference.action(self.ground), float(self.read(found.omega, disguise))
            excess = (self.read(found.energy / found.charge, disguise) - self.omega) * charge - action
            if excess > -TOLERANCE * abs(action) and abs(omega - self.omega) < 0.1 * abs(self.omega - self.lowest[0]):
                return abs(excess / action) / TOLERANCE
            others = [abs(state @ state / charge - 1) for state in self.candidates(omega)]
            return max(excess / abs(action), min(others, default=np.inf)) / TOLERANCE

        return error

    @cached_property
    def branch(self):
        """The reference follows the ground state towards the level, and stops at a fold or a branch point."""
        goal = self.omega + 0.85 * (self.lowest[0] - self.omega)
        return goal, *self.reference.followed(self.ground, self.omega, goal)

    def family(self, disguise):
        goal = self.omega + 0.85 * (self.lowest[0] - self.omega)
        omegas = self.posed(np.linspace(self.omega, goal, disguise.frequencies), disguise)
        try:
            found = fd.family(self.equation(disguise), omegas)
        except fd.ConvergenceError as error:
            if "folds back" not in str(error) or "too" in str(error):
                raise
            fold = self.read(error.state.omega, disguise)
            return lambda: abs((fold - self.branch[2]) / (goal - self.omega)) / TOLERANCE
        _, last, reached = self.branch
        if reached != goal:
            return lambda: np.inf
        return lambda: abs(found.charge[-1] / self.volume(disguise) / (last @ last) - 1) / TOLERANCE

    @cached_property
    def bound_levels(self):
        numbers = range(-4, 4) if self.is_round else ()
        problems = [dense.Problem(self.space(number=number), self.terms) for number in numbers] or [self.reference]
        energies = np.sort(np.concatenate([problem.levels()[0] for problem in problems]))
        lowest = -2 * self.c**2 + 1e-3 if self.landscape.name == "mass walls" else self.lowest[0] - 1e-9
        return energies[(energies >= lowest) & (energies < (np.inf if self.landscape.period else self.landscape.edge))]

    def levels(self, disguise):
        exact, random = self.bound_levels, np.random.default_rng(self.count)
        if not exact.size:
            raise LookupError("no level is bound")
        count, near = min(len(exact), int(random.integers(1, 5))), exact[0] - random.choice([0, 0.05])
        if self.landscape.name == "mass walls":
            count, near = min(len(exact), 6), -(self.c**2)
        elif self.c >= 5 and self.landscape.name != "trap" and not self.landscape.period and random.random() < 0.5:
            near = -(self.c**2)  # the middle of the gap
        exact = np.sort(exact[np.argsort(abs(exact - near))[:count]])
        found = fd.levels(self.equation(disguise), self.posed(near, disguise), count)
        scale = np.minimum(self.landscape.edge - exact, np.ptp(self.bound_levels[:8]) or np.inf)
        scale = np.ptp(self.bound_levels[:16]) / 16 if self.landscape.period else np.maximum(scale, 1e-4)
        return lambda: np.max(abs(np.sort(self.read(found.energies, disguise)) - exact) / scale) / TOLERANCE

    def growth(self, state, omega, longer, count):
        """Of the state nearest to the given one of the reference.

        Nothing leaves a scalar trap. It gets no layer and no longer box, and only the waves below its rim count,
        because the others depend on fields that the package is not given.
        """
        is_closed = self.landscape.name == "trap" and self.landscape.is_scalar
        longer, highest = (1, 2 * self.landscape.edge - omega) if is_closed else (longer, np.inf)
        x, values = self.reference.space.x, self.reference.space.values(state)
        problem = dense.Problem(self.space(longer, count), self.terms)
        if self.landscape.name == "free" and not self.is_round:
            problem.jacobian = pinned(problem)
        state = problem.newton(
            problem.space.vector(*(np.interp(problem.space.x, x, u, right=0) for u in values)), omega
        )
        if state is None:
            raise LookupError("the reference lost the state")
        speed = 0 if is_closed else min(self.c, 2 * np.sqrt(abs(omega - self.lowest[0]) + abs(self.lowest[0])))
        pairs = [None] + [[self.space(longer, count, sign * q) for sign in (1, -1)] for q in (1, 2, 3) if self.is_round]
        values = np.concatenate([problem.eigenvalues(state, omega, speed, pair) for pair in pairs])
        return values[abs(values.imag) < highest].real.max(initial=0)

    @cached_property
    def examined(self):
        """A state and its centre: the ground state, or in a lattice the unstable one between two sites."""
        if not self.landscape.period or self.count % 3:
            return self.ground, None
        problem, center = self.reference, self.landscape.sites[1]
        inverse, found = np.linalg.inv(problem.linear - self.omega * problem.identity), []
        for apart in (0, self.landscape.period / 2):  # one hump on the hill, or one in the well on either side
            humps = sum(np.exp(-((problem.space.x - center - side * apart) ** 2) / 2) for side in (-1, 1))
            shape = problem.space.vector(humps, 0 * humps)
            for _ in range(6):  # too few to roll off
                force = -problem.nonlinear(shape)
                ratio = abs((shape @ problem.linear @ shape - self.omega * shape @ shape) / (shape @ force))
                shape = ratio ** (1 + 0.5 / self.terms.power) * (inverse @ force)
            found += [state for state in [problem.newton(shape, self.omega)] if state is not None]
        if not found:
            raise LookupError("the reference found no state")
        return min(found, key=problem.action), center

    @cached_property
    def rates(self):
        return {}

    def stability(self, disguise):
        exact, center = self.examined
        equation = self.equation(disguise)
        if center is not None:
            center = (
                center + round(disguise.shift * equation.grid.n) * 2 * self.half / equation.grid.n
            ) * disguise.length
        state = fd.stationary_state(equation, self.posed(self.omega, disguise), center=center)
        spectrum = fd.stability(state)
        rate, resolution = spectrum.growth_rate / disguise.energy, spectrum.resolution / disguise.energy

        def error():
            """The reference has its own artefacts, so a longer box and then a finer grid get the last word."""
            for longer, count in ((1.5, 110), (2.5, 220)) if self.is_round else ((1.5, 360), (2.5, 800), (1, 640)):
                if longer not in self.rates:
                    self.rates[longer] = self.growth(exact, self.omega, longer, count)
                if (ratio := abs(rate - self.rates[longer]) / (0.1 * rate + resolution)) <= 1:
                    break
            return ratio

        return error


def has_a_node(values):
    return min(values.max(), -values.min()) > 0.1 * abs(values).max()


def pinned(problem):
    """The Jacobian of a free state, with its null direction made stiff."""

    def jacobian(vector, omega, plain=problem.jacobian):
        slope = np.concatenate([problem.space.slope @ part for part in np.split(vector, 2)])
        return plain(vector, omega) + np.outer(slope, slope) / (slope @ slope)

    return jacobian


def outcome(trial, disguise):
    """One of `OUTCOMES`, and the details."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fd.AccuracyWarning)
        try:
            error = getattr(trial, trial.task)(disguise)
        except (ValueError, fd.ConvergenceError) as refusal:
            return "refused", str(refusal)
    if messages := [str(each.message) for each in caught if each.category is fd.AccuracyWarning]:
        return "warned", messages[-1]
    ratio = error()
    return "right" if ratio <= 1 else "wrong", f"{ratio:.2g} of the tolerance"


def attack(seed):
    """The outcomes of both forms of a problem; none if the reference cannot solve it."""
    trial = Trial(seed)
    try:
        return [outcome(trial, disguise) for disguise in trial.disguises]
    except LookupError:
        return []


def main(first=0, count=570):
    seeds, counts = range(first, first + count), Counter()
    with ProcessPoolExecutor() as pool:
        seeds_of = {pool.submit(attack, seed): seed for seed in seeds}
        for future in as_completed(seeds_of):
            seed, outcomes = seeds_of[future], future.result()
            trial = Trial(seed)
            counts["problems" if outcomes else "without a reference"] += 1
            for form, (kind, details) in zip(("plain", "disguised"), outcomes, strict=False):
                counts[trial.task, kind] += 1
                if kind != "right":
                    print(f"seed {seed} ({trial.name}; {form}) {kind}: {details[:160]}", flush=True)
    print(f"{counts['problems']} problems, and {counts['without a reference']} without a reference")
    for task in dict.fromkeys(TASKS):
        print(f"{task}:", ", ".join(f"{counts[task, kind]} {kind}" for kind in OUTCOMES))
    return int(any(counts[task, "wrong"] for task in TASKS))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
