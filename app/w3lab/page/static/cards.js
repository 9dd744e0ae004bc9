// The cards, and the clocks that play their frames.

const cards = Object.fromEntries(
  $$(".card").map((node) => [node.dataset.view, { name: node.dataset.view, node, zoom: 1, clock: 0 }]),
);

const clockOf = (card) => (card.chart?.ownClock ? card.clock : page.clock);

function colourBar({ title, colours, ticks }) {
  const scale = element("span", {}, ...ticks.map((tick) => element("span", {}, tick)));
  scale.style.setProperty("--ramp", `linear-gradient(90deg, ${colours})`);
  return element("li", { className: "colour-bar" }, title, scale);
}

async function showChart({ about, packed: chart, error, current, plotted, sketch }) {
  const card = cards[about];
  const { node } = card;
  for (const fact of Object.keys(card.chart?.facts ?? {})) delete node.dataset[fact];
  Object.assign(card, { chart, current });
  Object.assign(node.dataset, chart?.facts);
  node.classList.toggle("sketched", Boolean(sketch));
  node.dataset.shows = chart?.scenes.length ? "scenes" : plotted ? "plots" : "text";
  $(".empty", node).textContent = error ?? chart.remark;
  $(".remark", node).textContent = node.dataset.shows === "text" ? "" : chart.remark;
  if (card.name === "map") explain($(".remark", node));
  $(".remark", node).classList.toggle("warning", Boolean(chart?.remark.startsWith("✗")));
  $(".legend", node).replaceChildren(
    ...(chart?.legend ?? []).map(([symbol, colour, text]) => {
      const key = element("li", {}, text);
      key.dataset.symbol = symbol;
      key.style.setProperty("--key", colour);
      return key;
    }),
    ...(chart?.bar ? [colourBar(chart.bar)] : []),
  );
  $(".scenes", node).replaceChildren(...(chart?.scenes ?? []).map(buildScene));
  $(".replay", node).hidden = !chart?.ownClock;
  drawScenes(card);
  await card.embedded;
  if (card.chart !== chart) return;
  if (chart) fillPlots(card);
  const framed = layersOf(card).some((layer) => Object.keys(layer.frames).length);
  node.toggleAttribute("data-timed", (framed && !chart.ownClock) || Boolean(chart?.scenes[0]?.sweep));
  node.ariaBusy = String(card.current === false);
  if (chart?.ownClock) runOwnClock(card, !matchMedia("(prefers-reduced-motion: reduce)").matches, 0);
}

// Calls step(seconds since the last call) on every frame, for as long as it returns true.
function animate(step) {
  let last = performance.now();
  requestAnimationFrame(function frame() {
    const now = performance.now();
    const goOn = step(Math.min((now - last) / 1000, 0.1));
    last = now;
    if (goOn) requestAnimationFrame(frame);
  });
}

function runOwnClock(card, running, from = card.clock) {
  const run = (card.run = running && {});
  card.clock = from;
  $(".replay", card.node).textContent = running ? "Pause" : "Play";
  playFrames(card);
  animate((seconds) => {
    if (!run || card.run !== run || card.node.hidden || !card.chart?.ownClock) return false;
    card.clock = (card.clock + seconds / card.chart.ownClock) % 1;
    playFrames(card);
    return true;
  });
}

function setClock(clock) {
  page.clock = clock;
  $("#time").value = clock;
  $("#time-value").value = clock.toFixed(2);
  for (const card of Object.values(cards).filter(({ node }) => !node.hidden && node.hasAttribute("data-timed"))) {
    playFrames(card);
    drawScenes(card);
  }
}

const PERIOD_SECONDS = 7;

// A follower's page plays with the presenter's, which is not its own doing.
function playPeriod(playing, own = true) {
  const run = (page.playing = playing && {});
  Object.assign($("#play"), { ariaPressed: String(playing), textContent: playing ? "❚❚ Pause" : "▶ Play" });
  if (own && (!playing || page.role)) link.set({ t: page.clock.toFixed(3) });
  if (own && page.role === "leading") tellRoom({ playing });
  if (!playing) return own || setClock(page.values.t);
  if (page.clock >= 1) setClock(0);
  animate((seconds) => {
    if (page.playing !== run) return false;
    setClock(Math.min(1, page.clock + seconds / PERIOD_SECONDS));
    if (page.clock >= 1 && own) playPeriod(false);
    return true;
  });
}

function arrangeCards(controls) {
  const names = Object.keys(controls);
  const shown = $$(".card").filter((node) => !node.hidden).map((node) => node.dataset.view);
  $("#cards").dataset.count = names.length;
  for (const card of Object.values(cards)) {
    card.node.hidden = !names.includes(card.name);
    card.node.style.order = names.indexOf(card.name);
    card.node.classList.toggle("first", card.name === names[0]);
    if (!card.node.hidden) rebuild($(".options", card.node), controls[card.name], option);
    if (!card.node.hidden && !shown.includes(card.name)) playFrames(card);
  }
}

function enlarge(name) {
  for (const card of Object.values(cards)) {
    const full = card.name === name && !card.node.hidden;
    if (full === card.node.classList.contains("full")) continue;
    card.node.classList.toggle("full", full);
    $(".enlarge", card.node).ariaPressed = String(full);
    scaleType(card);
  }
  const covered = $$("#side > :not(#clock), main > :not(#stage, #notices, #tooltip, #invitation), #lesson, #lesson-slider, .card:not(.full)");
  for (const node of covered) node.inert = Boolean($(".card.full"));
  for (const card of $$(".card.full")) card.inert = false;
}

for (const card of Object.values(cards)) {
  watchScenes(card);
  card.node.addEventListener("click", ({ target }) => {
    const button = target.closest("button");
    if (button?.dataset.action) link.send({ action: [card.name, button.dataset.action] });
    if (button?.matches(".enlarge")) link.set({ full: card.node.matches(".full") ? "" : card.name });
    if (button?.matches(".replay")) runOwnClock(card, !card.run);
    if (button?.dataset.download) {
      link.send({ download: [card.name, button.dataset.download], journal: $(".journal input", card.node).checked, clock: clockOf(card), camera: page.camera.map(Math.round).join(",") });
      closeMenu(button.closest("details"));
    }
  });
}

$("#play").onclick = () => playPeriod(!page.playing);
$("#time").oninput = () => {
  page.playing = true; // ends a run, and keeps the server from moving the slider
  setClock(Number($("#time").value));
  if (page.role) link.set({ t: page.clock.toFixed(3) });
};
$("#time").onchange = () => {
  playPeriod(false);
};
function closeMenu(menu) {
  menu.open = false;
  $("summary", menu).focus();
}

document.addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  if ($(".menu[open]")) $$(".menu[open]").forEach(closeMenu);
  else if (!$("#invitation").hidden) $("#invitation").hidden = true;
  else if (page.values.full) link.set({ full: "" });
});
addEventListener("resize", () => Object.values(cards).forEach(scaleType));
