"""The parts of the page that wait for a worker: the headline, the charts and their downloads."""

from w3lab.page.cards.as_page import PageDownload
from w3lab.page.cards.card import Card
from w3lab.page.cards.downloads import Downloads, Wish
from w3lab.page.cards.headline import Headline
from w3lab.page.cards.work_card import card_for

__all__ = ["Card", "Downloads", "Headline", "PageDownload", "Wish", "card_for"]
