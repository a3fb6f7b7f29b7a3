// Small helpers for the page. Text from a user or a file is only ever set as text.

export const byId = (id) => document.getElementById(id);
export const given = JSON.parse(byId("given").textContent);

const NOTICE_MILLISECONDS = 12000;

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function showAll(holder, className, messages) {
  holder.replaceChildren(...messages.map((text) => element("p", { className }, text)));
}

export function notify(text) {
  const close = element("button", { type: "button", className: "quiet" }, "Close");
  const notice = element("div", {}, element("p", {}, text), close);
  close.onclick = () => notice.remove();
  byId("notices").replaceChildren(...[...byId("notices").children].slice(-1), notice);
  setTimeout(() => notice.remove(), NOTICE_MILLISECONDS);
}

// The server has escaped this HTML. An unchanged part is left alone, so it is not read out again.
const shownIn = new WeakMap();
export function showHtml(holder, html) {
  if (shownIn.get(holder) !== html) holder.innerHTML = html;
  shownIn.set(holder, html);
}

export function download(name, content) {
  const link = element("a", { href: URL.createObjectURL(new Blob([content])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

export async function copy(text, confirmation) {
  try {
    await navigator.clipboard.writeText(text);
    notify(confirmation);
  } catch {
    // A browser gives no clipboard to a page that another computer serves over plain HTTP.
    prompt("Copy this text:", text);
  }
}

export function selectTab(tab) {
  for (const other of tab.parentElement.children) {
    other.setAttribute("aria-selected", other === tab);
    other.tabIndex = other === tab ? 0 : -1;
    byId(other.getAttribute("aria-controls")).hidden = other !== tab;
  }
  if (tab.parentElement.parentElement.id === "tools") byId("tools").scrollTop = 0;
  tab.dispatchEvent(new Event("shown", { bubbles: true }));
}

document.addEventListener("click", ({ target }) => {
  const tab = target.closest("[role=tab]");
  const onward = byId(target.closest("[data-go]")?.dataset.go);
  if (tab ?? onward) selectTab(tab ?? onward);
  onward?.focus();
  onward?.scrollIntoView({ block: "center" });
});

document.addEventListener("keydown", (event) => {
  if (!event.target.matches("[role=tab]")) return;
  const tabs = [...event.target.parentElement.children];
  const at = tabs.indexOf(event.target);
  const to = { ArrowLeft: at - 1, ArrowRight: (at + 1) % tabs.length, Home: 0, End: -1 }[event.key];
  if (to === undefined) return;
  event.preventDefault();
  selectTab(tabs.at(to));
  tabs.at(to).focus();
});
