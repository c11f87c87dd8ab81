// Sends forms, and shows what the server sends. Nothing is decided here.
"use strict";

const SILENCE_MS = 4000; // the server speaks each second
const benches = document.querySelector("[data-events]");
let stream, silence;

function setLost(lost) {
  document.getElementById("lost").hidden = !lost;
  document.body.classList.toggle("lost", lost);
}

function focusIn(card) {
  const wanted = card.querySelector("[data-focus]");
  (wanted?.offsetParent ? wanted : card).focus({ preventScroll: true });
}

function addCard(number) {
  const blank = document.getElementById("new-card").innerHTML;
  benches.insertAdjacentHTML("beforeend", blank.replaceAll("#", number));
  benches.classList.toggle("many", benches.children.length > 3);
}

function show(parts) {
  for (const [id, html] of Object.entries(parts)) {
    if (!document.getElementById(id)) addCard(id.split("-")[1]);
    const part = document.getElementById(id);
    const fresh = document.createElement("template");
    fresh.innerHTML = html;
    // After a reconnection the same controls come again, and what was typed into them must stay.
    const key = (root) => root.querySelector("[data-state]")?.dataset.state;
    if (key(part) && key(part) === key(fresh.content)) continue;
    const card = part.closest(".card");
    const active = document.activeElement;
    const followed = part.contains(active) || (key(fresh.content) && (active === card || active === document.body));
    part.replaceChildren(fresh.content);
    if (followed) focusIn(card);
  }
  const shows = benches.dataset.shows;
  if (shows !== undefined && shows !== benches.querySelector("[data-holds]").dataset.holds) location.reload();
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
    setLost(false);
    document.body.classList.remove("unsure");
  };
  expect();
}

function save(blob, disposition) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = disposition.split('"')[1];
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// A file goes as the body, with the other fields in the address.
function request(form, button) {
  const fields = new URLSearchParams();
  const also = document.getElementById(form.dataset.with);
  for (const [name, value] of [...new FormData(form, button), ...(also ? new FormData(also) : [])]) {
    fields.append(name, value instanceof File ? value.name : value);
  }
  const upload = form.querySelector("input[type=file]");
  const path = form.getAttribute("action");
  return fetch(upload ? `${path}?${fields}` : path, { method: "POST", body: upload ? upload.files[0] : fields });
}

async function send(form, button) {
  const response = await request(form, button);
  const disposition = response.headers.get("Content-Disposition");
  if (disposition) return save(await response.blob(), disposition);
  if (response.status === 204) {
    const card = document.getElementById(form.dataset.then);
    if (card) window.scrollTo(0, 0), focusIn(card);
    return;
  }
  if (response.headers.get("Content-Type") !== "application/json") return await response.text();
  const reply = await response.json();
  if (reply.go) location.assign(reply.go);
  return reply.error;
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  event.preventDefault();
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  const words = await send(form, event.submitter).catch(() => "The server does not answer. Is calorig serve running?");
  form.ariaBusy = null;
  for (const secret of form.querySelectorAll("input[type=password]")) secret.value = "";
  const refusal = form.querySelector(".refusal");
  if (!refusal) return;
  refusal.textContent = words ?? "";
  refusal.hidden = !words;
  if (words) refusal.scrollIntoView({ block: "nearest" });
});

// The second half of a double click would meet the button that has taken the first one's place.
document.addEventListener("click", (event) => event.detail > 1 && event.target.matches("button") && event.preventDefault());

let typedAt = -Infinity;
document.addEventListener("keydown", (event) => {
  const target = event.target;
  if (target.matches("button")) {
    // A scanner ends with Enter, which must not press a button that happens to have the focus. Nor must a held key.
    if (event.key === "Enter" && (event.repeat || event.timeStamp - typedAt < 300)) event.preventDefault();
    if (event.key.length === 1 && event.key !== " ") typedAt = event.timeStamp;
  } else if (event.key === "Enter" && target.matches("[data-enter] input")) {
    event.preventDefault();
    document.getElementById(target.closest("[data-enter]").dataset.enter).click();
  } else if (event.key === "Enter" && target.matches("#carried input")) {
    event.preventDefault();
    if (benches.firstElementChild) focusIn(benches.firstElementChild);
  }
  const card = event.altKey && /^Digit\d$/.test(event.code) && document.getElementById(`bench-${event.code[5]}`);
  if (card) event.preventDefault(), focusIn(card), card.scrollIntoView({ block: "nearest" });
});

if (benches) {
  document.addEventListener("visibilitychange", () => (document.body.classList.add("unsure"), listen()));
  listen();
  if (benches.firstElementChild) focusIn(benches.firstElementChild);
}
