// Presenting and following (seat.py).

const STORED_KEY = "w3lab room";
const STORED_TOKEN = "w3lab guesser";
const tellRoom = (wish) => link.send({ room: wish });
const pageAddress = () => location.origin + location.pathname;
const signed = (n, parity) => (n < 0 ? `−${-n}` : `${n > 0 && !parity ? "+" : ""}${n}`);

const token = stored(STORED_TOKEN, "sessionStorage") ?? randomKey();
let heldRoom = stored(STORED_KEY, "sessionStorage"); // the code and the key of the room that this tab presents
let openedWith = null; // the page's first address, until the server has said whether its room is still there

// The key stays in this tab's storage: never in the address, and never on the screen.
function enterRoom() {
  const follows = new URLSearchParams(location.search).has("follow");
  store(STORED_TOKEN, token, "sessionStorage");
  if (follows) tellRoom({ token });
  else if (heldRoom) tellRoom({ resume: heldRoom, address: pageAddress() });
  if (follows || heldRoom) openedWith = new URL(location.href);
  return Boolean(openedWith);
}

function joinRoom(event) {
  event.preventDefault();
  tellRoom({ token });
  tellRoom({ join: $("#join input").value });
}

function showInvitation({ code, key, link: address, picture }) {
  const isNew = !heldRoom;
  heldRoom = [code, key];
  store(STORED_KEY, heldRoom, "sessionStorage");
  $("#invitation-picture").innerHTML = picture;
  $("#invitation-link").textContent = address;
  $("#invitation-local").hidden = !["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);
  $("#invitation").hidden = !isNew;
}

function guessRow({ gap, name }, index, { symbol, parity, guessed }) {
  const choices = parity ? [0, 1] : Array.from({ length: 25 }, (_, i) => i - 12);
  const choice = element("select", {}, ...choices.map((n) => new Option(signed(n, parity), n)));
  choice.value = guessed?.[index] ?? 0;
  choice.dataset.guess = gap;
  return element("label", { className: "chip" }, `${name}: ${symbol} = `, choice);
}

function resultRow({ gap, name, n, counts }, index, { symbol, parity, guessed }) {
  const most = Math.max(1, ...counts.map(([, count]) => count));
  const bars = counts.map(([guess, count]) => {
    const bar = element("span", { className: guess === n ? "bar right" : "bar" }, String(count));
    bar.style.setProperty("--share", count / most);
    const column = element("li", {}, bar, signed(guess, parity) + (guess === n ? " ✓" : ""));
    Object.assign(column.dataset, { of: gap, guess, count });
    return column;
  });
  const answer = element("b", {}, `${name}: ${symbol} = ${signed(n, parity)}`);
  const own = guessed?.[index];
  const text = own === n ? "✓ Your guess was right." : `✗ You guessed ${signed(own, parity)}.`;
  const verdict = own === undefined ? [] : [element("span", { className: own === n ? "own right" : "own" }, text)];
  return element("div", { className: "chip" }, answer, ...verdict, element("ul", { ariaLabel: "Guesses" }, ...bars));
}

function guessState({ hides, role, guessed, aside }) {
  if (!hides) return "";
  if (role === "leading")
    return aside ? `The numbers have changed. Guesses set aside until they return: ${aside}.` : "";
  if (guessed) return "Sent. You can still change it.";
  return aside ? "The numbers have changed since your guess. Guess again." : "";
}

function showQuestion(room) {
  const { gaps, hides, role, symbol, guessed } = room;
  const stage = gaps ? String(hides) : "";
  const hiddenRow = ({ name }) => element("b", { className: "chip" }, `${name}: ${symbol} = ?`);
  const row = !hides ? resultRow : role === "leading" ? hiddenRow : guessRow;
  const rows = (gaps ?? []).map((gap) => [gap, row.name, guessed]);
  rebuild($("#question-rows"), rows, ([gap], index) => row(gap, index, room));
  $("#question").hidden = !gaps;
  $("[data-action=guess]").hidden = !hides || role === "leading";
  $("#guess-state").textContent = guessState(room);
  if (stage && stage !== $("#question").stage) scrollTo(0, 0); // On a phone it may lie far above.
  $("#question").stage = stage;
}

function showRoom(room) {
  const { role, code, hides, gaps, followers, guesses } = room;
  if (!role && !new URLSearchParams(location.search).has("follow")) {
    heldRoom = null;
    store(STORED_KEY, null, "sessionStorage");
  }
  // A room brings its presenter's model, but not one that a follower had opened alone.
  if (openedWith && (!role || (role !== "leading" && openedWith.hash))) restoreOwnModel(openedWith);
  openedWith = null;
  const [root, leading] = [document.documentElement, role === "leading"];
  if (leading !== root.classList.contains("presenting")) {
    root.classList.toggle("presenting", leading);
    Object.values(cards).forEach(scaleType);
  }
  page.role = role;
  document.body.classList.toggle("asking", Boolean(hides));
  $("#room").hidden = !role;
  for (const way of $$("[data-action=present], #join")) way.hidden = Boolean(role);
  $("#room-code").textContent = code ?? "";
  if (code) $("#room-code").dataset.room = code;
  else delete $("#room-code").dataset.room;
  const counts = `${followers} in the room${hides ? `, ${guesses} guessed` : ""}`;
  $("#room-state").textContent = { leading: counts, following: "following", alone: "exploring alone" }[role] ?? "";
  const offered = {
    return: role === "alone",
    ask: leading && !hides,
    reveal: leading && hides,
    dismiss: leading && Boolean(gaps),
    invite: leading,
    end: leading,
  };
  for (const [action, shown] of Object.entries(offered)) $(`#room [data-action=${action}]`).hidden = !shown;
  $("#invitation").hidden ||= !leading;
  showQuestion(room);
  if (role === "following" && room.playing !== Boolean(page.playing)) playPeriod(room.playing, false);
}

Object.assign(link.handlers, { invitation: showInvitation, room: showRoom });
for (const action of ["return", "ask", "reveal", "dismiss"]) {
  $(`#room [data-action=${action}]`).onclick = () => tellRoom({ [action]: true });
}
$("#room [data-action=end]").onclick = () => $("#ending").showModal();
$("#ending-confirm").onclick = () => {
  $("#ending").close();
  tellRoom({ end: true });
};
for (const button of $$("[data-action=invite]")) button.onclick = () => $("#invitation").toggleAttribute("hidden");
$("[data-action=present]").onclick = () => tellRoom({ present: pageAddress() });
$("#join").onsubmit = joinRoom;
$("[data-action=guess]").onclick = () =>
  tellRoom({ guess: $$("select[data-guess]").map(({ value }) => Number(value)) });
