// Sends the work and one action to the server, and shows the page that comes back.
// The work lives in the browser's history, so a reload keeps it and Back undoes a step.
// The server escapes all text; nothing here knows about columns, designs or formulas.
"use strict";

const byId = (id) => document.getElementById(id);
const settings = document.body.dataset;
const work = () => history.state?.work ?? {};

// Progress

let task = null;

function showProgress() {
  const elapsed = task ? Date.now() - task.start : 0;
  byId("progress").hidden = !task || elapsed < 300;
  if (!task) return;
  if (byId("doing").textContent !== task.doing) byId("doing").textContent = task.doing;
  const seconds = Math.floor(elapsed / 1000);
  byId("seconds").textContent = seconds >= 2 ? [task.got, `${seconds} s`].filter(Boolean).join(", ") : "";
  if (task.canStop && seconds > (task.asked ?? 0)) {
    const own = Object.assign(task, { asked: seconds });
    ask("progress", { job: own.job }).then((answer) => (own.got = answer.progress));
  }
  byId("stop").hidden = !task.canStop;
}
setInterval(showProgress, 250);

// Steps go one at a time, so that each starts from what the last one left.
let queue = Promise.resolve();
let waiting = 0;
// A refusal cancels the steps that were waiting behind it, as they counted on it.
let refusals = 0;

function inTurn(doing, act, canStop = false) {
  const refusalsBefore = refusals;
  document.body.ariaBusy = String(++waiting > 0);
  queue = queue.then(async () => {
    task = { doing, canStop, start: Date.now(), job: crypto.randomUUID() };
    try {
      if (refusals === refusalsBefore) await act(task.job);
    } catch (error) {
      reportError(error);
    }
    task = null;
    showProgress();
    document.body.ariaBusy = String(--waiting > 0);
  });
}

// Errors

function clearError() {
  byId("error")?.remove();
  document.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
}

function showError(message, ...places) {
  clearError();
  refusals += 1;
  const cause = [...places, "go", "drop"].map((id) => id && byId(id)).find(Boolean);
  const error = Object.assign(document.createElement("div"), { id: "error", className: "error" });
  error.setAttribute("role", "alert");
  // Further lines point at a place in the formula, so they need letters of one width.
  const [words, ...pointer] = message.split("\n");
  error.append(words);
  if (pointer.length) {
    error.append(Object.assign(document.createElement("pre"), { textContent: pointer.join("\n") }));
  }
  if (cause.closest("#sheet")) byId("sheet").after(error);
  else if (cause.matches("fieldset, div, p, figure")) cause.append(error);
  else cause.after(error);
  cause.closest("details")?.setAttribute("open", "");
  if (isTyped(cause)) {
    cause.setAttribute("aria-invalid", "true");
    cause.focus();
  } else if (cause.matches(".question")) {
    cause.querySelector("input, button").focus();
  }
  error.scrollIntoView({ block: "nearest" });
}

// Drawing

const isTyped = (element) => element.matches("textarea, input:not([type])");
const isEdited = (element) => isTyped(element) && element.value !== element.defaultValue;

/** Makes `old` like `fresh`, and keeps its elements, so that focus, scrolling and clicks survive. */
function morph(old, fresh, typing) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const named = new Map([...old.children].filter((each) => each.id).map((each) => [each.id, each]));
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    const isAlike = next && !next.id && next.nodeName === child.nodeName;
    const twin = child.id ? named.get(child.id) : isAlike && next;
    if (twin?.nodeName !== child.nodeName) {
      old.insertBefore(child.cloneNode(true), next);
      continue;
    }
    // What stood between is taken out, and put back if it comes later: moving `twin` would blur it.
    while (next && next !== twin && twin.parentNode === old) {
      const passed = next;
      next = next.nextSibling;
      passed.remove();
    }
    if (next === twin) next = next.nextSibling;
    else old.insertBefore(twin, next);
    morph(twin, child, typing);
  }
  while (next) {
    const left = next;
    next = next.nextSibling;
    left.remove();
  }
  if (old.matches("select")) old.selectedIndex = Math.max(0, [...old.options].findIndex((o) => o.defaultSelected));
  else if (old.matches("[type=checkbox], [type=radio]")) old.checked = old.defaultChecked;
  else if (isTyped(old) && !typing.includes(old)) old.value = old.defaultValue;
}

let drawn = '<div id="work"></div>';

/** Shows the page. Text that is being typed stays, and so does text in `refused`. */
function draw(html, sent, refused) {
  const focused = document.activeElement;
  const isTyping = isEdited(focused) && !(focused === sent?.control && focused.value === sent.value);
  clearError();
  drawn = html;
  const parts = Object.assign(document.createElement("template"), { innerHTML: html });
  morph(byId("work"), parts.content.firstElementChild, [isTyping && focused, refused && sent?.control]);
  if (focused.isConnected && document.activeElement !== focused) focused.focus({ preventScroll: true });
  document.body.classList.toggle("has-data", Boolean(byId("table") || byId("design")));
  byId("undo").hidden = !history.state?.depth;
}

// Requests

/** The server's answer: a file, or JSON, which may hold an error. */
async function ask(address, body) {
  const isJson = body && !(body instanceof Blob);
  const request = isJson ? { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } } : { body };
  try {
    const response = await fetch(address, body ? { method: "POST", ...request } : {});
    if (response.headers.get("Content-Type") === "application/json") return await response.json();
    if (!response.ok) return { error: await response.text() };
    return { file: await response.blob(), disposition: response.headers.get("Content-Disposition") };
  } catch {
    return { error: "That was not done: groupwise does not answer. If its window was closed, start it again." };
  }
}

const MAKES = ["make", "remedy"];
const ONLY_SHOWS = ["show", "turn"];

async function step([action, ...given], job, sent) {
  const from = history.state;
  const answer = await ask("step", { work: work(), action, arguments: given, job });
  if (history.state !== from && action !== "show") return; // Back was pressed meanwhile
  if (answer.work && JSON.stringify(answer.work) !== JSON.stringify(work())) {
    const depth = from?.depth ?? 0;
    if (ONLY_SHOWS.includes(action) || sent?.isFirst) history.replaceState({ work: answer.work, depth }, "");
    else history.pushState({ work: answer.work, depth: depth + 1 }, "");
  }
  draw(answer.html ?? drawn, sent, Boolean(answer.error));
  if (answer.error) {
    showError(answer.error, answer.where, sent?.where ?? sent?.control?.id);
  } else if (MAKES.includes(action)) {
    byId("step-3").focus({ preventScroll: true });
    byId("outcome").scrollIntoView();
  } else if (["open", "example", "planning"].includes(action)) {
    for (const details of byId("source").querySelectorAll("details")) details.open = false;
  }
}

/** Takes the action of a control, with whatever was typed or chosen in it. */
function act(control) {
  const action = JSON.parse(control.dataset.do);
  const refused = document.querySelector("[aria-invalid]");
  const makes = MAKES.includes(action[0]);
  if (makes && refused && isEdited(refused)) act(refused); // it is still not part of the work
  if (control.type === "checkbox" && !("bare" in control.dataset)) action.push(control.checked);
  else if (isTyped(control) || control.matches("select")) action.push(control.value);
  const sent = { control, value: control.value, where: control.matches(".remedy") ? "downloads" : null };
  inTurn(makes ? "Making the report" : "Updating", (job) => step(action, job, sent), makes);
}

function upload(action, file, query = new URLSearchParams({ name: file.name })) {
  const where = action === "join" ? "preparing" : "drop";
  if (file.size > Number(settings.mostBytes)) return showError(settings.tooLarge, where);
  inTurn("Reading the table", async (job) => {
    const kept = await ask(`upload?${query}`, file);
    if (kept.error) showError(kept.error, where);
    else await step([action, kept.key], job, { where });
  });
}

function openFiles(files) {
  // A saved analysis comes first, and then says what each other file is for.
  const isSaved = (file) => file.name.toLowerCase().endsWith(".toml");
  for (const file of [...files].sort((a, b) => isSaved(b) - isSaved(a))) upload("open", file);
}

const paste = (text) => upload("open", new Blob([text]), "name=pasted.txt&pasted");

function download(button) {
  inTurn("Writing the file", async () => {
    if (!button.isConnected) return;
    const address = button.dataset.get;
    const answer = await ask(address, address.endsWith(".toml") ? { work: work() } : undefined);
    if (answer.error) return showError(answer.error, answer.where, button.closest("[id]:not(button)").id);
    const [, encoded] = answer.disposition.match(/filename\*=UTF-8''(.*)/) ?? [];
    const link = Object.assign(document.createElement("a"), {
      href: URL.createObjectURL(answer.file),
      download: encoded ? decodeURIComponent(encoded) : answer.disposition.match(/filename="?([^"]*)/)[1],
    });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
}

const show = () => inTurn("Updating", (job) => step(["show"], job));

// Events

document.addEventListener("change", ({ target }) => {
  if (target.dataset.upload === "open") openFiles(target.files);
  else if (target.dataset.upload && target.files.length) upload(target.dataset.upload, target.files[0]);
  else if (target.dataset.do && (!isTyped(target) || isEdited(target))) act(target);
  if (target.dataset.upload) target.value = "";
});

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (!button) {
    const isSelecting = !getSelection().isCollapsed;
    if (!target.matches("input") && !isSelecting) target.closest("#sheet tr")?.querySelector("input")?.click();
  } else if (button.dataset.do) act(button);
  else if (button.dataset.get) download(button);
  else if (button.id === "use-cells") paste(byId("cells").value);
  else if (button.id === "stop") ask("stop", { job: task.job });
  else if (button.id === "undo") history.back();
  else if (button.dataset.copy) {
    navigator.clipboard.writeText(byId(button.dataset.copy).textContent).then(() => (button.textContent = "Copied"));
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("#formula, .question input")) return;
  event.preventDefault();
  byId("make").focus(); // which sends what was typed
  act(byId("make"));
});

document.addEventListener("paste", (event) => {
  if (event.target.closest?.("textarea, input:not([type])")) return;
  // A spreadsheet also puts a picture of the cells on the clipboard, so text goes first.
  const text = event.clipboardData.getData("text/plain");
  if (text.trim()) paste(text);
  else openFiles(event.clipboardData.files);
});

for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop") openFiles(event.dataTransfer.files);
  });
}

addEventListener("popstate", () => {
  if (task?.canStop) ask("stop", { job: task.job });
  show();
});
// The file that the command named may have been saved again in another window.
addEventListener("focus", () => settings.first && !waiting && !byId("error") && show());

if (history.state) show();
else if (settings.first) inTurn("Reading the table", (job) => step(["open", settings.first], job, { where: "drop", isFirst: true }));
