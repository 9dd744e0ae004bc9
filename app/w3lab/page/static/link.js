// The line to the server (bridge.py), and small helpers that all scripts share.

const $ = (selector, within = document) => within.querySelector(selector);
const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];

// Children that are strings become text, so nothing from a model file is ever markup.
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function toBytes(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

function toBase64(bytes) {
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return btoa(text);
}

const ARRAYS = { float32: Float32Array, uint8: Uint8Array, uint16: Uint16Array };

function revive(_, value) {
  if (!value?.$type) return value;
  return Object.assign(new ARRAYS[value.$type](toBytes(value.bytes).buffer), { dims: value.shape });
}

const link = {
  mailbox: null,
  serial: 0,
  handlers: {},
  unsent: {}, // slider values that wait for the answer to the last ones
  waiting: null,

  connect(mailbox) {
    this.mailbox = mailbox;
    mailbox.properties.reply.change.connect(() => {
      const [, ...messages] = JSON.parse(mailbox.reply, revive);
      messages.forEach(deliver);
    });
    mailbox.document.on_event("connection_lost", () => this.handlers.lost());
    this.send({ hello: true });
  },

  send(request) {
    if (!this.mailbox) return;
    this.flush();
    this.mailbox.request = JSON.stringify({ ...request, serial: ++this.serial });
  },

  // One request at a time: a fast drag sends only as many values as the server can answer.
  set(values) {
    Object.assign(this.unsent, values);
    if (this.waiting === null) this.flush();
  },

  flush() {
    if (!this.mailbox || !Object.keys(this.unsent).length) return;
    const set = this.unsent;
    this.unsent = {};
    clearTimeout(this.waiting);
    this.waiting = setTimeout(() => this.answered(), 400); // a slow or lost reply must not block the slider
    this.handlers.asked();
    this.send({ set });
  },

  answered() {
    clearTimeout(this.waiting);
    this.waiting = null;
    this.flush();
  },

  isCurrent(serial) {
    return serial === this.serial && !Object.keys(this.unsent).length;
  },
};

// What the page shows now: the server's values, and the two that the browser moves by itself.
const page = { values: {}, clock: 1, camera: [-30, 20], own: "", isStored: Boolean($("#table")) };

// The browser may refuse to store anything, as it does in a private window or a frame.
function stored(key, storage = "localStorage") {
  try {
    return JSON.parse(window[storage].getItem(key));
  } catch {
    return null;
  }
}

// Tells whether the value was taken.
function store(key, value, storage = "localStorage") {
  try {
    if (value === null) window[storage].removeItem(key);
    else window[storage].setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

const randomKey = () => crypto.getRandomValues(new Uint32Array(3)).join("-");

function notify(text, lasting = false) {
  const close = element("button", { type: "button", ariaLabel: "Dismiss", onclick: () => notice.remove() }, "×");
  const notice = element("div", { className: "notice" }, element("span", {}, text), close);
  $$(".notice").filter((old) => old.firstChild.textContent === text).forEach((old) => old.remove());
  $("#notices").append(notice);
  if (!lasting) setTimeout(() => notice.remove(), 15000);
}

function showTip(text, x, y) {
  const tip = $("#tooltip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${Math.max(0, Math.min(x + 14, innerWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${Math.min(y + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

let katexLoaded;

// KaTeX comes from this server, when the first formula is shown. It writes MathML, since Panel
// ships KaTeX without its fonts.
async function typeset(nodes) {
  if (!nodes.length) return;
  katexLoaded ??= window.katex ?? new Promise((onload) => {
    document.head.append(element("script", { src: `${document.body.dataset.katex}/katex.min.js`, onload }));
  });
  await katexLoaded;
  for (const node of nodes.filter((node) => !node.firstElementChild)) {
    const displayMode = node.classList.contains("block");
    katex.render(node.textContent, node, { displayMode, output: "mathml", throwOnError: false });
  }
}
