"""Two solitary waves collide. Writes soliton-collision.png."""

import matplotlib.pyplot as plt

import fastdirac as fd


def collide():
    equation = fd.Dirac(fd.Grid(2048, -64, 64), coupling=-1)
    left = fd.soliton(equation, omega=0.6, velocity=+0.4, center=-15)
    right = fd.soliton(equation, omega=0.8, velocity=-0.4, center=+15)
    return fd.solve(equation, left + right, t_end=80, save_at=400)


if __name__ == "__main__":
    solution = collide()
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    solution.plot(left).set(xlim=(-32, 32), title="ω = 0.6 meets ω = 0.8")
    solution.plot_drift(right).set(title="What should be conserved")
    figure.savefig("soliton-collision.png", dpi=100)
    print(solution)
