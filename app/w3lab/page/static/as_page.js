// The dialog of "Download as a page" (page/cards/as_page.py).

const offeredSliders = () => $$("input[type=range][data-name]");

let rangeBelongsTo = "";

// What was typed stays for as long as the model and the slider do.
function showPageRange() {
  const chosen = offeredSliders().find((input) => input.dataset.name === $("#page-slider").value);
  const owner = [page.values.model, chosen?.dataset.name, chosen?.min, chosen?.max].join();
  $("#page-range").hidden = !chosen;
  if (owner === rangeBelongsTo) return;
  rangeBelongsTo = owner;
  $("#page-low").value = chosen?.min ?? "";
  $("#page-high").value = chosen?.max ?? "";
}

function showMaking({ text, ended }) {
  $("#page-state").textContent = text;
  $("#page-make").disabled = !ended;
}

$("#as-page").onclick = () => {
  const options = offeredSliders().map((input) => new Option(input.labels[0].textContent, input.dataset.name));
  const before = $("#page-slider").value;
  $("#page-slider").replaceChildren(...options, new Option("none", ""));
  if (options.some((option) => option.value === before)) $("#page-slider").value = before;
  showPageRange();
  showMaking({ text: "", ended: true });
  $("#page-dialog").showModal();
};
$("#page-slider").onchange = showPageRange;
$("#page-make").onclick = () => {
  showMaking({ text: "Starting…" });
  link.send({ as_page: $("#page-slider").value, ends: [$("#page-low").value, $("#page-high").value] });
};
$("#page-dialog").onclose = () => link.send({ as_page: null });
link.handlers.making = showMaking;
