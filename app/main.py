"""For `panel serve app`. The command `w3lab` adds the password, the limits and a warm start."""

from w3lab.page import open_page
from w3lab.serving import default_lab

open_page(default_lab()).servable(title="W3 Lab", location=False)
