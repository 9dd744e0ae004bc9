"""Real monolayers, with values from a Fourier sum and from Sambe space. Their files are not in the repository."""

import functools
import math
from pathlib import Path

import w3core as w3

FOLDER = Path(__file__).parents[2] / "shared" / "wannier90"
FILES = {
    "MoS2": "mos2_1tp_wout/wannier90_hr.dat",
    "WSe2": "wse2_1tp_wtin/wannier90_hr.dat",
    "CrSTe": "crste_spinwannier/wannier90_hr.dat",
    "film": "bi2se3_film_exchange/film_hr.dat",
}
RIGHT = math.pi / 2
# name, lower edge, upper edge, n
DARK = [
    ("MoS2", -3.6105, -3.5683, 0),
    ("WSe2", -3.0549, -2.8994, 0),
    ("CrSTe", 0.6617, 0.6968, 0),
    ("film", 4.2769, 4.3170, -1),
]
# name, (A0, omega, phase), centre, width, n
LIT = [
    ("MoS2", (0.1, 20, RIGHT), -3.5948, 0.0442, 0),
    ("MoS2", (0.1, 6.5, RIGHT), -3.6119, 0.0189, 0),
    ("WSe2", (0.1, 20, RIGHT), -2.9766, 0.1642, 0),
    ("CrSTe", (0.1, 12, RIGHT), 0.6526, 0.0465, 0),
    ("film", (0.05, 12, RIGHT), 4.3031, 0.0316, -1),
    ("film", (0.05, 6.4, RIGHT), 4.3043, 0.0307, -1),
    ("film", (0.05, 6.4, -RIGHT), 4.3041, 0.0350, -1),
]
# No gap anywhere: name, light, μ, and the dressed levels there with their weights
LASERS = [
    ("MoS2", (0.02, 1.55, RIGHT), (0.085, 0), {-3.6164: 0.983, -3.6155: 0.993, -3.5683: 0.963, -3.5669: 0.991}),
    ("WSe2", (0.02, 1.55, RIGHT), (0.1, 0), {-3.1503: 0.984, -3.1496: 0.989, -2.9163: 0.820, -2.9040: 0.941}),
    ("CrSTe", (0.03, 1.55, RIGHT), (1 / 3, 1 / 3), {-2.0223: 0.991}),
    ("CrSTe", (0.03, 1.55, RIGHT), (-1 / 3, -1 / 3), {-2.0703: 0.988}),
    ("film", (0.02, 1, RIGHT), (0, 0), {4.2897: 0.955, 4.3011: 0.842, 4.3202: 0.839}),
    ("film", (0.02, 1, -RIGHT), (0, 0), {4.2780: 0.819, 4.2965: 0.826, 4.3163: 0.896}),
]


@functools.cache
def dark(name):
    return w3.load(FOLDER / FILES[name])
