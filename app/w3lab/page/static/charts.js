// Fills the empty Bokeh models of plots/live.py with the data of plots/payload.py.

const boundPlots = new WeakMap(); // a Bokeh plot -> { card, plot }

// One after another, since embedding takes a few frames.
function embedFigure({ about, packed: item }) {
  const card = cards[about];
  card.embedded = Promise.resolve(card.embedded).then(async () => {
    const area = $(".plots", card.node);
    if (card.figure) Bokeh.documents.splice(Bokeh.documents.indexOf(card.figure.document), 1);
    for (const view of [...(card.views?.roots ?? [])]) view.remove();
    delete item.doc.config; // its notifications, which only a session needs
    area.replaceChildren(element("div"));
    card.views = await Bokeh.embed.embed_item(item, area.firstChild);
    card.figure = card.views.roots.find((view) => view.model.id === item.root_id).model;
    card.figure.document.card = card.name;
    scaleType(card);
  });
}

function frameOf(frames, clock) {
  const count = frames.dims?.[0] ?? frames.length;
  const index = Math.round(clock * (count - 1));
  return frames.dims ? frames.subarray(index * frames.dims[1], (index + 1) * frames.dims[1]) : frames[index];
}

function fillLayer(layer, clock) {
  const data = { ...layer.data };
  for (const [column, frames] of Object.entries(layer.frames)) data[column] = frameOf(frames, clock);
  if (data.shade) data.colour = Array.from(data.shade, (shade) => layer.palette[shade]);
  delete data.shade;
  layer.follows.forEach((name, axis) => (data["xy"[axis]] = [page.values[name]]));
  if (layer.follows.length && data.x1) data.x1 = data.x; // an upright line
  if (data.rgba) {
    const { ndarray } = Bokeh.require("core/util/ndarray");
    data.rgba = [ndarray(new Uint32Array(data.rgba.buffer), { dtype: "uint32", shape: data.rgba.dims.slice(0, 2) })];
  }
  layer.source.setv({ data }, { check_eq: false });
}

function setRanges(plot) {
  let [x0, x1, y0, y1] = plot.ranges;
  const { model } = plot;
  const known = (name) => (model.properties[name].is_unset ? 0 : model[name]);
  if (plot.equal && known("inner_width") && known("inner_height")) {
    const unit = Math.max((x1 - x0) / model.inner_width, (y1 - y0) / model.inner_height);
    const [dx, dy] = [(unit * model.inner_width - (x1 - x0)) / 2, (unit * model.inner_height - (y1 - y0)) / 2];
    [x0, x1, y0, y1] = [x0 - dx, x1 + dx, y0 - dy, y1 + dy];
  }
  if (String([x0, x1, y0, y1]) === String([model.x_range, model.y_range].flatMap((r) => [r.start, r.end]))) return;
  model.x_range.setv({ start: x0, end: x1, reset_start: x0, reset_end: x1 });
  model.y_range.setv({ start: y0, end: y1, reset_start: y0, reset_end: y1 });
}

function fillPlots(card) {
  card.chart.plots.forEach((plot, index) => {
    const model = (plot.model = card.figure.document.get_model_by_name(String(index)));
    const earlier = boundPlots.get(model)?.plot;
    boundPlots.set(model, { card, plot });
    for (const size of earlier ? [] : ["inner_width", "inner_height"]) {
      model.properties[size].change.connect(() => setTimeout(() => resized(boundPlots.get(model))));
    }
    if (!page.isStored || String(earlier?.ranges) !== String(plot.ranges)) setRanges(plot); // a stored page keeps its own zoom
    [model.below, model.left].forEach(([axis], side) => axis?.setv({ axis_label: plot.labels[side] }));
    [model.below, model.left].forEach(([axis], side) => plot.logs[side] && axis.ticker.setv({ ticks: plot.ticks[side] }));
    for (const [name, layer] of Object.entries(plot.layers)) {
      layer.source = model.renderers.find((r) => r.data_source.name === `${model.name}/${name}`).data_source;
      fillLayer(layer, clockOf(card));
    }
    fitLabels({ card, plot });
  });
}

function resized(bound) {
  if (bound.plot.equal) setRanges(bound.plot);
  fitLabels(bound);
}

const layersOf = (card) => (card.chart?.plots ?? []).flatMap((plot) => Object.values(plot.layers)).filter((l) => l.source);

function playFrames(card) {
  for (const layer of layersOf(card)) if (Object.keys(layer.frames).length) fillLayer(layer, clockOf(card));
}

let markerTimer = null;

// A marker repaints its whole plot, so it waits for the two frames in which the new numbers arrive.
function moveMarkers() {
  markerTimer ??= setTimeout(() => {
    markerTimer = null;
    for (const layer of [cards.map, cards.levels].flatMap(layersOf)) {
      if (layer.follows.some((name, axis) => layer.source.data["xy"[axis]][0] !== page.values[name])) fillLayer(layer, 1);
    }
  }, 35);
}

const baseSizes = new WeakMap();

function typeScale(card) {
  const scale = parseFloat(getComputedStyle(document.documentElement).fontSize) / 13;
  return card.node.classList.contains("full") && innerWidth > 640 ? 1.75 * scale : scale;
}

// Type and marks grow with the page, and more so in full screen.
function scaleType(card) {
  const scale = typeScale(card);
  for (const model of card.figure?.references() ?? []) {
    for (const name of ["axis_label_text_font_size", "major_label_text_font_size", "text_font_size", "size", "min_border_left"]) {
      const current = model.properties[name]?.is_unset === false ? model[name] : null;
      const size = parseFloat(current?.value ?? current);
      if (!size) continue;
      if (!baseSizes.has(model)) baseSizes.set(model, {});
      const wanted = Math.round(scale * (baseSizes.get(model)[name] ??= size));
      const value = name.includes("font") ? `${wanted}px` : wanted;
      if (wanted !== size) model.setv({ [name]: model.properties[name].uniform ? { value } : value });
    }
  }
}

// The topmost computed pixel under (x, y), described at its centre, which is where it was computed.
function describePixel(plot, x, y) {
  for (const { data, probe } of Object.values(plot.layers).filter((layer) => layer.data.rgba).reverse()) {
    const [rows, columns] = data.rgba.dims;
    const column = Math.floor(((x - data.x[0]) / data.dw[0]) * columns);
    const row = Math.floor(((y - data.y[0]) / data.dh[0]) * rows);
    const pixel = row * columns + column;
    if (column < 0 || column >= columns || row < 0 || row >= rows || !data.rgba[4 * pixel + 3]) continue;
    const centre = [data.x[0] + ((column + 0.5) * data.dw[0]) / columns, data.y[0] + ((row + 0.5) * data.dh[0]) / rows];
    const values = [...plot.labels.map((label, axis) => [label, centre[axis]]), ...Object.entries(probe.values).map(([n, v]) => [n, v[pixel]])];
    const numbers = values.filter(([name, value]) => name && Number.isFinite(value)).map(([name, value]) => `${name} = ${shortNumber(value)}`);
    return [numbers.join(", "), ...(probe.which ? probe.texts[probe.which[pixel]].split("; ") : [])].join("\n");
  }
  return "";
}

const pointer = { x: 0, y: 0 };
document.addEventListener("pointermove", (event) => Object.assign(pointer, { x: event.clientX, y: event.clientY }), true);

const DOUBLE_CLICK = 320; // in ms, just above Bokeh's own

function plotEvent(event) {
  const { card, plot } = boundPlots.get(event.origin) ?? {};
  if (!plot) return;
  const exact = (...numbers) => numbers.map((number) => Number(number.toPrecision(10))).join(",");
  const { x_range: xs, y_range: ys } = plot.model;
  const inside = event.x >= xs.start && event.x <= xs.end && event.y >= ys.start && event.y <= ys.end;
  if (event.event_name === "mousemove") showTip(describeRegion(plot, event.x, event.y) || describePixel(plot, event.x, event.y), pointer.x, pointer.y);
  if (event.event_name === "mouseleave") showTip("");
  if (event.event_name === "tap" && inside) {
    const click = { click: [card.name, exact(event.x, event.y)], axes: card.chart.facts.axes };
    // Where a double click zooms out, its first half must not count as a click.
    if (click.axes) card.clickTimer = setTimeout(() => link.send(click), DOUBLE_CLICK);
    else link.send(click);
  }
  if (event.event_name === "doubletap") {
    clearTimeout(card.clickTimer);
    setRanges(plot);
    const zoom = card.name === "map" ? "map.window" : `${card.name}.zoom`;
    if (!page.isStored && page.values[zoom]) link.set({ [zoom]: "" });
  }
  if (page.isStored) return; // every box only zooms there
  // In the sample, a dragged box removes sites and does not zoom.
  if (event.event_name === "rangesupdate" && card.name === "packet") {
    const box = [event.x0, event.y0, event.x1, event.y1].map((number) => number.toFixed(3));
    setRanges(plot);
    link.set({ "packet.cut": [...page.values["packet.cut"].split(",").filter(Boolean).slice(-156), ...box].join(",") });
  }
  if (event.event_name === "rangesupdate" && card.name !== "packet") {
    const box = exact(event.x0, event.x1, event.y0, event.y1);
    if (card.name === "map") link.set({ "map.window": box });
    else if ("zooms" in card.node.dataset) link.set({ [`${card.name}.zoom`]: `${plot.model.name},${box}` });
  }
}
