// Sliders and the other controls, built from the server's description (shell.py).

const shortNumber = (value) => String(Number(Number(value).toPrecision(6)));

function sliderStep(control) {
  return control.kind === "whole" ? 1 : 10 ** Math.floor(Math.log10((control.high - control.low) / 150));
}

function inputFor(control, properties) {
  const input = element(control.kind === "choice" ? "select" : "input", properties);
  input.dataset.name = control.name;
  input.autocapitalize = "off"; // A phone shows its whole keyboard, since its number pads lack a minus sign or a point.
  if (control.example) input.placeholder = control.example;
  if (control.kind === "choice") input.append(...control.options.map(([value, text]) => new Option(text, value)));
  return input;
}

function slider(control) {
  const id = `slider-${control.name}`;
  const row = element("div", { className: "slider" }, element("label", { htmlFor: id }, control.label));
  row.append(element("small", {}, control.hint));
  if (control.kind === "switch") {
    row.append(inputFor(control, { id, type: "checkbox" }));
    return row;
  }
  if (control.kind === "choice" || control.kind === "text") {
    row.append(inputFor(control, control.kind === "text" ? { id, type: "text" } : { id }));
    return row;
  }
  // A range counts its steps from its lower end, and should stop on round numbers.
  const step = sliderStep(control);
  const min = shortNumber(Math.ceil(control.low / step - 1e-9) * step);
  const range = control.stops ? { min: control.stops[0], max: control.stops.at(-1), step: "any" } : { min, max: control.high, step };
  row.append(
    inputFor(control, { type: "text", ariaLabel: `${control.label}, as a number` }),
    inputFor(control, { id, type: "range", ...range }),
  );
  return row;
}

function option(control) {
  const type = { switch: { type: "checkbox" }, choice: {}, text: { type: "text", className: "wide" } }[control.kind] ?? { type: "text" };
  const parts = [control.label, inputFor(control, type)];
  const label = element("label", { title: control.hint }, ...(control.kind === "switch" ? parts.reverse() : parts));
  if (control.label === "μ") explain(label);
  return label;
}

// Rebuilds only what has changed, so that focus and drags survive.
function rebuild(container, description, build) {
  const text = JSON.stringify(description);
  if (container.description === text) return;
  container.description = text;
  const focused = container.contains(document.activeElement) && document.activeElement.dataset.name;
  container.replaceChildren(...description.map(build));
  if (focused) $$("[data-name]", container).find((input) => input.dataset.name === focused)?.focus();
}

function buildModelControls(model) {
  buildModelMenu(model);
  rebuild($("#sliders"), model.sliders, slider);
  rebuild($("#more-sliders"), model.more, slider);
  rebuild($("#presets"), model.presets, (preset) =>
    element("button", { type: "button", onclick: () => link.send({ preset }) }, preset),
  );
  $("#more").hidden = !model.more.length;
  $("#description").textContent = model.about.description;
  $("#source").textContent = model.about.source;
  // In pieces, so that a long formula can break between them.
  const pieces = model.about.formula.split("\\quad").filter(Boolean);
  rebuild($("#formula"), pieces, (piece) => element("div", {}, piece));
  if ($("#about").open) typeset($$("#formula > div"));
}

function showValues(values, except) {
  for (const input of $$("[data-name]")) {
    const value = values[input.dataset.name];
    if (value === undefined || input === except || input.typing) continue;
    if (input.type === "checkbox") input.checked = value;
    else input.value = typeof value === "number" ? shortNumber(value) : value;
    if (input.selectedIndex < 0) input.selectedIndex = 0;
  }
}

function controlChanged(event) {
  const input = event.target;
  const name = input.dataset?.name;
  if (!name) return;
  input.typing = input.type === "text" && event.type === "input";
  if ((input.type === "range") !== (event.type === "input")) return;
  const value = input.type === "checkbox" ? input.checked : input.value;
  if (input.type === "range") {
    page.values[name] = Number(value);
    showValues({ [name]: Number(value) }, input);
    moveMarkers();
  }
  link.set({ [name]: input.type === "text" ? value.replace(",", ".") : value });
}

document.addEventListener("input", controlChanged);
document.addEventListener("change", controlChanged);
document.addEventListener("focusout", (event) => (event.target.typing = false));
$("#about").addEventListener("toggle", () => typeset($$("#formula > div")));
