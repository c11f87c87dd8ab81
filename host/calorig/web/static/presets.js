// Operator, order and plan are the server's. Each change goes there at once, and each tab shows what it holds.
import { wasEdited } from "./drafts.js";

const form = document.getElementById("carried");
// What the server does not have yet. It waits in the tab's storage, so that a reload or a link does not lose it.
const unsent = JSON.parse(sessionStorage.getItem("presets") ?? "{}");
let saving = Promise.resolve();
let savedAt = -Infinity;
const ECHO_MS = 1000; // news that was on its way during a change still has the old value

async function flush() {
  const sent = { ...unsent };
  if (!Object.keys(sent).length) return;
  await fetch("/presets", { method: "POST", body: new URLSearchParams(sent), keepalive: true });
  for (const name in sent) if (unsent[name] === sent[name]) delete unsent[name];
  sessionStorage.setItem("presets", JSON.stringify(unsent));
  savedAt = performance.now();
}

export function presetsSaved() {
  saving = saving.then(flush).catch(() => {}); // it stays unsent, and is tried again
  return saving;
}

function put(name, value) {
  const field = form.elements[name];
  if (field.type === "checkbox") field.checked = Boolean(value);
  else if (field.value.trim() !== value.trim()) field.value = value;
}

export function showPresets({ stale, ...presets }) {
  if (!form) return;
  form.classList.toggle("stale", stale);
  if (Object.keys(unsent).length) presetsSaved();
  else if (performance.now() - savedAt > ECHO_MS) for (const name in presets) put(name, presets[name]);
}

function take(field) {
  unsent[field.name] = field.type === "checkbox" && !field.checked ? "" : field.value;
  sessionStorage.setItem("presets", JSON.stringify(unsent));
  presetsSaved();
}

if (form) {
  [...form.querySelectorAll("input, select")].filter(wasEdited).forEach(take); // before this script was there
  for (const name in unsent) put(name, unsent[name]);
  form.addEventListener("input", ({ target }) => take(target));
}
presetsSaved();
