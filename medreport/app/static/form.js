// The form: it sends each change, and shows what the server says beside each field.

import { edit, endStep, events, state } from "./design.js";
import { byId, element, selectTab } from "./page.js";

const form = byId("form");
const fieldNamed = (name) => form.querySelector(`[data-field="${CSS.escape(name)}"]`);

export const controlNames = () => [...form.elements].map((each) => each.name).filter(Boolean);

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("focusout", endStep);

form.addEventListener("input", ({ target }) => {
  if (target.matches("textarea, input:not([type], [data-when-done])")) {
    edit({ action: "set", name: target.name, text: target.value, field: target.name });
  }
});

form.addEventListener("change", ({ target }) => {
  const { way, arms } = target.dataset;
  const others = (name) => controlNames().filter((each) => !`${each}.`.startsWith(`${name}.`));
  if (way) {
    edit({ action: "way", name: way, text: target.value, shown: [...others(way), target.value] });
  } else if (arms) {
    const shown = [...others(arms), target.checked ? `${arms}.control` : arms];
    edit({ action: "arms", name: arms, text: target.checked ? "by arm" : "", shown });
  } else if ("followUp" in target.dataset) {
    edit({ action: "follow-up", text: target.checked ? "yes" : "" });
  } else if (target.name === "aim") {
    edit({ action: "aim", text: target.value });
  } else if (target.type === "checkbox") {
    edit({ action: "set", name: target.name, text: new FormData(form).getAll(target.name).join("\n") });
  } else if (target.matches("select, [data-when-done]")) {
    edit({ action: "set", name: target.name, text: target.value });
  }
});

document.addEventListener("click", ({ target }) => {
  const { add, remove } = target.dataset;
  if (add) edit({ action: "add", name: add });
  if (remove) edit({ action: "remove", name: remove });
  if (target.matches(".more")) unfold(target, target.ariaExpanded !== "true");
});

function unfold(button, isOpen) {
  button.setAttribute("aria-expanded", isOpen);
  button.textContent = isOpen ? "Fewer options" : "More options";
  button.closest("[role=tabpanel]").classList.toggle("unfolded", isOpen);
}

// A new form keeps the old one's step, open parts, focus and any typing that is still on its way.
function redraw(html, done) {
  const ids = (selector) => [...form.querySelectorAll(selector)].map((each) => each.id);
  const [steps, open, unfolded] = ["[aria-selected=true]", "[open]", "[aria-expanded=true]"].map(ids);
  const focused = form.contains(document.activeElement) ? document.activeElement : null;
  const [from, to] = [focused?.selectionStart, focused?.selectionEnd];
  form.innerHTML = html;
  steps.map(byId).forEach(selectTab);
  open.forEach((id) => byId(id)?.setAttribute("open", ""));
  unfolded.forEach((id) => unfold(byId(id), true));
  for (const button of form.querySelectorAll(".more")) {
    button.hidden = !button.closest("[role=tabpanel]").querySelector(".rare");
  }
  for (const { field, text } of state.waiting) {
    if (form.elements[field]) form.elements[field].value = text;
  }
  if (!focused) return;
  const same = byId(done.action === "way" ? `way-${done.text}` : focused.id);
  same?.closest(".rare")?.classList.remove("rare");
  (same ?? byId(steps[0])).focus({ preventScroll: true });
  if (typeof from === "number") same?.setSelectionRange?.(from, to);
}

function setText(holder, text) {
  if (holder.textContent !== text) holder.textContent = text;
  if (holder.hidden !== !text) holder.hidden = !text;
}

function showRemarks({ complaints, notes, hidden, defaults }) {
  for (const field of form.querySelectorAll("[data-field]")) {
    const name = field.dataset.field;
    const [error, note] = byId(`about-${name}`).children;
    const own = complaints.filter((each) => each.field === field);
    setText(error, [...new Set(own.map((each) => each.message))].join(" "));
    setText(note, notes[name] ?? "");
    field.classList.toggle("inapplicable", hidden.includes(name) && !own.length);
    if (own.length) field.classList.remove("rare");
  }
  const invalid = new Set(complaints.map(controlOf));
  for (const control of form.elements) {
    const usual = defaults[control.name];
    if (invalid.has(control)) control.setAttribute("aria-invalid", "true");
    else control.removeAttribute("aria-invalid");
    if (control.options?.[0].value === "") setText(control.options[0], usual ?? "Not stated");
    else if ("placeholder" in control && control.placeholder !== (usual ?? "")) control.placeholder = usual ?? "";
  }
  for (const tab of form.querySelectorAll("[role=tab]")) {
    const panel = byId(tab.getAttribute("aria-controls"));
    tab.classList.toggle("has-error", complaints.some((each) => panel.contains(each.field)));
  }
}

function controlOf({ field, control }) {
  const controls = [...(field?.querySelectorAll("[name]") ?? [])];
  return controls.find((each) => `${each.name}.`.startsWith(`${control}.`)) ?? controls[0];
}

function goTo(complaint) {
  const control = controlOf(complaint);
  if (!control) return document.dispatchEvent(new CustomEvent("show-line", { detail: complaint.line }));
  const panel = control.closest("[role=tabpanel]");
  if (panel) selectTab(byId(panel.getAttribute("aria-labelledby")));
  control.closest("details")?.setAttribute("open", "");
  control.focus();
  control.scrollIntoView({ block: "center" });
}

// The list beside the answer leads to each field, and holds any error that has none.
function listed(complaint) {
  const where = complaint.field || !complaint.line ? "" : `Line ${complaint.line}: `;
  const link = element("button", { type: "button", className: "link" }, where + (complaint.label || "File"));
  link.onclick = () => goTo(complaint);
  const item = element("li", {}, link, " ", complaint.message);
  if (complaint.is_removable) {
    const remove = element("button", { type: "button", className: "link" }, "Remove it");
    remove.dataset.remove = complaint.control;
    item.append(" ", remove);
  }
  return item;
}

events.addEventListener("reply", ({ detail: reply }) => {
  const isReadable = "notes" in reply;
  if (reply.form) redraw(reply.form, reply.done);
  if (form.inert === isReadable) {
    form.inert = !isReadable;
    byId("unreadable").hidden = isReadable;
  }
  for (const complaint of reply.complaints) {
    complaint.field = Object.keys(complaint.fields).map(fieldNamed).find(Boolean) ?? null;
    complaint.label = complaint.fields[complaint.field?.dataset.field] ?? complaint.label;
  }
  if (isReadable) showRemarks(reply);
  const items = reply.complaints.slice(0, 12).map(listed);
  byId("complaints").replaceChildren(...(items.length ? [element("ul", {}, ...items)] : []));
});
