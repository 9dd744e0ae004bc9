"""Presenting: one page leads, and many follow."""

from w3lab.page.rooms.rooms import Rooms, Scene
from w3lab.page.rooms.seat import Seat

__all__ = ["Rooms", "Scene", "Seat"]
