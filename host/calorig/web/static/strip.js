// All benches' states, at the top of every page and in the tab's title.
import { goTo } from "./cards.js";
import { minutes } from "./clocks.js";

const SILENCE_MS = 4000; // the server speaks each second
const strip = document.getElementById("strip");
const title = document.title;
const tabs = new BroadcastChannel("states");
let silence;

function tileOf(number) {
  if (strip.children.length < number) {
    const tile = strip.appendChild(document.createElement("a"));
    tile.href = `/?bench=${number}`;
    for (const name of ["b", "span", "small"]) tile.append(document.createElement(name));
    tile.firstChild.textContent = number;
  }
  return strip.children[number - 1];
}

const timeLeft = (bench) => (bench.until_s ? minutes(bench.until_s - Date.now() / 1000) : bench.left);

function show(benches) {
  while (strip.children.length > benches.length) strip.lastChild.remove();
  for (const bench of benches) {
    const tile = tileOf(bench.number);
    tile.dataset.tone = bench.tone;
    tile.title = bench.about;
    tile.children[1].textContent = bench.words;
    tile.children[2].textContent = timeLeft(bench);
  }
  const waiting = benches.filter((bench) => bench.tone === "waiting");
  const named = waiting.map((bench) => (bench.until_s ? `${bench.number} (${timeLeft(bench)})` : bench.number));
  document.title = waiting.length ? `Your turn: bench ${named.join(", ")} · ${title}` : title;
  clearTimeout(silence);
  silence = setTimeout(showLost, SILENCE_MS);
}

// No verdict stays on a page that can no longer learn of the next meter.
function showLost() {
  const lost = { tone: "lost", words: "Not connected", about: "", left: "" };
  show([...strip.children].map((_, index) => ({ ...lost, number: index + 1 })));
}

// A browser has six connections for all its tabs. So one tab listens, also while hidden, and tells the others.
function listenForAll() {
  const stream = new EventSource("/states/events");
  stream.onmessage = ({ data }) => (tabs.postMessage(data), show(JSON.parse(data)));
  stream.onerror = () => (tabs.postMessage(null), showLost());
  return new Promise(() => {}); // until this page goes
}

strip.addEventListener("click", (event) => {
  const tile = event.target.closest("a");
  const card = tile && document.querySelector(`.full #bench-${tile.firstChild.textContent}`);
  if (card) event.preventDefault(), goTo(card);
});

tabs.onmessage = ({ data }) => (data ? show(JSON.parse(data)) : showLost());
navigator.locks.request("states", listenForAll);
fetch("/states").then((reply) => reply.json()).then((benches) => strip.children.length || show(benches), () => {});
