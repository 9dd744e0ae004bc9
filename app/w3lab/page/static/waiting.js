// Work that takes long: its progress, and the headline's buttons that ask for more of it.

const waits = new Map();

// The server cannot tell how far a proof has come, so this shows that it works, and for how long.
function showWaiting(node, text) {
  if (waits.get(node)?.text === text) return;
  clearInterval(waits.get(node)?.timer);
  waits.delete(node);
  node.hidden = true;
  if (!text) return;
  const start = performance.now();
  const timer = setInterval(() => {
    node.hidden = false;
    $("span", node).textContent = `${text} ${Math.round((performance.now() - start) / 1000)} s`;
  }, 700);
  waits.set(node, { text, timer });
}

$("#readout").addEventListener("click", ({ target }) => {
  if (target.dataset.energy) link.set({ "gap.at": target.dataset.energy });
  if (!("harder" in target.dataset)) return;
  const effort = 4 * page.values["gap.effort"];
  if (effort <= 256) link.set({ "gap.effort": effort });
  else notify("This is the most that the page tries. In Python, effort has no limit.");
});
