"""A 3D scene as a flat plot, for the renderers that cannot turn it themselves."""

import numpy as np

from w3core.support import Reals
from w3lab.plots.chart import Layer, Plot, Scene


def flattened(scene: Scene, camera: tuple[float, ...], clock: float = 1.0) -> Plot:
    """Project a scene into a flat plot, with its shapes painted from back to front.

    `camera` is the turn and tilt in degrees. Shapes whose time is later than `clock` are dim. An open line becomes a
    polygon that returns the way it came.
    """
    pieces = []
    for shapes in scene.shapes:
        for index, points in enumerate(_project(shapes.points, camera)):
            alpha = shapes.alpha * (0.2 if len(shapes.times) and shapes.times[index] > clock else 1)
            x, y, depth = (points if shapes.closed else np.vstack([points, points[-2::-1]])).T
            colour, tip = shapes.colours[index], shapes.tips[index] if shapes.tips else ""
            edge = shapes.outlines[index] if shapes.outlines else colour
            pieces.append((-depth.mean(), x, y, colour, edge, alpha, shapes.width, tip))
    _, *columns = map(list, zip(*sorted(pieces, key=lambda piece: piece[0]), strict=True))
    x, y, _ = _project(np.array([label.position for label in scene.labels]), camera).T
    texts = {"text": [label.text for label in scene.labels], "colour": [label.colour for label in scene.labels]}
    layers = {
        "shapes": Layer("areas", dict(zip(("x", "y", "colour", "edge", "alpha", "size", "tip"), columns, strict=True))),
        "labels": Layer("text", {"x": x, "y": y, **texts}, {"size": 11}),
    }
    return Plot(layers, (-0.95, 0.95), (-0.9, 0.85), equal=True)


def _project(points: Reals, camera: tuple[float, ...]) -> Reals:
    """Map points [..., xyz] of the unit cube to (right, up, depth) from its centre, as static/scenes.js does."""
    turn, tilt = np.radians(camera)
    x, y, z = np.moveaxis(np.asarray(points, float) - 0.5, -1, 0)
    away = x * np.sin(turn) + y * np.cos(turn)
    right = x * np.cos(turn) - y * np.sin(turn)
    return np.stack([right, z * np.cos(tilt) + away * np.sin(tilt), away * np.cos(tilt) - z * np.sin(tilt)], axis=-1)
