// The lessons: their text, slider and question, the list of them, and the keys that turn them (tutor.py).

const STORED_PROGRESS = "w3lab lessons";
let lesson = null;
let addressBeforeLessons = null;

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

function showVerdict({ lesson: number, wrong, right, found, why, remark }) {
  if (number !== lesson?.number) return;
  const [buttons, settled] = [$$("#quiz-choices button"), wrong === undefined];
  buttons[settled ? right : wrong]?.classList.add(settled ? "right" : "wrong");
  $("#quiz").dataset.state = settled ? "solved" : "wrong";
  const opening = settled ? remark || (found ? "Right." : "") : "Not quite.";
  $("#quiz-verdict").replaceChildren(element("b", {}, opening), " ", element("div", { innerHTML: why }));
  typeset($$("#quiz-verdict .math"));
  if (settled) {
    for (const button of buttons) button.ariaDisabled = "true";
    store(STORED_PROGRESS, Object.assign(progress, { solved: [...new Set([...progress.solved, lesson.title])] }));
    showLessonList(lesson);
  }
  $("#quiz-verdict").scrollIntoView({ block: "nearest" });
}

function showLesson(next) {
  const panel = $("#lesson");
  const changed = next?.number !== lesson?.number;
  lesson = next;
  panel.hidden = !lesson;
  document.body.classList.toggle("teaching", Boolean(lesson));
  $("#lessons").ariaCurrent = lesson ? "page" : null;
  showLessonSlider(lesson?.slider);
  if (!lesson) delete panel.dataset.lesson;
  if (!lesson || !changed) return;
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
  if (!lesson) addressBeforeLessons = page.address;
  link.set({ lesson: number });
}

// A clicker sends these keys. In a field, a menu or a 3D view they keep their usual meaning.
function turnLesson(event) {
  const step = { PageDown: 1, ArrowRight: 1, PageUp: -1, ArrowLeft: -1 }[event.key];
  const isTaken = event.target.closest?.("input, select, textarea, dialog, .scenes");
  if (!lesson || !step || isTaken || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  $(step > 0 ? "#lesson-next" : "#lesson-back").click();
}

link.handlers.verdict = showVerdict;
document.addEventListener("keydown", turnLesson);
$("#lessons").onclick = () => (lesson ? $("#lesson-list").toggleAttribute("open") : openLesson(resumedLesson()));
$("#start").onclick = () => openLesson(1);
$("#lesson-back").onclick = () => openLesson(neighbour(-1));
$("#lesson-next").onclick = () => openLesson(neighbour(1));
$("#quiz-skip").onclick = () => link.send({ choose: null });
$("#lesson-leave").onclick = () => {
  if (addressBeforeLessons) link.send({ open: addressBeforeLessons });
  else link.set({ lesson: 0 });
};

// Another server may have fewer lessons than the one that was visited last.
function resumedLesson() {
  return Number.isInteger(progress.last) && progress.last <= page.lessons ? progress.last : 1;
}
