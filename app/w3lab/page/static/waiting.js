// Work that takes long: its progress, and the headline's buttons that ask for more of it.

const waits = new Map();

// Shows that the server works, and for how long. Nobody knows when a proof will end, but it ends at its work limit.
function showWaiting(node, text) {
  if (waits.get(node)?.text === text) return;
  clearInterval(waits.get(node)?.timer);
  waits.delete(node);
  node.hidden = true;
  showShare(node, 0);
  if (!text) return;
  const start = performance.now();
  const timer = setInterval(() => {
    node.hidden = false;
    const used = node.share ? `, ${Math.round(100 * node.share)}% of the work limit` : "";
    $("span", node).textContent = `${text} ${Math.round((performance.now() - start) / 1000)} s${used}`;
  }, 700);
  waits.set(node, { text, timer });
}

function showShare(node, share) {
  node.share = share;
  if (share) $("progress", node).value = share;
  else $("progress", node).removeAttribute("value");
}

$("#readout").addEventListener("click", ({ target }) => {
  if (target.dataset.energy) link.set({ "gap.at": target.dataset.energy });
  if (!("harder" in target.dataset)) return;
  const effort = 4 * page.values["gap.effort"];
  if (effort <= 256) link.set({ "gap.effort": effort });
  else notify("This is the most that the page tries. In Python, effort has no limit.");
});
