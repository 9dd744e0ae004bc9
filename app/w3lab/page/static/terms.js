// The page's symbols and technical words explain themselves, on hover, focus or tap.

const standingAlone = (word) => new RegExp(`(?<![\\p{L}\\d_'’])${word}(?![\\p{L}\\d_'’↑↓])`, "u");
const TERMS = Object.entries({
  n: "n counts the states that cross a gap on one edge: those that move to the right on the bottom edge, less those that move to the left.",
  ν: "With time reversal, edge states come in pairs that move opposite ways. ν is 1 if an odd number of pairs crosses the gap, and else 0.",
  C: "A band's Chern number C is its Berry curvature, summed over all momenta. It equals the n of the gap above the band, less that of the gap below.",
  μ: "μ = (μ₁, μ₂) is the momentum, in units of the reciprocal lattice vectors. Each runs from 0 to 1.",
  Ĉp: "Ĉp is the Berry flux out of one small cube of momentum and time. It is a whole number, and not 0 where two bands touch. It adds to that gap's n.",
  "π/T":
    "T is the period of the drive. Quasienergies repeat after 2π/T, so the gap at π/T lies between the highest band and the next copy of the lowest.",
  grid: "The paper's algorithm samples the evolution on N × N × N points of momentum and time. A coarse grid can give a wrong integer.",
  "phase step":
    "The most that an eigenvalue turns between neighbouring points of the grid. The paper asks for less than π/2.",
  proved: "In this share of the picture, bounds prove that no boundary is missing.",
}).map(([word, text]) => [standingAlone(word), text]);

function asTerm(node, text) {
  node.classList.add("term");
  node.removeAttribute("title");
  node.setAttribute("aria-describedby", "tooltip");
  Object.assign(node, { tabIndex: 0 }).dataset.meaning = text;
}

// Marks the first use of each term in a node. What has a title of its own explains itself by that.
function explain(node) {
  for (const titled of $$("span[title]", node)) asTerm(titled, titled.title);
  for (const [pattern, text] of TERMS) {
    if ($$(".term", node).some((term) => term.dataset.meaning === text)) continue;
    const texts = document.createTreeWalker(node, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const found = !texts.currentNode.parentNode.closest(".term, option") && pattern.exec(texts.currentNode.data);
      if (!found) continue;
      const [range, term] = [new Range(), element("span")];
      range.setStart(texts.currentNode, found.index);
      range.setEnd(texts.currentNode, found.index + found[0].length);
      range.surroundContents(term);
      asTerm(term, text);
      break;
    }
  }
}

let explained = null;

function showMeaning({ target, type }) {
  const term = type.endsWith("out") ? null : target.closest?.(".term");
  if (!term && !explained) return;
  explained = term;
  const box = term?.getBoundingClientRect();
  // In a chain, ν is another index, which the headline names.
  const ofChain = term?.textContent === "ν" && $("[data-index-meaning]")?.dataset.indexMeaning;
  showTip(ofChain || term?.dataset.meaning, box?.left - 14, box?.bottom - 8);
}

for (const type of ["mouseover", "mouseout", "focusin", "focusout", "click"]) {
  document.addEventListener(type, showMeaning);
}
document.addEventListener("keydown", ({ key }) => key === "Escape" && showTip(""));
for (const node of $$(".card h2, .card .caption")) explain(node);
