// The strip is the picture that one watches, so its first look is painted before the other charts.

const LONGEST_DELAY = 100; // in ms, so that a slow strip holds up nothing
let heldBack = [];
let releaseTimer;

function releaseCharts() {
  const messages = heldBack;
  clearTimeout(releaseTimer);
  heldBack = [];
  for (const message of messages) link.handlers[message.kind](message);
}

// Handles a message of the server now or soon. Those about one card keep their order.
function deliver(message) {
  const { kind, about } = message;
  const isAwaited = cards.strip.node.matches("[aria-busy=true]:not(.sketched, [hidden])");
  if ((kind === "chart" && about !== "strip" && isAwaited) || heldBack.some((held) => held.about === about)) {
    if (heldBack.push(message) === 1) releaseTimer = setTimeout(releaseCharts, LONGEST_DELAY);
    return;
  }
  link.handlers[kind](message);
  if (kind === "chart" && about === "strip" && heldBack.length) requestAnimationFrame(() => setTimeout(releaseCharts));
}
