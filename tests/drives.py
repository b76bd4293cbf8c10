"""Random time dependences for the problems of attack.py."""

from typing import NamedTuple

import numpy as np


class Drive(NamedTuple):
    """A function of s, which goes from 0 to 1 during the run."""

    function: object
    breaks: tuple = ()
    windows: tuple = ()  # (from, to, the longest step) for the reference
    is_flat: bool = False  # between its breaks
    duration: float = 1  # a brief drive may be strong


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def switch(random):
    at, width = random.choice([0, 1]), log_uniform(random, 1e-6, 1e-2)
    if random.random() < 0.3:
        return Drive(lambda s: float(abs(s - at) > 0), is_flat=True)
    return Drive(lambda s: np.tanh(abs(s - at) / width), windows=((at - 20 * width, at + 20 * width, width),))


def square_pulse(random):
    width = log_uniform(random, 1 / 290, 0.3)
    begin = random.choice([random.uniform(0, 1 - width), 0, 1 - width, 0.5])
    return Drive(lambda s: float(begin <= s < begin + width), (begin, begin + width), (), True, width)


def square_wave(random):
    count = log_uniform(random, 2, 60)
    return Drive(lambda s: np.sign(np.sin(np.pi * count * s)), tuple(np.arange(1, count) / count), (), True)


def kinks(random):
    knots = np.sort([0, 1, *random.uniform(0, 1, random.integers(1, 5))])
    heights = random.uniform(-1, 1, len(knots))
    return Drive(lambda s: np.interp(s, knots, heights), tuple(knots))


def late_pulse(random):
    at, width = random.uniform(0.5, 1), log_uniform(random, 1 / 1000, 0.03)
    return Drive(
        lambda s: np.exp(-(((s - at) / width) ** 2)), (), ((at - 7 * width, at + 7 * width, width),), False, width
    )


def chirp(random):
    turns = log_uniform(random, 10, 300)
    return Drive(lambda s: np.sin(turns * s * s), windows=((0, 1, 1 / turns),))


def fast_drive(random):
    turns = 2 * np.pi * random.choice([log_uniform(random, 3, 150), 16, 50, 64, 100, 128])
    return Drive(lambda s: np.cos(turns * s), windows=((0, 1, 2 / turns),))


def _train(random):
    """The number of pulses, their duty cycle, and the time of each one's middle."""
    count, duty, phase = log_uniform(random, 20, 1000), log_uniform(random, 0.01, 0.3), random.random()
    return count, duty, phase, (np.arange(-1, count + 1) + phase) / count


def square_train(random):
    count, duty, phase, middles = _train(random)
    edges = np.concatenate([middles - duty / count / 2, middles + duty / count / 2])
    return Drive(lambda s: float(abs((count * s - phase + 0.5) % 1 - 0.5) < duty / 2), tuple(edges), (), True, duty)


def smooth_train(random):
    count, duty, phase, middles = _train(random)
    width = duty / 2  # a Gaussian of this width is above 1/e for the duty cycle
    windows = tuple(
        (at - min(7 * width, 0.5) / count, at + min(7 * width, 0.5) / count, width / count) for at in middles
    )

    def function(s):
        offset = (count * s - phase + 0.5) % 1 - 0.5
        return sum(np.exp(-(((offset + neighbour) / width) ** 2)) for neighbour in (-1, 0, 1))

    return Drive(function, (), windows, False, duty)


def measurements(random):
    knots = np.linspace(0, 1, int(log_uniform(random, 100, 2000)))
    heights = np.sin(random.uniform(1, 30) * knots) + log_uniform(random, 1e-5, 1e-1) * random.normal(size=len(knots))
    return Drive(lambda s: np.interp(s, knots, heights), tuple(knots))


def carrier(random):
    """It is on, and changing, from the start."""
    turns, phase = log_uniform(random, 1, 10), random.uniform(0, 2 * np.pi)
    return Drive(lambda s: np.sin(turns * s + phase), windows=((0, 1, 1 / turns),))


def nothing(random):
    return Drive(None, is_flat=True)


class Problem(NamedTuple):
    name: str
    equation: object
    phi0: np.ndarray
    drive: Drive
    times: np.ndarray  # the start, and those that are saved
    options: dict
