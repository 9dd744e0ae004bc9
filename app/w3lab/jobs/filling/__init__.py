"""The work behind the views that fill in: in parts that visitors share, and from which a chart can be drawn early."""

from w3lab.jobs.filling.maps import MapFeed, MapStore
from w3lab.jobs.filling.work import Work, chart_key, charts_of, finished_chart, work_for

__all__ = ["MapFeed", "MapStore", "Work", "chart_key", "charts_of", "finished_chart", "work_for"]
