// The visitor's own models (uploads.py). They belong to this tab, and the server holds only the one chosen last.

const STORED_MODELS = "w3lab models";
const MOST_MODELS = 40;
const LONGEST_FRAGMENT = 500_000; // Firefox takes addresses of up to a million characters.
const MOST_STORED = 5_000_000; // Browsers store about this many characters for a tab.

// Each has a key, a title, its files in base64, its k3, and whether it is TOML.
let ownModels = stored(STORED_MODELS, "sessionStorage") ?? [];

const encoded = (text) => toBase64(new TextEncoder().encode(text));
const ownModel = (key) => ownModels.find((model) => model.key === key);
const sizeOf = ({ files }) => Object.values(files).reduce((sum, content) => sum + content.length, 0);
const fitsALink = (model) => Boolean(model?.isToml) && sizeOf(model) < LONGEST_FRAGMENT;

// A TOML model travels in the link's fragment, which no server sees. For other files the fragment holds only the key.
function fragmentOf(model) {
  if (!model) return "";
  return fitsALink(model) ? `#toml=${model.files["model.toml"]}` : `#files=${model.key}`;
}

function modelOfFiles(files, k3) {
  const names = Object.keys(files);
  const isSame = (model) =>
    model.k3 === k3 &&
    Object.keys(model.files).length === names.length &&
    names.every((name) => model.files[name] === files[name]);
  return ownModels.find(isSame) ?? { key: randomKey(), files, k3 };
}

// If the storage cannot take all, typed models come first, and then the newest files.
function storeModels(newest) {
  const small = ownModels.filter((model) => sizeOf(model) < MOST_STORED);
  const typed = small.filter((model) => model.isToml);
  const withNewest = small.filter((model) => model.isToml || model === newest);
  const kept = [small, withNewest, typed].find((models) => store(STORED_MODELS, models, "sessionStorage"));
  if (!kept?.includes(newest) && !fitsALink(newest)) {
    notify("The browser cannot keep these files. After a reload, upload them again.");
  }
}

function keepModel(model, { source, title }) {
  if (ownModels.includes(model)) return;
  Object.assign(model, { title, isToml: Boolean(source) });
  if (source) Object.assign(model, { files: { "model.toml": encoded(source) }, k3: "" });
  const others = ownModels.filter((other) => fragmentOf(other) !== fragmentOf(model));
  ownModels = [...others, model].slice(-MOST_MODELS);
  storeModels(model);
}

// The server knows the model that it holds as "custom". Any other of the visitor's is sent again when it is chosen.
function buildModelMenu({ names, own: held }) {
  const entries = ownModels.map(({ key, title }, index) => {
    const count = ownModels.slice(0, index + 1).filter((other) => other.title === title).length;
    return [key === held ? "custom" : `own ${key}`, count > 1 ? `${title} (${count})` : title];
  });
  const served = names.filter(([name]) => name !== "custom" || !ownModel(held));
  const option = ([name, title]) => new Option(title, name);
  const group = ({ own }) => element("optgroup", { label: "Your models" }, ...own.map(option));
  const menu = entries.length ? [...served, { own: entries }] : served;
  rebuild($("#model"), menu, (entry) => (entry.own ? group(entry) : option(entry)));
}

// Opens an address with model=custom, and tells whether it was one.
function restoreOwnModel({ search, hash }) {
  const { model: name, follow: _, ...then } = Object.fromEntries(new URLSearchParams(search));
  if (name !== "custom") return false;
  const model = hash.startsWith("#toml=")
    ? modelOfFiles({ "model.toml": hash.slice("#toml=".length) }, "")
    : ownModels.find((own) => fragmentOf(own) === hash);
  page.restoring = Boolean(model);
  if (model) {
    upload(model, { then, afresh: true });
  } else {
    notify("This link was made with uploaded files, which it does not hold. Upload them to see it.", true);
    link.send({ open: "" });
  }
  return true;
}

$("#model").addEventListener("change", (event) => {
  const model = ownModels.find(({ key }) => event.target.value === `own ${key}`);
  if (!model) return;
  event.stopPropagation();
  upload(model);
});
