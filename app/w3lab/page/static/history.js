// The address and the browser's history. A new lesson, tab or model is a step in it, and a slider's move is not.

function stepOf(address) {
  const names = new URLSearchParams(address);
  const model = names.get("model") === "custom" ? page.own : names.get("model");
  return String([names.get("lesson"), names.get("view"), model]);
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
    const isOwn = new URLSearchParams(page.address).get("model") === "custom";
    const address = `?${withClock(page.address)}${isOwn ? fragmentOf(ownModel(page.own)) : ""}`;
    try {
      history[isNew ? "pushState" : "replaceState"](null, "", address);
    } catch {} // A stored page in a frame or a mail program may have no address of its own.
    step = stepOf(page.address);
  }
  return location.href;
}

// The server holds only one model of the visitor's own, so an earlier one is sent again.
function returnTo(address) {
  const isHeld = page.own && !page.restoring && address.hash === fragmentOf(ownModel(page.own));
  if (!page.isStored && !isHeld && restoreOwnModel(address)) return;
  endReading();
  link.send({ open: address.search.slice(1) });
}

addEventListener("popstate", () => {
  page.address = null;
  step = null;
  returnTo(location);
});
