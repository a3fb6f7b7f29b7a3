// Previews and downloads. All the documents of one design share one audit record.

import { follower, isCurrent } from "./answer.js";
import { events, state } from "./design.js";
import { byId, copy, download, notify, showAll } from "./page.js";
import { Task } from "./server.js";

const frame = byId("preview");
const previewing = new Task("preview");
const building = new Task("build");
let built = {};

const isOfPresent = ({ name, text }) => name === state.present.name && text === state.present.text;

function order(more = {}) {
  const { name, text } = state.present;
  return { name, text, document: byId("document").value, record: isOfPresent(built) ? built.record : "", ...more };
}

function keep({ name, text }, { record }) {
  if (record && !isOfPresent(built)) built = { name, text, record };
}

// The frame runs no script and fetches nothing, whatever a document holds.
async function show(reply) {
  if (frame.contentDocument.URL === "about:blank" || frame.contentDocument.readyState !== "complete") {
    await new Promise((resolve) => frame.addEventListener("load", resolve, { once: true }));
  }
  const page = frame.contentDocument;
  page.documentElement.innerHTML = reply.html;
  page.documentElement.lang = "en";
  page.addEventListener("click", ignoreLinks);
  fitFrame();
  frame.classList.remove("is-behind");
  showAll(byId("preview-notes"), "hint", reply.notes);
  byId("preview-status").textContent = reply.record ? "" : "This draft lacks the check by simulation, which is running.";
}

function ignoreLinks(event) {
  if (event.target.closest("a")) event.preventDefault();
}

function fitFrame() {
  if (!frame.offsetWidth) return;
  frame.height = 0;
  frame.height = frame.contentDocument.documentElement.scrollHeight + 4;
}

const preview = follower(
  previewing,
  () => !byId("documents").hidden,
  () => JSON.stringify([byId("document").value, state.present.name, state.present.text]),
  async (isStill) => {
    frame.classList.add("is-behind");
    byId("preview-status").textContent = "Writing the preview…";
    for (const draft of [true, false]) {
      const asked = order({ draft });
      const reply = await previewing.run("preview", asked);
      if (!reply) byId("preview-status").textContent = "";
      if (!reply || !isStill()) return false;
      keep(asked, reply);
      await show(reply);
      if (reply.record) return true;
    }
  },
);

// Nothing is handed over unless it is that of the design as it now stands.
async function fresh(job, more) {
  const asked = order(more);
  const reply = await building.run(job, asked);
  if (!reply) return null;
  if (!isCurrent() || !isOfPresent(asked)) {
    building.report(["The design changed while this was being made. Ask for it again."]);
    return null;
  }
  keep(asked, reply);
  // A preview may have finished first, and its record is then the one that every document names.
  return !reply.record || reply.record === built.record ? reply : fresh(job, more);
}

function handOver({ name, content }) {
  download(name, Uint8Array.from(atob(content), (character) => character.charCodeAt(0)));
}

byId("download-analysis").onclick = async () => {
  const reply = await fresh("export");
  if (reply) handOver(reply);
};

byId("documents").addEventListener("click", async ({ target }) => {
  const { format } = target.dataset;
  const reply = format && (await fresh("build", { format, zipped: byId("zipped").checked }));
  if (!reply) return;
  handOver(reply);
  const shown = byId("preview-notes").children.length;
  notify([`Downloaded ${reply.name}.`, ...reply.notes.slice(shown)].join(" "));
});

byId("download-record").onclick = async () => {
  const reply = await fresh("preview");
  if (reply) download(`${state.present.name.replace(/\.[^.]*$/, "")}.audit.json`, reply.record);
};

byId("copy-statement").onclick = async () => {
  const reply = await fresh("preview", { document: "protocol" });
  if (!reply) return;
  const page = frame.contentDocument.createElement("template");
  page.innerHTML = reply.html;
  const text = page.content.getElementById("statement")?.textContent.replace(/\s+/g, " ").trim();
  if (text) copy(text, "The protocol’s statement is on the clipboard.");
  else notify("This house style marks no statement. Copy it from the preview.");
};

byId("document").onchange = preview.follow;
addEventListener("resize", fitFrame);
events.addEventListener("reply", () => {
  frame.classList.add("is-behind");
  preview.forget();
});
