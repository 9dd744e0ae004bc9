// In a stored page this takes the server's place: it answers each request from the table of page/stored/table.py.

const table = page.isStored ? JSON.parse($("#table").textContent) : null;
const place = { number: 0, isAnswered: false, stop: null, own: {} }; // `own` holds what the browser moves by itself
const OWN_VALUES = ["t", "camera", "full"];
const delivered = new Map(); // for each kind of message and view, the entry that the page shows now
let answering = Promise.resolve();

const currentTrack = () => table.lessons[place.number].tracks[Number(place.isAnswered)];
const nearestStop = (stops, value) => stops.reduce((a, b) => (Math.abs(b - value) < Math.abs(a - value) ? b : a));

async function readEntry(index) {
  const bytes = new Response(toBytes(table.entries[index])).body.pipeThrough(new DecompressionStream("deflate"));
  return { index, ...JSON.parse(await new Response(bytes).text(), revive) };
}

function enterTrack(number, isAnswered) {
  Object.assign(place, { number, isAnswered, own: {} });
  place.stop = currentTrack().start;
  // A chart comes again even if it is the same, so that its animation starts afresh.
  for (const name of Object.keys(cards)) delivered.delete(`chart ${name}`);
}

function enterLesson(wanted, wantsAnswer) {
  const [first] = Object.keys(table.lessons);
  const isKnown = Object.hasOwn(table.lessons, wanted ?? first);
  if (!isKnown) notify(`This file has no lesson ${String(wanted).slice(0, 12)}.`);
  const number = Number(isKnown ? (wanted ?? first) : first);
  const { verdicts } = table.lessons[number];
  const isAnswered = Boolean(isKnown && wantsAnswer && verdicts);
  if (isAnswered) link.handlers.verdict(verdicts.at(-1));
  enterTrack(number, isAnswered);
}

function obey({ open, set = {}, choose }) {
  const names = new URLSearchParams(open);
  if (open !== undefined) enterLesson(names.get("lesson"), names.get("lesson.question") === "answered");
  if (set.lesson) enterLesson(set.lesson);
  const { name, stops } = currentTrack();
  // A typed value goes to the nearest stop too, so that no number ever stands beside a value that is not its own.
  const value = Number.parseFloat(String(set[name]).replace("−", "-"));
  if (Number.isFinite(value)) place.stop = nearestStop(stops, value);
  for (const own of OWN_VALUES.filter((key) => key in set)) place.own[own] = own === "t" ? Number(set.t) : set[own];
  if (choose === undefined || place.isAnswered) return;
  const verdict = table.lessons[place.number].verdicts.at(choose ?? -1);
  link.handlers.verdict(verdict);
  if (verdict.wrong === undefined) enterTrack(place.number, true);
}

async function answer(request) {
  obey(request);
  const { stops, scenes } = currentTrack();
  const shown = new Set(delivered.values());
  // The third entry holds the values, which every request gets back.
  const wanted = scenes[stops.indexOf(place.stop)].filter((index, at) => at === 2 || !shown.has(index));
  for (const message of await Promise.all(wanted.map(readEntry))) {
    delivered.set(`${message.kind} ${message.about}`, message.index);
    if (message.kind === "state") {
      Object.assign(message.values, place.own);
      const address = `lesson=${place.number}${place.isAnswered ? "&lesson.question=answered" : ""}`;
      Object.assign(message, { serial: request.serial, address, busy: false });
      // The page may ask again from within this handler, so the rest of this scene goes first.
      page.values = message.values;
      queueMicrotask(() => link.handlers.state(message));
    } else {
      if (message.kind === "chart") link.handlers.busy(message);
      link.handlers[message.kind](message);
    }
  }
}

// The slider's handle jumps from stop to stop, under the mouse and under the keys.
function snapSlider({ target }) {
  if (target.type === "range" && target.dataset.name) target.value = nearestStop(currentTrack().stops, target.value);
}

function stepSlider(event) {
  const { target, key } = event;
  const step = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[key];
  if (!step || target.type !== "range" || !target.dataset.name) return;
  event.preventDefault();
  const { stops } = currentTrack();
  target.value = stops[stops.indexOf(nearestStop(stops, target.value)) + step] ?? target.value;
  target.dispatchEvent(new Event("input", { bubbles: true }));
}

if (page.isStored) {
  link.handlers.fixed = ({ text }) => $("#fixed").replaceChildren(text);
  link.mailbox = {
    set request(text) {
      answering = answering.then(() => answer(JSON.parse(text))).catch(reportError);
    },
  };
  document.addEventListener("input", snapSlider, true);
  document.addEventListener("keydown", stepSlider);
  $("#print").onclick = () => print();
  // A frame without the right to open dialogs cannot print itself.
  $("#print").hidden = window !== top;
  addEventListener("DOMContentLoaded", () => setTimeout(() => typeset($$("#handout .math")), 500));
  addEventListener("beforeprint", () => typeset($$("#handout .math")));
  link.send({ open: location.search });
}
