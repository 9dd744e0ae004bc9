// The address and the browser's history. A new lesson, tab or model is a step in it, and a slider's move is not.

function stepOf(address) {
  const names = new URLSearchParams(address);
  return String(["lesson", "view", "model"].map((name) => names.get(name)));
}

let step = null; // of the history's present entry, once the page has written it

// While the period plays, the server does not know the time.
function withClock(address) {
  const others = address.split("&").filter((entry) => !entry.startsWith("t="));
  return page.playing && page.role !== "following" ? [...others, `t=${page.clock.toFixed(3)}`].join("&") : address;
}

function writeAddress() {
  if (page.address && !page.restoring) {
    const isNew = step !== null && step !== stepOf(page.address) && page.role !== "following";
    const address = `?${withClock(page.address)}${page.values.model === "custom" ? page.fragment : ""}`;
    try {
      history[isNew ? "pushState" : "replaceState"](null, "", address);
    } catch {} // A stored page in a frame or a mail program may have no address of its own.
    step = stepOf(page.address);
  }
  return location.href;
}

addEventListener("popstate", () => {
  // An earlier model of the visitor's own has to be read again, which a reload does.
  if (location.hash && location.hash !== page.fragment) return location.reload();
  page.address = null;
  step = null;
  link.send({ open: location.search.slice(1) });
});
