"""The web server round the page."""
