// Comparing with a pinned design, simulating, and the view of the file.

import { follower, showStatus, total } from "./answer.js";
import { edit, endStep, events, open, state, store } from "./design.js";
import { byId, selectTab, showHtml } from "./page.js";
import { Task } from "./server.js";

const comparing = new Task("compare");
const comparison = follower(
  comparing,
  () => !byId("compare").hidden,
  () => JSON.stringify([state.pinned?.text, state.present.text]),
  async (isStill) => {
    const order = { text: state.present.text, pinned: state.pinned?.text };
    const reply = await comparing.run("compare", order, { quiet: true });
    if (!reply || !isStill()) return false;
    showHtml(byId("comparison"), reply.html);
    byId("comparison").inert = false;
    byId("to-scenario").hidden = !byId("changed-inputs");
    return true;
  },
);

function pin(design) {
  state.pinned = design;
  byId("unpin").hidden = byId("restore-pin").hidden = !design;
  showStatus();
  comparison.follow();
}

byId("pin").onclick = () => (pin({ ...state.present, total }), store());
byId("unpin").onclick = () => (pin(null), store(), byId("pin").focus());
byId("restore-pin").onclick = () => open(state.pinned);
byId("unpin").hidden = byId("restore-pin").hidden = !state.pinned;
byId("to-scenario").addEventListener("click", ({ target }) => {
  const { keeps } = target.dataset;
  const name = byId("scenario-name").value;
  if (keeps) edit({ action: "scenario", name, text: state.pinned.text, names: [keeps] });
});

const simulating = new Task("simulate");
let simulatedText = null;

function markEarlierSimulation() {
  const isEarlier = simulatedText !== null && simulatedText !== state.present.text;
  byId("simulated-earlier").hidden = !isEarlier;
  byId("simulated").classList.toggle("is-behind", isEarlier);
}

byId("simulate").onclick = async () => {
  const { text } = state.present;
  const reply = await simulating.run("simulate", { text, trials: Number(byId("trials").value) });
  if (!reply) return;
  simulatedText = text;
  showHtml(byId("simulated"), reply.html);
  markEarlierSimulation();
};

const toml = byId("toml");

function showFile() {
  const text = state.present.text.replace(/\r\n?/g, "\n");
  const isTyping = state.waiting.some((each) => each.field === "toml");
  if (!byId("file").hidden && !isTyping && toml.value !== text) toml.value = text;
}

toml.onblur = endStep;
toml.oninput = () => {
  // A text area drops carriage returns, and a file from Windows should keep them.
  const text = state.present.text.includes("\r\n") ? toml.value.replaceAll("\n", "\r\n") : toml.value;
  edit({ action: "text", text, field: "toml" });
};

document.addEventListener("shown", showFile);
document.addEventListener("show-line", ({ detail: line }) => {
  selectTab(byId("tab-file"));
  const lines = toml.value.split("\n");
  const end = lines.slice(0, line ?? 1).join("\n").length;
  toml.focus();
  toml.setSelectionRange(end - (lines[(line ?? 1) - 1]?.length ?? 0), end);
  toml.scrollTop = (toml.scrollHeight * ((line ?? 1) - 4)) / lines.length;
});

events.addEventListener("reply", () => {
  // Its buttons remove scenarios by their position, which may have changed.
  byId("comparison").inert = true;
  comparison.forget();
  markEarlierSimulation();
  showFile();
});
