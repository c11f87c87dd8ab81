// A scanner types like a keyboard, wherever the focus happens to be. It is told from a hand by its speed.
import { nameOf } from "./drafts.js";

const PAUSE_MS = 150; // a scan has no longer gap
const PER_KEY_MS = 50; // nor a slower mean; a quick typist takes 80
const AFTER_TYPING_MS = 300;
const notice = document.getElementById("scanned");
let burst, quiet;
let typedAt = -Infinity;

// Readings, dates and words are no labels, however fast they come.
function isLabel(text) {
  if (/^[+-]?(\d{1,5}|\d*[.,]\d+)( ?[a-zΩ°³]+3?)?$|^\d{1,4}[-./]\d\d?[-./]\d{1,4}$/i.test(text.trim())) return false;
  return text.length >= 6 && text.replace(/\D/g, "").length >= 4;
}

const isText = (element) => element.matches("input:not([type=checkbox], [type=radio], [type=file]), textarea");
const takesScans = (element) => isText(element) && (element.matches("[data-scan], [type=password]") || element.form?.method === "get");

// What a scan may change in an element. Text that is selected is not free: Tab selects it.
function stateOf(element) {
  const { value, checked } = element;
  return { value, checked, wasFree: isText(element) && !value };
}

function restore(element, { value, checked }) {
  if (!element.matches("input, select, textarea") || element.type === "file") return;
  if (element.value === value && element.checked === checked) return;
  element.value = value;
  if (checked !== undefined) element.checked = checked;
  element.dispatchEvent(new Event("input", { bubbles: true }));
}

function say(words) {
  notice.textContent = words;
  notice.hidden = !words;
}

// The serial's field of the bench that had the focus, or of the only one. The run is not started.
function offer(text, near) {
  const card = near.closest(".card") ?? document.querySelector(".full > .card:only-child");
  const field = card?.querySelector("[name=serial]");
  if (!field?.offsetParent) {
    const next = card?.querySelector(".question") ? "A scan answers no question." : "Go to a free bench, and scan again.";
    return say(`The scan ${text} was not used. ${next}`);
  }
  field.value = text;
  field.focus();
  field.select();
  say(`The scan ${text} was moved to the meter's serial. Press Enter to start.`);
}

// True if the burst was a scan in the wrong place, and has been taken back.
function takeBack() {
  const { text, began, ended, touched } = burst;
  burst = null;
  if ((ended - began) / (text.length - 1) > PER_KEY_MS || !isLabel(text)) return false;
  const [first, before] = [...touched][0];
  if (touched.size === 1 && takesScans(first)) {
    // An earlier serial that was left in the field would become part of this one.
    if (first.name === "serial" && before.value.length > 2) first.value = text;
    return false;
  }
  if (touched.size === 1 && before.wasFree && !first.closest(".question, .entry")) {
    say(`The scan ${text} went into the field “${nameOf(first)}”. If it is a meter's serial, correct that field.`);
    return false; // an order may have a barcode too
  }
  for (const [element, state] of touched) restore(element, state);
  offer(text, [...touched.keys()].pop());
  return true;
}

function note(event) {
  if (burst && event.timeStamp - burst.ended > PAUSE_MS) takeBack();
  burst ??= { text: "", began: event.timeStamp, touched: new Map() };
  if (!burst.touched.has(event.target)) burst.touched.set(event.target, stateOf(event.target));
  burst.text += event.key;
  burst.ended = event.timeStamp;
  clearTimeout(quiet);
  quiet = setTimeout(() => burst && takeBack(), 4 * PAUSE_MS); // not every scanner ends with Enter
}

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (!key) return; // a suggestion was picked
  if (key.length === 1 && !event.ctrlKey && !event.altKey && !event.metaKey) {
    if (!burst) say("");
    if (!event.repeat) note(event);
    if (isText(target)) return;
    // However slow the scanner, its space opens no list and presses none of a bench's buttons, and its Enter none at all.
    if (key === " " && (target.matches(".card, .card button, select") || event.timeStamp - typedAt < AFTER_TYPING_MS)) event.preventDefault();
    if (key !== " " || target.matches(".card button")) typedAt = event.timeStamp;
  } else if (key === "Enter" || key === "Tab") {
    const wasScan = burst && takeBack();
    const hasty = key === "Enter" && !isText(target) && (event.repeat || event.timeStamp - typedAt < AFTER_TYPING_MS);
    if (wasScan || hasty) event.preventDefault();
  } else if (key !== "Shift") {
    burst = null; // a hand is editing
  }
}, true);

document.addEventListener("pointerdown", () => ((burst = null), say("")));
document.addEventListener("submit", (event) => event.target.matches(".scan, .question") && say(""));
