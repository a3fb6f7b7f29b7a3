// Talks to the server, which may go away and come back.

import { byId, showAll } from "./page.js";

// A proxy answers with one of these while the server behind it is down.
const GATEWAY_FAILURES = [502, 504];

export class Away extends Error {}

async function post(route, body, signal) {
  let response;
  try {
    response = await fetch(route, { method: "POST", body, signal });
  } catch (error) {
    throw signal?.aborted ? error : new Away();
  }
  if (GATEWAY_FAILURES.includes(response.status)) throw new Away();
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export async function change(request) {
  const response = await post("change", JSON.stringify(request));
  return response.json().catch(() => Promise.reject(new Away()));
}

async function* messagesIn(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const lines = chunk.value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
}

// One kind of slow work, with its progress bar, its Stop button and its errors.
export class Task {
  #controller = null;

  constructor(name) {
    this.bar = byId(`${name}-job`);
    this.errors = byId(`${name}-errors`);
    this.bar?.querySelector("button").addEventListener("click", () => this.stop());
  }

  get isRunning() {
    return this.#controller !== null;
  }

  // Closing the connection is what stops the worker.
  stop() {
    this.#controller?.abort();
  }

  // Gives the result, or null after an error or a stop. A quiet task shows only real progress.
  async run(job, order, { file = "", quiet = false } = {}) {
    this.stop();
    const controller = (this.#controller = new AbortController());
    this.#show(quiet ? null : { task: "Working" });
    let errors = [];
    try {
      const body = new Blob([JSON.stringify(order), "\n", file]);
      let result;
      for await (const message of messagesIn(await post(`job/${job}`, body, controller.signal))) {
        result = message.result;
        if (message.progress) this.#show(message.progress);
      }
      if (!result) throw new Away();
      errors = result.errors ?? [];
      return result.errors ? null : result;
    } catch (error) {
      const isAway = error instanceof Away || error instanceof TypeError;
      if (isAway) document.dispatchEvent(new Event("away"));
      if (!controller.signal.aborted) errors = [isAway ? "The server did not answer." : error.message];
      return null;
    } finally {
      if (this.#controller === controller) {
        this.#controller = null;
        this.#show(null);
        this.report(errors);
      }
    }
  }

  report(errors) {
    showAll(this.errors, "error", errors);
  }

  #show(progress) {
    if (!this.bar) return;
    this.bar.hidden = !progress;
    const bar = this.bar.querySelector("progress");
    if (progress?.share === undefined) bar.removeAttribute("value");
    else bar.value = progress.share;
    this.bar.querySelector(".task").textContent = progress?.task ?? "";
  }
}
