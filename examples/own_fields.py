"""A moving packet in three dimensions, with its own electric and magnetic fields. Writes own-fields.png.

It starts with its Coulomb field alone. Its current then builds up a magnetic field, which circles the line of flight.
The fields obey Ampère's law, and the total energy is conserved.
"""

import matplotlib.pyplot as plt

import fastdirac as fd

line = fd.Grid(48, -15, 15)
box = fd.Grid3D(line, line, line)
equation = fd.MaxwellDirac(box, mass=2, charge_squared=4)
packet = fd.wave_packet(equation, momentum=(0, 0, 1.5), width=1.5, center=(0, 0, -3))
solution = fd.solve(equation, packet, t_end=5, tol=1e-4, save_at=2)

state = solution.state()
electric, magnetic = fd.electric_field(equation, state), fd.magnetic_field(equation, state)
height = fd.mean_position(box, state)[2]
middle, across = line.n // 2, abs(line.x - height).argmin()

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained", gridspec_kw={"wspace": 0.12})
solution.plot_snapshot(ax=left, along="y", at=0)
left.streamplot(line.x, line.x, electric[0, :, middle].T, electric[2, :, middle].T, color="white", linewidth=0.5)
left.set(title="electric field, along the flight", xlim=(-10, 10), ylim=(-10, 10))
solution.plot_snapshot(ax=right, along="z", at=height)
right.quiver(line.x, line.x, magnetic[0, :, :, across].T, magnetic[1, :, :, across].T, color="white")
right.set(title="magnetic field, across the flight", xlim=(-7, 7), ylim=(-7, 7))
figure.savefig("own-fields.png", dpi=90)
print(solution)
