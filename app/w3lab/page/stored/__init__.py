"""The page as one file: the same scripts, with a table of answers in place of the server.

Read track for what is stored, course for the order of the work, and table and handout for the file.
"""

from w3lab.page.stored.course import Batch, Limits, Work, export
from w3lab.page.stored.one_model import lesson_of

__all__ = ["Batch", "Limits", "Work", "export", "lesson_of"]
