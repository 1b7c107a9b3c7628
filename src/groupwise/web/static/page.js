// Sends the form to the server, and puts the parts that come back in their places.
// The server escapes all text; nothing here knows about columns, designs or formulas.
"use strict";

const byId = (id) => document.getElementById(id);
const choices = byId("choices");
const settings = document.body.dataset;

// Progress

const waiting = new Set();

function showProgress() {
  const task = [...waiting].at(-1);
  const elapsed = task ? Date.now() - task.start : 0;
  byId("progress").hidden = !task || elapsed < task.quietFor;
  if (!task) return;
  if (byId("doing").textContent !== task.doing) byId("doing").textContent = task.doing;
  byId("seconds").textContent = elapsed >= 2000 ? `${Math.floor(elapsed / 1000)} s` : "";
}
setInterval(showProgress, 250);

async function during(doing, work, quietFor = 0) {
  const task = { doing, quietFor, start: Date.now() };
  waiting.add(task);
  showProgress();
  try {
    return await work();
  } finally {
    waiting.delete(task);
    showProgress();
  }
}

// Errors

function clearError() {
  byId("error")?.remove();
  document.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
}

function showError(message, where) {
  clearError();
  const cause = byId(where) ?? byId("make");
  const error = Object.assign(document.createElement("div"), { id: "error", className: "error" });
  error.setAttribute("role", "alert");
  // Further lines point at a place in the formula, so they need letters of one width.
  const [words, ...pointer] = message.split("\n");
  error.append(words);
  if (pointer.length) {
    error.append(Object.assign(document.createElement("pre"), { textContent: pointer.join("\n") }));
  }
  if (cause.matches("fieldset, form, div")) cause.append(error);
  else cause.after(error);
  cause.closest("details")?.setAttribute("open", "");
  if (cause.matches("input, select, textarea")) {
    cause.setAttribute("aria-invalid", "true");
    cause.focus();
  } else if (cause.matches(".question")) {
    cause.querySelector("input").focus();
  }
  error.scrollIntoView({ block: "nearest" });
}

// Requests

/** The server's answer: a file, or parts of the page, or an error. */
async function ask(address, body) {
  try {
    const response = await fetch(address, body === undefined ? {} : { method: "POST", body });
    if (response.headers.get("Content-Type") === "application/json") return await response.json();
    if (!response.ok) return { error: await response.text() };
    return { file: await response.blob(), disposition: response.headers.get("Content-Disposition") };
  } catch {
    return { error: "groupwise does not answer. If its window was closed, start it again." };
  }
}

function place(html) {
  const parts = Object.assign(document.createElement("template"), { innerHTML: html });
  const focused = document.activeElement.id;
  for (const part of [...parts.content.children]) {
    const old = byId(part.id);
    for (const open of old.querySelectorAll("details[id][open]")) {
      part.querySelector(`#${open.id}`)?.setAttribute("open", "");
    }
    old.replaceWith(part);
  }
  if (focused) (byId(focused) ?? byId("formula"))?.focus({ preventScroll: true });
  markEdited();
}

function show(answer, where) {
  clearError();
  if (answer.html) place(answer.html);
  if (answer.error) showError(answer.error, answer.where ?? where);
}

const fields = () => new URLSearchParams(new FormData(choices));

// Changes go one at a time, so that each starts from what the last left on the page.
let changes = Promise.resolve();
// Counts changes, so that a report can tell that it is out of date; and reports, for the latest.
let version = 0;
let reports = 0;

function inTurn(doing, work) {
  changes = changes.then(() => during(doing, work, 300)).catch(reportError);
}

function changed() {
  version += 1;
  byId("stale").hidden = false;
}

function openData(address, body) {
  inTurn("Reading the table", async () => {
    const answer = await ask(address, body);
    if (answer.html) {
      reports += 1;
      for (const id of ["roles", "plan", "report"]) byId(id).replaceChildren();
      for (const details of byId("source").querySelectorAll("details")) details.open = false;
      byId("outcome").hidden = true;
      document.body.classList.add("has-data");
    }
    show(answer, "drop");
    byId("design").hidden = !byId("columns");
  });
}

function upload(file) {
  if (!file) return;
  if (file.size > Number(settings.mostBytes)) showError(settings.tooLarge, "drop");
  else openData(`upload?${new URLSearchParams({ name: file.name })}`, file);
}

const paste = (text) => openData("upload?name=pasted.txt&pasted", new Blob([text]));

function update(control) {
  changed();
  inTurn("Updating", async () => {
    if (control.name === "sheet") byId("read-header").value = byId("read-lines").value = "";
    const sent = fields();
    if (control.matches("button[name]")) sent.set(control.name, "");
    const answer = await ask(control.dataset.asks, sent);
    // What the user changed while waiting must outlast the parts that now arrive.
    const meanwhile = [...fields()].filter(([name, value]) => sent.get(name) !== value);
    show(answer, control.closest("fieldset")?.id);
    for (const [name, value] of meanwhile) fill(name, value);
    byId("design").hidden = !byId("columns");
  });
}

function fill(name, value) {
  const field = choices.elements[name];
  if (field) field.value = value;
  markEdited();
}

async function makeReport() {
  const ticket = ++reports;
  await changes;
  const before = version;
  const answer = await during("Making the report", () => ask("report", fields()));
  if (ticket !== reports) return;
  show(answer, "make");
  if (answer.error) return;
  byId("outcome").hidden = false;
  byId("stale").hidden = version === before;
  byId("step-3").focus({ preventScroll: true });
  byId("outcome").scrollIntoView();
}

async function download(form, extension) {
  const query = new URLSearchParams(new FormData(form));
  const address = `${form.dataset.address}.${extension}?${query}`;
  const answer = await during("Writing the file", () => ask(address));
  show(answer, form.id);
  if (!answer.file) return;
  const [, encoded] = answer.disposition.match(/filename\*=UTF-8''(.*)/) ?? [];
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(answer.file),
    download: encoded ? decodeURIComponent(encoded) : answer.disposition.match(/filename="?([^"]*)/)[1],
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function markEdited() {
  if (!byId("formula")) return;
  const edited = byId("formula").value.trim() !== byId("built").value;
  byId("edited").hidden = !edited;
  byId("in-words").hidden = edited;
  byId("stated").textContent = [...byId("options").querySelectorAll("[data-default]")]
    .filter((option) => option.value && option.value !== option.dataset.default)
    .map((option) => `${option.dataset.label}: ${option.value}`)
    .join("; ");
}

// Events

document.addEventListener("input", ({ target }) => {
  if (target.form === choices) changed();
  markEdited();
});

document.addEventListener("change", ({ target }) => {
  if (target.id === "file") {
    upload(target.files[0]);
    target.value = "";
  } else if (target.dataset.asks) {
    update(target);
  } else if (target.form?.closest(".plot")) {
    redraw(target.form);
  }
});

async function redraw(form) {
  const query = new URLSearchParams(new FormData(form));
  if (!query.get("width") !== !query.get("height")) return;
  const address = `${form.dataset.address}.svg?${query}`;
  const answer = await ask(address);
  show(answer, form.id);
  if (answer.file) form.closest(".plot").querySelector("img").src = address;
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (!button) return;
  const { example, asks, fields: remedy, copy } = button.dataset;
  if (example) openData("open", new URLSearchParams({ example }));
  else if (asks) update(button);
  else if (button.id === "use-cells") paste(byId("cells").value);
  else if (copy) {
    navigator.clipboard.writeText(byId(copy).textContent).then(() => (button.textContent = "Copied"));
  } else if (remedy) {
    for (const [name, value] of Object.entries(JSON.parse(remedy))) fill(name, value);
    makeReport();
  }
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.target === choices) makeReport();
  else download(event.target, event.submitter.value);
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  if (event.target.id === "formula") {
    event.preventDefault();
    makeReport();
  } else if (event.target.matches("#reading input")) {
    event.preventDefault(); // it corrects the table, and makes no report
    update(event.target);
  }
});

document.addEventListener("paste", (event) => {
  if (event.target.closest("textarea, input:not([type=file], [type=radio])")) return;
  const text = event.clipboardData.getData("text/plain");
  // A stray word must not replace the table.
  if (text.trim().includes("\n")) paste(text);
  else upload(event.clipboardData.files[0]);
});

for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop") upload(event.dataTransfer.files[0]);
  });
}

if (settings.first) openData("open", new URLSearchParams({ data: settings.first }));
