"""The built-in lessons, and the reader of lesson files."""

from w3lab.lessons.reader import read_lessons

__all__ = ["read_lessons"]
