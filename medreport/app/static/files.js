// Opening, saving, undoing, and the link that carries a design.

import { edit, events, open, recentDesigns, state, status, store } from "./design.js";
import { byId, copy, download, element, given, notify } from "./page.js";
import { Task } from "./server.js";

const LINK = "#design=";

byId("undo").onclick = () => edit({ action: "undo" });
byId("redo").onclick = () => edit({ action: "redo" });
byId("new").onclick = () => {
  edit({ action: "new", opens: { name: "trial.toml", origin: null } });
  notify("This is a new design, with fictional values. Undo brings back the last one.");
};

// In a text field these keys belong to the browser, which undoes the typing.
document.addEventListener("keydown", (event) => {
  const isText = event.target.matches("textarea, input:not([type])");
  if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z" && !isText) {
    event.preventDefault();
    edit({ action: event.shiftKey ? "redo" : "undo" });
  }
});

function settled() {
  return new Promise((resolve) => {
    const look = () => (status.isAway || !state.waiting.length ? resolve() : setTimeout(look, 20));
    look();
  });
}

byId("save").onclick = async () => {
  await settled();
  download(state.present.name, state.present.text);
  if (state.waiting.some((each) => each.action !== "show")) {
    notify("The saved file lacks the changes made since the server went away. They are kept here.");
  }
};

byId("file-name").onchange = ({ target }) => {
  const stem = target.value.replace(/[\\/:*?"<>|]/g, "_").replace(/\.toml$/i, "").trim().slice(0, 100);
  state.present = { ...state.present, name: `${stem || "trial"}.toml` };
  edit({ action: "show" });
  store();
};

const opening = Object.assign(new Task("open"), { report: (errors) => errors.forEach(notify) });

byId("open").onclick = () => byId("design-file").click();
byId("design-file").onchange = async ({ target }) => {
  const [file] = target.files;
  if (file?.size > given.limits.open) return notify("This file is too large to be a design or a record.");
  const reply = file && (await opening.run("open", { name: file.name }, { file }));
  target.value = "";
  if (!reply) return;
  open(reply);
  reply.notices.forEach(notify);
};

byId("show-examples").onclick = () => {
  const others = recentDesigns().filter(({ text }) => text !== state.present.text);
  const item = (design) => {
    const label = `${design.name}, ${new Date(design.time).toLocaleString()}`;
    return element("li", {}, element("button", { onclick: () => open(design) }, label));
  };
  byId("recent").hidden = !others.length;
  byId("recent").querySelector("ul").replaceChildren(...others.map(item));
  byId("examples").showModal();
};
byId("examples").addEventListener("click", ({ target }) => {
  const name = target.dataset.example;
  if (name) open({ name, text: given.examples[name] });
});

// A browser does not send an address's fragment, so a link's design reaches no log.
byId("share").onclick = async () => {
  await settled();
  const { name, text } = state.present;
  const packed = new Blob([JSON.stringify({ name, text })]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const code = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  const link = location.href.split("#")[0] + LINK + code.replaceAll("+", "-").replaceAll("/", "_");
  copy(link, "The link is on the clipboard. It holds the whole design.");
};

async function designIn(code) {
  const bytes = Uint8Array.from(atob(code.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const reader = unpacked.pipeThrough(new TextDecoderStream()).getReader();
  let json = "";
  for (let chunk; json.length <= 2 * given.limits.design && !(chunk = await reader.read()).done; ) json += chunk.value;
  const { name, text } = JSON.parse(json);
  if (typeof name !== "string" || typeof text !== "string") throw new TypeError();
  return { name, text };
}

export async function openLink() {
  if (!location.hash.startsWith(LINK)) return;
  const code = location.hash.slice(LINK.length);
  history.replaceState(null, "", location.pathname);
  try {
    open(await designIn(code));
  } catch {
    notify("The link is damaged or cut short, and its design could not be read.");
  }
}
addEventListener("hashchange", openLink);

events.addEventListener("status", () => {
  byId("undo").disabled = !state.past.length;
  byId("redo").disabled = !state.future.length;
  if (document.activeElement !== byId("file-name")) byId("file-name").value = state.present.name;
});
