"""A laser pulse passes over an electron at rest, beside Volkov's exact solution. Writes laser-pulse.png.

The pulse is a plane wave that travels along z, with A along x. Its function returns an array of shape (1, 1, nz).
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import cumulative_simpson

import fastdirac as fd

BOX = fd.Grid3D(fd.Grid(32, -24, 24), fd.Grid(24, -18, 18), fd.Grid(384, -48, 48))


def amplitude(s):
    """A as a function of s = t − z."""
    return np.exp(-(((s - 22) / 3) ** 2)) * np.cos(s - 22)


def volkov(packet, t):
    """The sum of Volkov's waves, one for each of the packet's modes p, with D = E − pz:

    [1 − (1 + αz) αx A/2D] u exp(ip·x − iEt − (i/D) ∫ (A²/2 − px A) ds)
    """
    fine, s = np.linspace(-50, 100, 15001), t - BOX.along_z.x
    of_a, of_square = (np.interp(s, fine, cumulative_simpson(amplitude(fine) ** n, x=fine, initial=0)) for n in (1, 2))
    alpha, _ = fd.dirac_matrices()
    modes, total = np.fft.fftn(packet, axes=(1, 2, 3)) / len(s), np.zeros_like(packet)
    for j in np.flatnonzero(abs(BOX.along_z.k) < 1.5):
        pz, u = BOX.along_z.k[j], modes[..., j : j + 1]
        energy = np.sqrt(1 + BOX.kx**2 + BOX.ky**2 + pz**2)
        phase = pz * (BOX.z - BOX.along_z.start) - energy * t - (of_square / 2 - BOX.kx * of_a) / (energy - pz)
        turned = np.tensordot((np.eye(4) + alpha[2]) @ alpha[0], u, 1)
        total += (u - turned * amplitude(s) / (2 * (energy - pz))) * np.exp(1j * phase)
    return np.fft.ifft2(total, axes=(1, 2))


equation = fd.Dirac(BOX, coupling=0, vector_potential=(lambda t, x, y, z: amplitude(t - z), 0, 0))
packet = fd.wave_packet(equation, width=(3, 2.3, 3), local=False)
solution = fd.solve(equation, packet, t_end=22, tol=1e-4)
exact = volkov(packet, 22)
error = fd.sobolev_norm(BOX, solution.final - exact, r=0)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
solution.plot(left, along="y", aspect="auto").set(xlim=(-15, 15), ylim=(-15, 15), title="The pulse's peak is at z = 0")
right.plot(BOX.along_z.x, fd.density(exact)[16, 12], label="Volkov")
right.plot(BOX.along_z.x, fd.density(solution.final)[16, 12], "k.", markersize=4, label="computed")
right.set(xlim=(-15, 15), xlabel="z", ylabel="density on the z axis")
right.legend()
figure.savefig("laser-pulse.png", dpi=90)
print(f"At t = {solution.t_final:g}, the distance from Volkov's solution is {error:.1e}")
