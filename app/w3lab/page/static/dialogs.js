// The editor of the visitor's own model, and what can be copied.

const STORED_DRAFT = "w3lab draft";
let lastUpload = null; // the model that was sent last, and whether the editor shows its text

function keepDraft(text) {
  $("#editor-text").edited = Boolean(text);
  return store(STORED_DRAFT, text || null, "sessionStorage");
}

// The options are `then`, the values to open with; `afresh`, to reset all others; and `edited`, to keep the sliders.
function upload(model, options = {}, isInEditor = false) {
  lastUpload = { model, isInEditor };
  $("#editor-error").textContent = "";
  document.body.classList.add("reading"); // the numbers on the page are now those of another model
  markStale(true);
  showWaiting($("#uploading"), "Sending and reading the files…");
  link.send({ upload: model.files, k3: model.k3, key: model.key, then: {}, ...options });
}

function endReading() {
  page.restoring = false;
  document.body.classList.remove("reading");
  showWaiting($("#uploading"), "");
}

function uploaded({ error, source, title }) {
  const editor = $("#editor");
  endReading();
  if (error) {
    if (!editor.open) openEditor();
    $("#editor-error").textContent = error;
    const line = Number(error.match(/\bline (\d+)/)?.[1]);
    if (line && lastUpload.isInEditor) selectLine($("#editor-text"), line);
    return;
  }
  editor.close();
  if (lastUpload.isInEditor && source === $("#editor-text").value) keepDraft("");
  keepModel(lastUpload.model, { source, title });
}

function openEditor() {
  if (!$("#editor-text").edited) link.send({ ask: "source" });
  $("#editor-reset").hidden = !$("#editor-text").edited;
  $("#editor").showModal();
}

function selectLine(area, line) {
  const lines = area.value.split("\n");
  if (line > lines.length) return;
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  area.focus();
  area.setSelectionRange(start, start + lines[line - 1].length);
  area.scrollTop = (area.scrollHeight * (line - 4)) / lines.length;
}

async function uploadChosenFiles() {
  const chosen = [...$("#editor-files").files];
  const limit = Number(document.body.dataset.maxUpload);
  if (chosen.reduce((sum, file) => sum + file.size, 0) > limit) {
    $("#editor-error").textContent = `The files are larger than the limit of ${Math.floor(limit / 1e6)} MB. They may be gzipped.`;
    return;
  }
  const contents = await Promise.all(chosen.map(async (file) => new Uint8Array(await file.arrayBuffer())));
  const area = $("#editor-text");
  const isInEditor = chosen.length === 1 && /\.toml$/i.test(chosen[0].name) && chosen[0].size < 1e6 && !area.edited;
  if (isInEditor) area.value = await chosen[0].text(); // so that a fault can be mended in place
  $("#editor-files").value = "";
  const files = Object.fromEntries(chosen.map((file, index) => [file.name, toBase64(contents[index])]));
  if (chosen.length) upload(modelOfFiles(files, $("#editor-k3").value), {}, isInEditor);
}

function copyLink() {
  const address = writeAddress();
  const lacksTheModel = new URL(address).searchParams.get("model") === "custom" && !fitsALink(ownModel(page.own));
  offer("link", address, lacksTheModel ? "This link cannot hold the model. Send the model’s files along with it." : "");
}

async function offer(what, text, warning = "") {
  $("#copied-warning").textContent = warning;
  const area = Object.assign($("#copied-text"), { value: text, className: text.includes("\n") ? "" : "short" });
  let copied = true;
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    copied = false; // plain HTTP has no clipboard
  }
  $("#copied-title").textContent = copied ? `The ${what} is on your clipboard` : `Press Ctrl-C to copy the ${what}`;
  $("#copied").showModal();
  area.select();
}

function saveFile({ name, content, text }) {
  const href = URL.createObjectURL(new Blob([text ?? toBytes(content)]));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// Earlier releases kept one draft for all tabs. The first tab to come takes it over.
$("#editor-text").value = stored(STORED_DRAFT, "sessionStorage") ?? "";
if (!page.isStored && !$("#editor-text").value && stored(STORED_DRAFT)) {
  $("#editor-text").value = stored(STORED_DRAFT);
  if (keepDraft($("#editor-text").value)) store(STORED_DRAFT, null);
}
$("#editor-text").edited = Boolean($("#editor-text").value);

$("#edit").onclick = openEditor;
$("#editor-save").onclick = () => saveFile({ name: "model.toml", text: $("#editor-text").value });
$("#editor-reset").onclick = () => {
  keepDraft("");
  $("#editor-reset").hidden = true;
  $("#editor-error").textContent = "";
  link.send({ ask: "source" });
};
$("#editor-text").oninput = ({ target }) => keepDraft(target.value);
$("#editor-apply").onclick = () => upload(modelOfFiles({ "model.toml": encoded($("#editor-text").value) }, ""), { edited: true }, true);
$("#editor-files").onchange = uploadChosenFiles;
$("#editor-k3").onchange = () => $("#editor-error").textContent.includes("k3") && upload(modelOfFiles(lastUpload.model.files, $("#editor-k3").value));
$("#copy-link").onclick = copyLink;
$("#copy-python").onclick = () => link.send({ ask: "python" });
for (const button of $$("[data-close]")) button.onclick = () => button.closest("dialog").close();
