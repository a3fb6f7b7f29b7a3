// A pilot's data. The file stays in the browser, and is sent anew with each request.

import { edit, state } from "./design.js";
import { byId, element, given, showHtml } from "./page.js";
import { Task } from "./server.js";

const form = byId("pilot-form");
const task = new Task("pilot");
let design = null;

function flags() {
  return [...new FormData(form)].flatMap(([name, value]) => {
    const values = form.elements[name].dataset?.several === undefined ? [value] : value.split(";");
    return values.map((each) => [name, each.trim()]).filter(([, each]) => each);
  });
}

async function run(job) {
  const [file] = byId("pilot-file").files;
  showHtml(byId("pilot-result"), "");
  if (!file) return null;
  if (file.size > given.limits.data) {
    task.report([`The file is larger than the limit of ${given.limits.data / 2 ** 20} MiB.`]);
    return null;
  }
  const reply = await task.run(job, { name: file.name, text: state.present.text, flags: flags() }, { file });
  // An error names the option that settles it, so the options must be in sight.
  if (task.errors.textContent.includes("--")) byId("pilot-options").open = true;
  return reply;
}

async function listColumns() {
  const columns = (await run("columns"))?.columns ?? [];
  form.hidden = !byId("pilot-file").files.length;
  for (const select of form.querySelectorAll("[data-columns]")) {
    select.replaceChildren(new Option(select.dataset.columns, ""), ...columns.map((name) => new Option(name, name)));
  }
  for (const holder of form.querySelectorAll("[data-ticks]")) {
    const tick = (value) => element("input", { type: "checkbox", name: holder.dataset.ticks, value });
    holder.replaceChildren(...columns.map((name) => element("label", { className: "tick" }, tick(name), name)));
  }
}

byId("pilot-file").onchange = () => (form.reset(), listColumns());
form.addEventListener("change", ({ target }) => {
  showHtml(byId("pilot-result"), "");
  if (["--sheet", "--encoding"].includes(target.name)) listColumns();
});

form.onsubmit = async (event) => {
  event.preventDefault();
  const chosen = new Map(flags());
  if (!["--treatment", "--outcome", "--mediator"].every((flag) => chosen.has(flag))) {
    return task.report(["Choose the columns of the arm, the outcome and the mediator."]);
  }
  const reply = await run("calibrate");
  if (!reply) return task.errors.scrollIntoView({ block: "nearest" });
  design = reply.design;
  showHtml(byId("pilot-result"), reply.html);
  byId("pilot-result").scrollIntoView();
};

byId("pilot-result").addEventListener("click", ({ target }) => {
  const names = [...byId("pilot-result").querySelectorAll(":checked")].map((box) => box.value);
  if (target.id === "accept-pilot") edit({ action: "pilot", text: design, names });
});
