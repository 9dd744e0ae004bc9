"""`Explorer` in a layout of your own. Serve it with: panel serve own_layout.py"""

import panel as pn

import w3core as w3
import w3lab

explorer = w3lab.Explorer(w3.models.rudner, views=["strip", "map"])
verdict = pn.bind(
    lambda result: "## Anomalous" if result and result.anomalous else "## Ordinary", explorer.param.result
)
pn.Column(verdict, explorer).servable()
