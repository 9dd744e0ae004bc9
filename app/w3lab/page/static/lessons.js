// The lessons: their text, slider and question, the list of them, and the keys that turn them (tutor.py).

const STORED_PROGRESS = "w3lab lessons";
let lesson = null;
let addressBeforeLessons = null;
let solution = null; // the last verdict that settled a question
let pointedAt = null; // the control that has the focus because it was clicked or touched

// The last lesson that was open, and the titles of those whose question was answered.
const progress = { last: 1, solved: [], ...stored(STORED_PROGRESS) };

function showLessonList({ titles }) {
  const entry = ([number, title]) => {
    const button = element("button", { type: "button", onclick: () => openLesson(number) }, title);
    button.ariaCurrent = number === lesson.number ? "step" : null;
    return element("li", { value: number }, button, progress.solved.includes(title) ? " ✓" : "");
  };
  $("#lesson-list ol").replaceChildren(...titles.map(entry));
}

// A stored page may hold only some of the lessons, which keep their numbers.
function neighbour(step) {
  const numbers = lesson.titles.map(([number]) => number);
  return numbers[numbers.indexOf(lesson.number) + step];
}

function showLessonSlider(control) {
  const bar = $("#lesson-slider");
  bar.hidden = !control;
  // The clock is one element with its own script, so it moves here and back.
  if (control?.name === "t") {
    bar.description = null;
    $("#time").dataset.lessonSlider = "";
    if (!bar.contains($("#clock"))) bar.replaceChildren($("#clock"));
    return;
  }
  delete $("#time").dataset.lessonSlider;
  if (bar.contains($("#clock"))) $("#sliders").after($("#clock"));
  rebuild(bar, control ? [control] : [], slider);
  for (const input of $$("[type=range]", bar)) input.dataset.lessonSlider = "";
}

function showQuiz({ quiz, answer }) {
  $("#quiz").hidden = !quiz;
  $("#quiz-text").innerHTML = quiz?.text ?? "";
  $("#quiz-verdict").replaceChildren();
  delete $("#quiz").dataset.state;
  const choice = (html, index) =>
    element("button", { type: "button", innerHTML: html, onclick: () => link.send({ choose: index }) });
  $("#quiz-choices").replaceChildren(...(quiz?.choices ?? []).map(choice));
  // A screen reader gives no name to a button that holds only a formula.
  for (const math of $$("#quiz-choices .math")) math.closest("button").ariaLabel = math.closest("button").textContent;
  $("#lesson-answer > div").innerHTML = answer;
  Object.assign($("#lesson-answer"), { open: false, hidden: !answer });
}

function sayVerdict(state, opening, html) {
  $("#quiz").dataset.state = state;
  $("#quiz-verdict").replaceChildren(element("b", {}, opening), " ", element("div", { innerHTML: html }));
  typeset($$("#quiz-verdict .math"));
  $("#quiz-verdict").scrollIntoView({ block: "nearest" });
}

// The explanation speaks of the answer's pictures, so it waits until the page shows them.
function showSolution() {
  if (!lesson || solution?.lesson !== lesson.number) return;
  const { right, found, why, remark } = solution;
  const buttons = $$("#quiz-choices button");
  buttons[right]?.classList.add("right");
  const waiting = page.role === "following" ? "The result follows when the presenter shows it." : "";
  sayVerdict("solved", remark || (found ? "Right." : ""), lesson.answered ? why : waiting);
  if (lesson.answered) for (const button of buttons) button.ariaDisabled = "true";
  store(STORED_PROGRESS, Object.assign(progress, { solved: [...new Set([...progress.solved, lesson.title])] }));
  showLessonList(lesson);
}

function showVerdict(verdict) {
  if (verdict.wrong === undefined) {
    solution = verdict;
    showSolution();
  } else if (verdict.lesson === lesson?.number) {
    $$("#quiz-choices button")[verdict.wrong].classList.add("wrong");
    sayVerdict("wrong", "Not quite.", verdict.why);
  }
}

// A lesson and its answer each come with their own time. A follower's clock stops with the presenter's.
function stopClock() {
  if (!page.playing || page.role === "following") return;
  playPeriod(false, false);
  if (page.role === "leading") tellRoom({ playing: false });
}

function showLesson(next) {
  const panel = $("#lesson");
  const isNew = next?.number !== lesson?.number;
  const changed = isNew || next?.answered !== lesson?.answered;
  lesson = next;
  panel.hidden = !lesson;
  document.body.classList.toggle("teaching", Boolean(lesson));
  $("#lessons").ariaCurrent = lesson ? "page" : null;
  showLessonSlider(lesson?.slider);
  if (!lesson) delete panel.dataset.lesson;
  if (!lesson || !changed) return;
  stopClock();
  if (isNew || !lesson.answered) showLessonText();
  if (lesson.answered) showSolution();
}

function showLessonText() {
  const panel = $("#lesson");
  store(STORED_PROGRESS, Object.assign(progress, { last: lesson.number }));
  panel.dataset.lesson = lesson.number;
  $("#lesson-count").textContent = lesson.summary ? "All lessons" : `Lesson ${lesson.number} of ${lesson.count}`;
  $("#lesson-title").textContent = lesson.title;
  $("#lesson-text").innerHTML = lesson.text; // from Markdown without raw HTML
  $("#lesson-task").innerHTML = lesson.task;
  showQuiz(lesson);
  showLessonList(lesson);
  $("#lesson-list").open = false;
  $("#lesson-back").disabled = !neighbour(-1);
  $("#lesson-next").disabled = !neighbour(1);
  document.body.classList.toggle("alone", lesson.titles.length === 1);
  if (document.activeElement.disabled) $("#lesson-title").focus({ preventScroll: true });
  $("#lesson-body").scrollTop = 0;
  scrollTo(0, 0);
  typeset($$(".math", panel));
}

function openLesson(number) {
  if (!lesson) addressBeforeLessons = page.address && new URL(writeAddress());
  link.set({ lesson: number });
}

// Arrows keep their usual meaning in a text or a 3D view, and on a slider or menu that was reached by the keyboard.
function takesArrows(target) {
  return target.matches("[type=text], .scenes, .scenes *") || (target.matches("input, select") && target !== pointedAt);
}

// A clicker sends these keys. While a room guesses they do nothing, so that they cannot move a slider.
function turnLesson(event) {
  const { key, target } = event;
  const step = { PageDown: 1, ArrowRight: 1, PageUp: -1, ArrowLeft: -1 }[key];
  const isAsking = page.role === "leading" && document.body.classList.contains("asking");
  if (!step || !(lesson || isAsking) || event.altKey || event.ctrlKey || event.metaKey) return;
  if (target.closest("dialog") || (key.startsWith("Arrow") && takesArrows(target))) return;
  if (!lesson && !target.matches("input, select")) return;
  event.preventDefault();
  event.stopPropagation();
  if (lesson) $(step > 0 ? "#lesson-next" : "#lesson-back").click();
}

link.handlers.verdict = showVerdict;
document.addEventListener("keydown", turnLesson, true);
document.addEventListener("pointerdown", ({ target }) => {
  pointedAt = target.control ?? target;
});
document.addEventListener("keyup", ({ key }) => {
  if (key === "Tab") pointedAt = null;
});
$("#lessons").onclick = () => (lesson ? $("#lesson-list").toggleAttribute("open") : openLesson(resumedLesson()));
$("#start").onclick = () => openLesson(1);
$("#lesson-back").onclick = () => openLesson(neighbour(-1));
$("#lesson-next").onclick = () => openLesson(neighbour(1));
$("#quiz-skip").onclick = () => link.send({ choose: null });
$("#lesson-leave").onclick = () => {
  if (addressBeforeLessons) returnTo(addressBeforeLessons);
  else link.set({ lesson: 0 });
};

// Another server may have fewer lessons than the one that was visited last.
function resumedLesson() {
  return Number.isInteger(progress.last) && progress.last <= page.lessons ? progress.last : 1;
}
