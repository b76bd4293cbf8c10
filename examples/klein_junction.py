"""Klein tunnelling at an angle, through a p–n junction in graphene. Writes klein-junction.png.

The step V = ½V₀(1 + tanh(x/a)) conserves ky, which acts as a mass. So Sauter's transmission coefficient for one
dimension holds for each wave in the packet: 1 head-on, and less at an angle.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

HEIGHT, WIDTH, MOMENTUM = 6.0, 0.5, 3.0
PLANE = fd.Grid2D(fd.Grid(256, -44, 44), fd.Grid(128, -32, 32))
GATE = 140  # the row of points, just behind the junction, at which the flow is counted
STEP = HEIGHT / 2 * (1 + np.tanh(PLANE.x / WIDTH))  # it steps down again where the ends meet, deep in the absorber
EQUATION = fd.Dirac(PLANE, STEP, mass=0, coupling=0, absorption=fd.absorbing_layer(PLANE, (12, 0), strength=2))


def sauter(kx, ky):
    """The transmitted share of a plane wave, for an energy below V₀."""
    q = np.sqrt(np.maximum((HEIGHT - np.hypot(kx, ky)) ** 2 - ky**2, 0))
    a = np.pi * WIDTH
    return np.sinh(a * kx) * np.sinh(a * q) / (np.sinh(a * (HEIGHT + kx - q) / 2) * np.sinh(a * (HEIGHT - kx + q) / 2))


def tunnel(degrees):
    """The solution, the charge that it transmits, and Sauter's prediction for this packet."""
    direction = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    packet = fd.wave_packet(EQUATION, MOMENTUM * direction, width=3, center=(-16, -16 * np.tan(np.radians(degrees))))
    solution = fd.strang(EQUATION, packet, t_end=50, dt=0.05, save_at=50)
    flow = [PLANE.dy * fd.current(phi)[0, GATE].sum() for phi in solution.phi]
    kx, ky = np.broadcast_arrays(PLANE.kx, PLANE.ky)
    inside = (kx > 0) & (np.hypot(kx, ky) < 5)
    predicted = np.average(sauter(kx[inside], ky[inside]), weights=fd.density(np.fft.fft2(packet))[inside])
    return solution, np.sum(flow) * (solution.t[1] - solution.t[0]), predicted


if __name__ == "__main__":
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained", width_ratios=(3, 2))
    angles, shares = [0, 10, 20, 30, 40], []
    for degrees in angles:
        solution, transmitted, predicted = tunnel(degrees)
        shares.append((transmitted, predicted))
        print(f"at {degrees:2}°: transmitted {transmitted:.4f}, predicted {predicted:.4f}")
        if degrees == 20:
            solution.plot_snapshot(35, left).set(title="Reflected and refracted, from 20°")
            left.contour(PLANE.along_x.x, PLANE.along_y.x, fd.density(solution.phi[0]).T, 3, colors="c", linewidths=0.6)
            left.annotate("", (-1, 0), (-16, -5.8), arrowprops={"arrowstyle": "->", "color": "c"})
            left.axvline(0, color="white", linewidth=0.5, linestyle="dashed")
    fine = np.radians(np.linspace(0, 50, 100))
    right.plot(np.degrees(fine), sauter(MOMENTUM * np.cos(fine), MOMENTUM * np.sin(fine)), label="Sauter, plane wave")
    right.plot(angles, np.transpose(shares)[1], "o", fillstyle="none", markersize=9, label="Sauter, this packet")
    right.plot(angles, np.transpose(shares)[0], "k.", label="computed")
    right.set(xlabel="angle of incidence, degrees", ylabel="transmitted share")
    right.legend()
    figure.savefig("klein-junction.png", dpi=90)
