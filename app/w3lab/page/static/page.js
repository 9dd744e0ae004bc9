// What the page does with each message of the server.

let addressTimer, staleTimer;

// Numbers for earlier values must not pass for those of the sliders.
function markStale(stale) {
  clearTimeout(staleTimer);
  const mark = () => {
    document.body.classList.toggle("stale", stale);
    for (const gap of $$("[data-gap]")) {
      gap.answer ??= { ...gap.dataset };
      Object.assign(gap.dataset, stale ? { n: "", status: "pending" } : gap.answer);
    }
  };
  if (stale) staleTimer = setTimeout(mark, 150);
  else mark();
  page.stale = stale;
  showWaiting($("#computing"), stale && !page.leaving ? "Computing…" : "");
}

function showState({ serial, values, address, own, busy }) {
  if (busy && !page.stale) markStale(true);
  if (link.isCurrent(serial)) {
    Object.assign(page, { values, address, own });
    showValues(values);
    moveMarkers();
    enlarge(values.full);
    if (!page.playing && values.t !== page.clock) setClock(values.t);
    if (!page.turning) {
      page.camera = values.camera.split(",").map(Number);
      if (page.drawnCamera !== values.camera) turnCamera(0, 0);
      page.drawnCamera = values.camera;
    }
    for (const tab of $$("[data-tab]")) tab.ariaCurrent = !lesson && tab.dataset.tab === values.view ? "page" : null;
    if (!busy && !document.body.classList.contains("reading")) markStale(false);
    clearTimeout(addressTimer);
    addressTimer = setTimeout(writeAddress, stepOf(address) === step ? 200 : 0); // browsers limit how often it may change
  }
  if (serial === link.serial && !busy) link.answered();
}

// The address holds the whole state, so a reload brings it back.
function reconnect() {
  if (page.leaving) return;
  page.leaving = true;
  markStale(true);
  notify("The connection to the server is lost. The page will come back by itself.", true);
  const retry = async () => {
    const answer = await fetch(new URL("liveness", location.href), { cache: "no-store" }).catch(() => null);
    if (!answer || answer.status >= 500) return setTimeout(retry, 1500);
    writeAddress();
    location.reload();
  };
  setTimeout(retry, 500 + 1500 * Math.random()); // not everybody at once
}

Object.assign(link.handlers, {
  asked: () => page.stale || markStale(true),
  lost: reconnect,
  state: showState,
  figure: embedFigure,
  chart: showChart,
  file: saveFile,
  notice: ({ texts }) => texts.forEach((text) => notify(text)),
  python: ({ text }) => offer("script", text),
  source: ({ text }) => $("#editor-text").edited || ($("#editor-text").value = text),
  remark: ({ about, text }) => ($(".remark", cards[about].node).textContent = text),
  busy({ about }) {
    cards[about].current = false;
    cards[about].node.ariaBusy = "true";
    cards[about].node.classList.remove("sketched");
  },
  uploaded(message) {
    if (message.error) markStale(false);
    uploaded(message);
  },
  controls(message) {
    if (message.model) buildModelControls(message.model);
    arrangeCards(message.cards);
    document.body.classList.toggle("modelless", message.modelless);
    document.body.classList.toggle("chain", message.chain);
    for (const tab of $$("[data-tab]")) tab.hidden = !message.tabs.includes(tab.dataset.tab);
    page.lessons = message.lessons;
    showLesson(message.lesson);
    showValues(page.values);
  },
  readout({ html, error }) {
    if (error) $("#readout").replaceChildren(element("div", { className: "chip error" }, `No result: ${error}.`));
    else $("#readout").innerHTML = html;
    $$("#readout .chip").forEach(explain);
  },
  grid({ html, error }) {
    const line = $("#grid-line");
    line.classList.toggle("stale", html === null);
    if (html === null) $("[data-agrees]", line)?.removeAttribute("data-grid-n");
    else if (error) line.textContent = `The paper's grid: ${error}.`;
    else line.innerHTML = html;
    explain(line);
  },
  share: ({ share }) => showShare($("#computing"), share),
  progress({ about, fraction, stage, error }) {
    const { node } = cards[about];
    Object.assign($("progress", node), { value: fraction, hidden: fraction >= 1 });
    $(".stage", node).textContent = fraction < 1 ? `${stage} ${Math.floor(100 * fraction)}%.` : "";
    if (error) notify(`${node.ariaLabel}: ${error}.`);
  },
  queue: ({ files }) => Object.assign($("#queue"), { hidden: !files.length, textContent: `Making: ${files.join("; then ")}…` }),
});

for (const tab of $$("[data-tab]")) tab.onclick = () => link.set({ ...(lesson && { lesson: 0 }), view: tab.dataset.tab });
addEventListener("pagehide", () => (page.leaving = true));
addEventListener("pageshow", (event) => event.persisted && !page.isStored && location.reload());

// Without a websocket the page would stay empty and say nothing.
setTimeout(() => {
  if (!link.mailbox) notify("No connection to the server yet. Behind a proxy, it must pass websockets and the Host header on.", true);
}, 30000);

window.w3lab = {
  plotEvent,
  connect(mailbox) {
    link.connect(mailbox);
    if (!enterRoom()) restoreOwnModel(location);
  },
};
