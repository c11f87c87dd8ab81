// What is typed into a form and not yet sent waits in the tab's storage. When the form comes again, it is put back, and says so.
const title = document.title; // it names the unit, run or order; the strip changes it later
// A serial and a leave are for the moment, and a customer is remembered by its order.
const NOT_KEPT = "[type=hidden], [type=password]:not([data-keep]), [data-scan], [data-remember], [name=insist], [name=clear_runs]";
const NAMED_ONLY = "[type=file], [type=password]";

const isTick = (field) => field.type === "checkbox" || field.type === "radio";
const keepsDraft = (form) => form?.method === "post" && form.id !== "carried";
const fieldsOf = (form) => [...form.querySelectorAll(":is(input, select, textarea)[name]")].filter((field) => !field.matches(NOT_KEPT));
const idOf = (field) => (isTick(field) ? `${field.name}=${field.value}` : field.name);
export const nameOf = (field) => field.ariaLabel ?? [...(field.labels?.[0]?.childNodes ?? [])].map((node) => node.data?.trim()).find(Boolean) ?? "";

export function wasEdited(field) {
  if (isTick(field)) return field.checked !== field.defaultChecked;
  if (!field.options) return field.value !== field.defaultValue;
  return field.selectedIndex > -1 && field.selectedIndex !== Math.max(0, [...field.options].findIndex((option) => option.defaultSelected));
}

// Hidden fields say what a form is for, but for those that only tell what it showed.
function keyOf(form) {
  const hidden = [...form.querySelectorAll("[type=hidden]:not([name=seen], [name^='shown.'])")].map((field) => field.value);
  return JSON.stringify([form.getAttribute("action"), form.dataset.draft ?? [title, hidden]]);
}

export function dropDraft(form) {
  sessionStorage.removeItem(keyOf(form));
  form.querySelector(".restored")?.remove();
}

export function keepDraft(form) {
  if (!keepsDraft(form)) return;
  const valueOf = (field) => (field.matches(NAMED_ONLY) ? null : isTick(field) ? field.checked : field.value);
  const edited = fieldsOf(form).filter(wasEdited).map((field) => [idOf(field), valueOf(field)]);
  if (edited.length) sessionStorage.setItem(keyOf(form), JSON.stringify(edited));
  else sessionStorage.removeItem(keyOf(form));
}

function tell(form, restored, lost) {
  const note = Object.assign(document.createElement("p"), { className: "note restored", role: "status" });
  const names = (fields) => fields.map((field) => `“${nameOf(field)}”`).join(", ");
  if (restored.length) note.append(`Not sent yet, and put back: ${names(restored)}. `);
  if (lost.length) note.append(`Give this again: ${names(lost)}. `);
  const discard = Object.assign(document.createElement("button"), { type: "button", className: "slim", textContent: "Discard" });
  discard.addEventListener("click", () => (dropDraft(form), location.reload()));
  note.append(discard);
  form.prepend(note);
  for (const field of [...restored, ...lost]) {
    for (let part = field; (part = part.parentElement.closest("details")); ) part.open = true;
  }
}

export function restoreDrafts(root) {
  for (const form of [...root.querySelectorAll("form")].filter(keepsDraft)) {
    const draft = new Map(JSON.parse(sessionStorage.getItem(keyOf(form))));
    const fields = fieldsOf(form).filter((field) => draft.has(idOf(field)));
    const lost = fields.filter((field) => field.matches(NAMED_ONLY) && !field.value);
    for (const field of fields.filter((field) => !field.matches(NAMED_ONLY) && !wasEdited(field))) {
      const value = draft.get(idOf(field));
      if (isTick(field)) field.checked = value;
      else if (!field.options || [...field.options].some((option) => option.value === value)) field.value = value;
    }
    const restored = fields.filter(wasEdited);
    if (restored.length || lost.length) tell(form, restored, lost);
    keepDraft(form);
  }
}

// On the window, so that what the page itself changes in answer is kept too.
for (const kind of ["input", "change"]) addEventListener(kind, ({ target }) => keepDraft(target.form));
restoreDrafts(document);
