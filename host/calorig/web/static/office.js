// Small helps for the pages of records, orders, the unit and the laboratory. Nothing is decided here.
"use strict";

// The customer is typed once for an order. This browser keeps it, and shows it in the form each time.
for (const field of document.querySelectorAll("form[data-order] [data-remember]")) {
  const key = JSON.stringify([field.form.dataset.order.toLowerCase(), field.name]);
  const remember = () => localStorage.setItem(key, field.value);
  if (field.matches("select")) {
    if (!field.form.elements.order) continue; // a single run has its own usual kind
    field.value = localStorage.getItem(key) ?? field.value;
  } else {
    field.value ||= localStorage.getItem(key) ?? "";
    remember(); // it may have been typed before this script came
  }
  field.addEventListener("input", remember);
}

// The leave to store a doubtful value is for the values that stood there when it was given.
for (const leave of document.querySelectorAll("input[name=insist]")) {
  leave.form.addEventListener("input", ({ target }) => {
    if (target.type === "text" && target.name !== "who") leave.checked = false;
  });
}

const [note, shown, settings] = ["logo-note", "logo-shown", "settings"].map((id) => document.getElementById(id));

function showLogo({ logo, error }) {
  note.textContent = error ?? "The logo is kept when you save the settings.";
  note.classList.toggle("bad", !logo);
  note.hidden = false;
  shown.hidden = !logo;
  if (logo) shown.src = `/laboratory/logo?chosen=${logo}`;
}

if (settings?.elements.logo.value) showLogo({ logo: settings.elements.logo.value }); // from a draft

document.getElementById("logo-file")?.addEventListener("change", async ({ target }) => {
  if (!target.files.length) return;
  settings.ariaBusy = "true"; // saving now would leave the logo out
  const reply = await fetch("/laboratory/logo", { method: "POST", body: target.files[0] })
    .then((response) => response.json())
    .catch(() => ({ error: "The logo could not be sent. Check its size, and choose it again." }));
  settings.ariaBusy = null;
  settings.elements.logo.value = reply.logo ?? "";
  settings.elements.logo.dispatchEvent(new Event("input", { bubbles: true }));
  showLogo(reply);
  if (!reply.logo) target.value = "";
});

if (document.querySelector("[data-refresh]")) setTimeout(() => location.reload(), 1000);
