// Sends forms, and shows a refusal beside the form that it is for.
import { focusIn } from "./cards.js";
import { dropDraft, keepDraft } from "./drafts.js";
import { presetsSaved } from "./presets.js";

function save(blob, disposition) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = disposition.split('"')[1];
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// A file goes as the body, with the other fields in the address.
async function request(form, button) {
  const fields = new URLSearchParams();
  const also = document.getElementById(form.dataset.with);
  for (const [name, value] of [...new FormData(form, button), ...(also ? new FormData(also) : [])]) {
    fields.append(name, value instanceof File ? value.name : value);
  }
  const upload = form.querySelector("input[type=file]");
  const path = button?.getAttribute("formaction") ?? form.getAttribute("action");
  await presetsSaved();
  return fetch(upload ? `${path}?${fields}` : path, { method: "POST", body: upload ? upload.files[0] : fields });
}

async function send(form, button) {
  const response = await request(form, button);
  const disposition = response.headers.get("Content-Disposition");
  if (disposition) return keepDraft(form), save(await response.blob(), disposition);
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
  dropDraft(form); // at once, since the next form may come before the reply
  const words = await send(form, event.submitter).catch(() => "The server does not answer. Is calorig still running?");
  form.ariaBusy = null;
  for (const secret of form.querySelectorAll("input[type=password]:not([data-keep])")) secret.value = "";
  if (words) keepDraft(form);
  const refusal = form.querySelector(".refusal");
  if (!refusal) return;
  refusal.textContent = words ?? "";
  refusal.hidden = !words;
  if (words) refusal.scrollIntoView({ block: "nearest" });
});

// The second half of a double click would meet the button that has taken the first one's place.
document.addEventListener("click", (event) => event.detail > 1 && event.target.matches("button") && event.preventDefault());

document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.defaultPrevented || !event.target.matches("[data-enter] input")) return;
  event.preventDefault();
  document.getElementById(event.target.closest("[data-enter]").dataset.enter).click();
});
