// A traced phase diagram: its hover (a boundary near the pointer, or else the region under it), and its labels.

const HOVER_PIXELS = 6;

// Returns two functions, from a value of x and of y to pixels within the plot's frame.
function toPixels({ model, logs }) {
  const frame = [model.inner_width, model.inner_height];
  return [model.x_range, model.y_range].map(({ start, end }, axis) => {
    const scaled = logs[axis] ? Math.log : Number;
    return (value) => (frame[axis] * (scaled(value) - scaled(start))) / (scaled(end) - scaled(start));
  });
}

function distanceToLine(xs, ys, x, y, [toX, toY]) {
  let least = Infinity;
  for (let i = 1; i < xs.length; i++) {
    const [ax, ay] = [toX(xs[i - 1]) - toX(x), toY(ys[i - 1]) - toY(y)];
    const [dx, dy] = [toX(xs[i]) - toX(xs[i - 1]), toY(ys[i]) - toY(ys[i - 1])];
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

function describeRegion(plot, x, y) {
  const { curves, regions } = plot.layers;
  const scales = toPixels(plot);
  const isNear = (_, i) => distanceToLine(curves.data.x[i], curves.data.y[i], x, y, scales) < HOVER_PIXELS;
  const near = new Set(curves?.probe.tips.filter(isNear));
  if (near.size) return [...near].slice(0, 3).join("\n");
  return regions?.probe.tips.findLast((_, i) => encloses(regions.data.x[i], regions.data.y[i], x, y)) ?? "";
}

const LABELLED_FRAME = [460, 195]; // in pixels: labels are placed for this size
const LABEL_TYPE = 11;
const ruler = document.createElement("canvas").getContext("2d");

// A label that would spill over its neighbours, over another label or over the frame is left to the legend.
function fitLabels({ card, plot }) {
  const { model } = plot;
  const { labels } = plot.layers;
  if (!labels?.probe.room || !labels.source || model.properties.inner_width.is_unset) return;
  const needed =
    typeScale(card) * Math.max(LABELLED_FRAME[0] / model.inner_width, LABELLED_FRAME[1] / model.inner_height);
  const height = Math.round(LABEL_TYPE * typeScale(card));
  const [toX, toY] = toPixels(plot);
  ruler.font = `bold ${height}px system-ui, sans-serif`;
  const shown = [];
  const text = labels.data.text.map((name, i) => {
    const box = { x: toX(labels.data.x[i]), y: toY(labels.data.y[i]), half: ruler.measureText(name).width / 2 };
    const collides = (other) =>
      Math.abs(box.x - other.x) < box.half + other.half + 3 && Math.abs(box.y - other.y) < 1.2 * height;
    const isInside = box.half <= box.x && box.x + box.half <= model.inner_width;
    if (labels.probe.room[i] < needed || !isInside || shown.some(collides)) return "";
    shown.push(box);
    return name;
  });
  if (String(text) !== String(labels.source.data.text)) labels.source.data = { ...labels.source.data, text };
}
