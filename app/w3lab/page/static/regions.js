// The hover of a traced phase diagram: a boundary near the pointer, or else the region under it.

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

function describeRegion({ layers: { curves, regions }, model }, x, y) {
  const span = (range) => range.end - range.start;
  const scales = [model.inner_width / span(model.x_range), model.inner_height / span(model.y_range)];
  const isNear = (_, i) => distanceToLine(curves.data.x[i], curves.data.y[i], x, y, scales) < HOVER_PIXELS;
  const near = new Set(curves?.probe.tips.filter(isNear));
  if (near.size) return [...near].slice(0, 3).join("\n");
  return regions?.probe.tips.findLast((_, i) => encloses(regions.data.x[i], regions.data.y[i], x, y)) ?? "";
}
