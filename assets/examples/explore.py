"""The dashboard on a model made in Python. The same lines work in a notebook, which shows the page in place."""

import numpy as np

import w3core as w3
import w3lab


def driven_chern_insulator(m=1.0, drive=0.5, omega=12.0):
    """The Qi-Wu-Zhang model, d = (sin kx, sin ky, m + cos kx + cos ky), with a mass that oscillates."""

    def mass(t):
        return m + drive * np.cos(omega * t)

    hoppings = [(0, 0, (0, 0), mass), (1, 1, (0, 0), lambda t: -mass(t))]
    for cell, to_the_right in (((1, 0), -0.5j), ((0, 1), -0.5)):
        back = (-cell[0], -cell[1])
        hoppings += [(0, 0, cell, 0.5), (1, 1, cell, -0.5), (0, 1, cell, to_the_right), (0, 1, back, -to_the_right)]
    return w3.Model(np.eye(2), [(0, 0), (0, 0)], hoppings, period=2 * np.pi / omega)


print(w3.invariants(driven_chern_insulator()))
w3lab.explore(driven_chern_insulator, {"m": (-3, 3), "omega": (3, 15)})
