// The visitor's own model, and what can be copied.

const STORED_FILES = "w3lab files";
const STORED_DRAFT = "w3lab draft";
let lastUpload = null;

function upload(files, then = {}) {
  lastUpload = { files, k3: $("#editor-k3").value };
  $("#editor-error").textContent = "";
  document.body.classList.add("reading"); // the numbers on the page are now those of another model
  markStale(true);
  showWaiting($("#uploading"), "Sending and reading the files…");
  link.send({ upload: files, k3: lastUpload.k3, then });
}

// A TOML model travels in the link's fragment, which no server sees. Other files stay with this tab.
function uploaded({ error, source }) {
  const editor = $("#editor");
  showWaiting($("#uploading"), "");
  if (error) {
    if (!editor.open) editor.showModal();
    $("#editor-error").textContent = error;
    const line = Number(error.match(/\bline (\d+)/)?.[1]);
    if (line && Object.keys(lastUpload.files).length === 1) selectLine($("#editor-text"), line);
    return;
  }
  editor.close();
  $("#editor-text").edited = false;
  if (source === stored(STORED_DRAFT)) store(STORED_DRAFT, null);
  page.fragment = source ? `#toml=${toBase64(new TextEncoder().encode(source))}` : "";
  try {
    sessionStorage.removeItem(STORED_FILES);
    if (!source) sessionStorage.setItem(STORED_FILES, JSON.stringify(lastUpload));
  } catch {
    notify("These files are too large for the browser to keep. After a reload, upload them again.");
  }
}

function selectLine(area, line) {
  const lines = area.value.split("\n");
  if (line > lines.length) return;
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  area.focus();
  area.setSelectionRange(start, start + lines[line - 1].length);
  area.scrollTop = (area.scrollHeight * (line - 4)) / lines.length;
}

function restoreOwnModel() {
  const { model, ...then } = Object.fromEntries(new URLSearchParams(location.search));
  if (model !== "custom") return;
  const stored = JSON.parse(sessionStorage.getItem(STORED_FILES));
  page.restoring = true;
  if (location.hash.startsWith("#toml=")) return upload({ "model.toml": location.hash.slice(6) }, then);
  if (stored) {
    $("#editor-k3").value = stored.k3;
    return upload(stored.files, then);
  }
  page.restoring = false;
  notify("This link was made with uploaded files, which it does not hold. Upload them to see it.", true);
  link.send({ set: { model: $("#model").value || "graphene" } });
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
  if (chosen.length === 1 && /\.toml$/i.test(chosen[0].name) && chosen[0].size < 1e6 && !area.edited) {
    area.value = await chosen[0].text(); // so that a fault can be mended in place
  }
  $("#editor-files").value = "";
  if (chosen.length) upload(Object.fromEntries(chosen.map((file, index) => [file.name, toBase64(contents[index])])));
}

async function offer(what, text) {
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

$("#edit").onclick = () => {
  const draft = stored(STORED_DRAFT);
  if (draft && !$("#editor-text").edited) Object.assign($("#editor-text"), { value: draft, edited: true });
  if (!$("#editor-text").edited) link.send({ ask: "source" });
  $("#editor-reset").hidden = !$("#editor-text").edited;
  $("#editor").showModal();
};
$("#editor-save").onclick = () => saveFile({ name: "model.toml", text: $("#editor-text").value });
$("#editor-reset").onclick = () => {
  store(STORED_DRAFT, null);
  $("#editor-text").edited = false;
  $("#editor-reset").hidden = true;
  $("#editor-error").textContent = "";
  link.send({ ask: "source" });
};
$("#editor-text").oninput = ({ target }) => {
  target.edited = Boolean(target.value);
  store(STORED_DRAFT, target.value || null);
};
$("#editor-apply").onclick = () => upload({ "model.toml": toBase64(new TextEncoder().encode($("#editor-text").value)) });
$("#editor-files").onchange = uploadChosenFiles;
$("#editor-k3").onchange = () => $("#editor-error").textContent.includes("k3") && upload(lastUpload.files);
$("#copy-link").onclick = () => offer("link", writeAddress());
$("#copy-python").onclick = () => link.send({ ask: "python" });
for (const button of $$("[data-close]")) button.onclick = () => button.closest("dialog").close();
