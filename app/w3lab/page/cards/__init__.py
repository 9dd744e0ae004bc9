"""The parts of the page that wait for a worker: the headline, the charts and their downloads."""

from w3lab.page.cards.as_page import PageDownload
from w3lab.page.cards.card import Card
from w3lab.page.cards.downloads import KINDS, Downloads
from w3lab.page.cards.growing import GrowingCard
from w3lab.page.cards.headline import Headline
from w3lab.page.cards.map_card import MapCard

__all__ = ["KINDS", "Card", "Downloads", "GrowingCard", "Headline", "MapCard", "PageDownload"]
