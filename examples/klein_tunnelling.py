"""Klein tunnelling: a packet passes a smooth step far higher than its energy. Writes klein-tunnelling.png.

For the step V = ½V₀(1 + tanh(x/a)), Sauter's transmission coefficient is known in closed form.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

HEIGHT, WIDTH = 6.0, 0.5
GRID = fd.Grid(4096, -160, 160)


def sauter(p):
    """The transmitted share at momentum p, for mass 1 and an energy between 1 and V₀ − 1."""
    q = np.sqrt((HEIGHT - np.hypot(p, 1)) ** 2 - 1)
    a = np.pi * WIDTH
    return np.sinh(a * p) * np.sinh(a * q) / (np.sinh(a * (HEIGHT + p - q) / 2) * np.sinh(a * (HEIGHT - p + q) / 2))


def tunnel():
    """The solution, the charge that it transmits, and Sauter's prediction for this packet."""
    step = np.tanh(GRID.x / WIDTH) - np.tanh((GRID.x - 140) / WIDTH)  # a periodic box must step down again
    equation = fd.Dirac(GRID, HEIGHT / 2 * step, coupling=0)
    packet = fd.wave_packet(equation, momentum=2, width=5, center=-40)
    solution = fd.solve(equation, packet, t_end=100, save_at=200)
    transmitted = GRID.dx * fd.density(solution.final)[GRID.x > 0].sum()
    inside = np.abs(GRID.k - 2) < 1
    return solution, transmitted, np.average(sauter(GRID.k[inside]), weights=fd.density(np.fft.fft(packet))[inside])


if __name__ == "__main__":
    solution, transmitted, predicted = tunnel()
    result = f"transmitted {transmitted:.6f}, predicted {predicted:.6f}"
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    solution.plot(left).set(xlim=(-75, 75), title=f"A step of height {HEIGHT:g} at x = 0")
    solution.plot_snapshot(ax=right).set(xlim=(-75, 75), title=result)
    figure.savefig("klein-tunnelling.png", dpi=100)
    print(result)
