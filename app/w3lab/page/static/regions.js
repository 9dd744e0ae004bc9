// A traced phase diagram: its hover (a boundary near the pointer, or else the region under it), and its labels.

const HOVER_PIXELS = 6;

function distanceToLine(xs, ys, x, y, [scaleX, scaleY]) {
  let least = Infinity;
  for (let i = 1; i < xs.length; i++) {
    const [ax, ay] = [(xs[i - 1] - x) * scaleX, (ys[i - 1] - y) * scaleY];
    const [dx, dy] = [(xs[i] - xs[i - 1]) * scaleX, (ys[i] - ys[i - 1]) * scaleY];
    const along = Math.min(1, Math.max(0, -(ax * dx + ay * dy) / (dx * dx + dy * dy || 1)));
    least = Math.min(least, Math.hypot(ax + along * dx, ay + along * dy));
  }
  return least;
}

function encloses(xs, ys, x, y) {
  let inside = false;
  for (let i = 1; i < xs.length; i++) {
    const share = (y - ys[i - 1]) / (ys[i] - ys[i - 1]);
    if (ys[i] > y !== ys[i - 1] > y && x < xs[i - 1] + share * (xs[i] - xs[i - 1])) inside = !inside;
  }
  return inside;
}

function pixelsPerUnit(model) {
  const span = (range) => range.end - range.start;
  return [model.inner_width / span(model.x_range), model.inner_height / span(model.y_range)];
}

function describeRegion({ layers: { curves, regions }, model }, x, y) {
  const scales = pixelsPerUnit(model);
  const isNear = (_, i) => distanceToLine(curves.data.x[i], curves.data.y[i], x, y, scales) < HOVER_PIXELS;
  const near = new Set(curves?.probe.tips.filter(isNear));
  if (near.size) return [...near].slice(0, 3).join("\n");
  return regions?.probe.tips.findLast((_, i) => encloses(regions.data.x[i], regions.data.y[i], x, y)) ?? "";
}

const LABELLED_FRAME = [460, 195]; // in pixels: labels are placed for this size
const [LETTER, LINE] = [6.2, 11];

// On a phone, or in larger type, a label that would spill over its neighbours is left to the legend.
function fitLabels({ card, plot: { layers, model } }) {
  const { labels } = layers;
  if (!labels?.probe.room || !labels.source || model.properties.inner_width.is_unset) return;
  const needed =
    typeScale(card) * Math.max(LABELLED_FRAME[0] / model.inner_width, LABELLED_FRAME[1] / model.inner_height);
  const [unitX, unitY] = pixelsPerUnit(model).map((pixels) => pixels / typeScale(card));
  const boxes = labels.data.text.map((name, i) => ({ name, x: labels.data.x[i] * unitX, y: labels.data.y[i] * unitY }));
  const collide = (a, b) =>
    Math.abs(a.x - b.x) < (LETTER * (a.name.length + b.name.length)) / 2 && Math.abs(a.y - b.y) < LINE;
  const fits = (box, i) => labels.probe.room[i] >= needed && !boxes.slice(0, i).some((larger) => collide(box, larger));
  const text = boxes.map((box, i) => (fits(box, i) ? box.name : ""));
  if (String(text) !== String(labels.source.data.text)) labels.source.data = { ...labels.source.data, text };
}
