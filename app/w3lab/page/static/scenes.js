// The 3D views: polygons projected into SVG and sorted by depth, all in the browser.

function svgElement(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) if (value) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function buildScene(scene) {
  scene.svg = svgElement("svg", {});
  scene.pieces = scene.shapes.flatMap((shapes) => {
    const [count, corners] = shapes.points.dims;
    return Array.from({ length: count }, (_, index) => ({
      points: shapes.points.subarray(3 * corners * index, 3 * corners * (index + 1)),
      time: shapes.times[index] ?? 0,
      alpha: shapes.alpha,
      node: svgElement(shapes.closed ? "polygon" : "polyline", {
        fill: shapes.closed ? shapes.colours[index] : "none",
        stroke: shapes.outlines[index] ?? shapes.colours[index],
        "stroke-width": shapes.width,
        "stroke-linejoin": "round",
        "data-tip": shapes.tips[index],
        "data-pick": shapes.picks[index],
      }),
    }));
  });
  if (scene.sweep) {
    scene.plane = { points: [], time: 0, alpha: 0.16, node: svgElement("polygon", { fill: "#1d4f91", "pointer-events": "none" }) };
    scene.pieces.push(scene.plane);
  }
  scene.texts = scene.labels.map(([position, text, fill, pick, tip]) => {
    const button = pick && !page.isStored && { "data-pick": pick, "data-tip": tip, "aria-label": tip, role: "button", tabindex: "0" };
    return { position, pick, node: svgElement("text", { fill, ...button }, text) };
  });
  scene.body = svgElement("g", { "aria-hidden": "true" });
  scene.heading = svgElement("text", { "font-weight": 600 }, scene.title);
  scene.svg.append(scene.body, scene.heading, ...scene.texts.map((text) => text.node));
  return scene.svg;
}

function drawScene(card, scene) {
  const { width, height } = scene.svg.getBoundingClientRect();
  const type = Math.min(13 * typeScale(card), width / 13);
  const top = scene.title ? 1.4 * type : 0;
  const unit = card.zoom * Math.min(width / 1.95, (height - top) / 1.52);
  const [turn, tilt] = page.camera.map((degrees) => (degrees * Math.PI) / 180);
  const [sinTurn, cosTurn, sinTilt, cosTilt] = [Math.sin(turn), Math.cos(turn), Math.sin(tilt), Math.cos(tilt)];
  const project = (x, y, z) => {
    const away = (x - 0.5) * sinTurn + (y - 0.5) * cosTurn;
    const right = (x - 0.5) * cosTurn - (y - 0.5) * sinTurn;
    const up = (z - 0.5) * cosTilt + away * sinTilt;
    return [width / 2 + unit * right, (height + top) / 2 - unit * (up + 0.035), away * cosTilt - (z - 0.5) * sinTilt];
  };
  const t = page.clock;
  if (scene.plane) scene.plane.points = t < 1 ? [0, 0, t, 1, 0, t, 1, 1, t, 0, 1, t] : [];
  for (const piece of scene.pieces) {
    const corners = [];
    for (let at = 0; at < piece.points.length; at += 3) corners.push(project(...piece.points.slice(at, at + 3)));
    piece.depth = corners.reduce((sum, corner) => sum + corner[2] / corners.length, 0);
    piece.node.setAttribute("points", corners.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" "));
    piece.node.setAttribute("opacity", piece.alpha * (piece.time > t ? 0.12 : 1));
  }
  scene.body.replaceChildren(...scene.pieces.sort((a, b) => b.depth - a.depth).map((piece) => piece.node));
  for (const { position, pick, node } of scene.texts) {
    const [x, y] = project(...position);
    node.setAttribute("x", x);
    node.setAttribute("y", y);
    if (pick) node.setAttribute("opacity", position[2] > t ? 0 : 1);
  }
  scene.svg.setAttribute("font-size", type);
  scene.heading.setAttribute("x", width / 2);
  scene.heading.setAttribute("y", Math.max(0.7 * type, (height - 1.52 * unit) / 2));
}

function drawScenes(card) {
  if (!card.node.hidden) card.chart?.scenes.forEach((scene) => drawScene(card, scene));
}

function turnCamera(right, up) {
  page.camera = [(page.camera[0] + right) % 360, Math.max(-10, Math.min(90, page.camera[1] + up))];
  Object.values(cards).forEach(drawScenes);
}

const keepCamera = () => link.set({ camera: page.camera.map(Math.round).join(",") });

function watchScenes(card) {
  const area = $(".scenes", card.node);
  const pick = (target) => target.dataset?.pick && link.send({ click: [card.name, target.dataset.pick] });
  const zoom = (factor) => {
    card.zoom = Math.max(0.6, Math.min(5, card.zoom * factor));
    drawScenes(card);
  };
  let drag = null;
  Object.assign(area, { tabIndex: 0, role: "group", ariaLabel: "3D view. The arrow keys turn it, plus and minus zoom." });
  area.onpointerdown = (event) => {
    drag = { x: event.clientX, y: event.clientY, target: event.target, travel: 0 };
    area.setPointerCapture(event.pointerId);
  };
  area.onpointermove = ({ clientX: x, clientY: y, target }) => {
    showTip(drag ? "" : target.dataset?.tip, x, y);
    if (!drag) return;
    page.turning = true;
    turnCamera((x - drag.x) / 2, (y - drag.y) / 2);
    Object.assign(drag, { x, y, travel: drag.travel + Math.hypot(x - drag.x, y - drag.y) });
  };
  area.onpointerup = area.onpointercancel = (event) => {
    if (drag?.travel > 4) keepCamera();
    else if (drag && event.type === "pointerup") pick(drag.target);
    [drag, page.turning] = [null, false];
  };
  area.onpointerleave = () => showTip("");
  area.onwheel = (event) => {
    if (document.documentElement.scrollHeight > innerHeight) return; // there the wheel scrolls the page
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 600));
  };
  area.onkeydown = (event) => {
    const turn = { ArrowLeft: [-10, 0], ArrowRight: [10, 0], ArrowUp: [0, -10], ArrowDown: [0, 10] }[event.key];
    const factor = { "+": 1.2, "=": 1.2, "-": 1 / 1.2 }[event.key];
    if (turn) {
      turnCamera(...turn);
      keepCamera();
    } else if (factor) zoom(factor);
    else if (event.key === "Enter" || event.key === " ") pick(event.target);
    else return;
    event.preventDefault();
  };
  new ResizeObserver(() => drawScenes(card)).observe(area);
}
