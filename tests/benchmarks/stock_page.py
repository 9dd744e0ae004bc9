"""The baseline of the load test: a stock Panel page with four HoloViews plots of made-up data."""

import holoviews as hv
import numpy as np
import panel as pn

hv.extension("bokeh")


def page():
    sliders = [pn.widgets.FloatSlider(name=name, start=0, end=3, value=1) for name in ("A0", "omega", "N")]
    x = np.linspace(0, 6, 121)
    plots = (
        lambda a: hv.Path([np.column_stack([x, np.sin(a * x + shift)]) for shift in range(60)]),
        lambda a: hv.Image(np.outer(np.sin(a * x[:99]), x[:99])),
        lambda a: hv.Curve((x, np.cos(a * x))),
        lambda a: hv.Scatter((x[:20], a * x[:20])),
    )
    main = pn.GridBox(*(pn.pane.HoloViews(pn.bind(plot, sliders[0]), linked_axes=False) for plot in plots), ncols=2)
    return pn.template.BootstrapTemplate(sidebar=sliders, main=[main])


if __name__ == "__main__":
    import sys

    pn.serve({"/": page}, port=int(sys.argv[1]), address="127.0.0.1", show=False)
