// The benches' cards: each part is replaced when the server sends it anew.
import { tick } from "./clocks.js";
import { restoreDrafts } from "./drafts.js";
import { showPresets } from "./presets.js";

const SILENCE_MS = 4000; // the server speaks each second
const benches = document.querySelector("[data-events]");
let stream, silence;

function setLost(lost) {
  document.getElementById("lost").hidden = !lost;
  document.body.classList.toggle("lost", lost);
}

export function focusIn(card) {
  const wanted = card.querySelector("[data-focus]");
  (wanted?.offsetParent ? wanted : card).focus({ preventScroll: true });
}

// Its top comes just below the strip, unless the card is in view as it is.
export function goTo(card) {
  focusIn(card);
  card.style.scrollMarginTop = `${document.querySelector(".pinned").offsetHeight + 8}px`;
  card.scrollIntoView({ block: card.offsetHeight > innerHeight / 1.5 ? "start" : "nearest" });
}

function addCard(number) {
  const blank = document.getElementById("new-card").innerHTML;
  benches.insertAdjacentHTML("beforeend", blank.replaceAll("#", number));
  benches.classList.toggle("many", benches.children.length > 3);
}

// After a reconnection the same forms come again, and what was typed into them must stay.
const stateOf = (root) => root.querySelector("[data-state]")?.dataset.state;

function show(parts) {
  for (const [id, html] of Object.entries(parts)) {
    if (!document.getElementById(id)) addCard(id.split("-")[1]);
    const part = document.getElementById(id);
    const fresh = document.createElement("template");
    fresh.innerHTML = html;
    if (stateOf(part) && stateOf(part) === stateOf(fresh.content)) {
      keepUp(part, fresh.content);
      continue;
    }
    const card = part.closest(".card");
    const active = document.activeElement;
    const followed = part.contains(active) || (stateOf(fresh.content) && (active === card || active === document.body));
    part.replaceChildren(fresh.content);
    restoreDrafts(part);
    part.querySelectorAll(".scan").forEach(summarise);
    if (followed) focusIn(card);
  }
  tick();
  const shows = benches.dataset.shows;
  if (shows !== undefined && shows !== benches.querySelector("[data-holds]").dataset.holds) location.reload();
}

// A form that stays still gets the type of meter that another bench has learnt.
function keepUp(part, fresh) {
  const types = part.querySelector("[name=profile]");
  for (const option of fresh.querySelectorAll("[name=profile] option")) {
    if (![...types.options].some((known) => known.value === option.value)) types.add(new Option(option.value));
  }
}

function listen() {
  stream?.close();
  clearTimeout(silence);
  if (document.hidden) return; // a browser has only six connections for all its tabs
  const expect = () => {
    clearTimeout(silence);
    silence = setTimeout(() => (setLost(true), listen()), SILENCE_MS);
  };
  stream = new EventSource(benches.dataset.events);
  stream.onerror = () => setLost(true);
  stream.onmessage = (event) => {
    const news = JSON.parse(event.data);
    if (news.server !== benches.dataset.server) return location.reload();
    expect();
    show(news.parts);
    showPresets(news.presets);
    setLost(false);
    document.body.classList.remove("unsure");
  };
  expect();
}

document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && !event.defaultPrevented && event.target.matches("#carried input")) {
    event.preventDefault();
    if (benches.firstElementChild) focusIn(benches.firstElementChild);
  }
  const card = event.altKey && /^Digit\d$/.test(event.code) && document.getElementById(`bench-${event.code[5]}`);
  if (card) event.preventDefault(), goTo(card);
});

// The line under the serial names all that the next run takes from the form, also while that is closed.
function summarise(form) {
  const named = [...form.querySelectorAll("[data-named]")].filter((field) => (field.type === "checkbox" ? field.checked : field.value.trim()));
  const words = (field) => field.dataset.named.replace("…", () => field.selectedOptions?.[0].text ?? field.value.trim());
  form.querySelector("summary").textContent = named.map(words).join(" · ");
}

document.addEventListener("input", ({ target }) => {
  if (!target.form?.matches(".scan")) return;
  // What was said of one type of meter does not hold for another.
  if (target.name === "profile") for (const field of target.form.querySelectorAll("[data-of-type]")) field.value = "";
  summarise(target.form);
});

document.addEventListener("toggle", ({ target }) => target.open && target.querySelector("[name=reading]")?.focus(), true);

if (benches) {
  benches.querySelectorAll(".scan").forEach(summarise);
  benches.classList.add("live");
  document.addEventListener("visibilitychange", () => (document.body.classList.add("unsure"), listen()));
  listen();
  const named = document.getElementById(`bench-${new URLSearchParams(location.search).get("bench")}`);
  if (named) goTo(named);
  else if (benches.firstElementChild && document.activeElement === document.body) focusIn(benches.firstElementChild);
}
