// Asking the server.

import { _, language } from "./words.js";

export const limits = {};

export class Fault extends Error {
  constructor(details) {
    super(details.message);
    Object.assign(this, details);
  }
}

const unreachable = () =>
  new Fault({
    message: _('Brote is not running. Start it again with "brote app". Your model is kept in this page.'),
    offline: true,
  });

let returning = null;

// Resolves once the server answers again.
export function whenBack() {
  const attempt = () =>
    fetch("/api/start").then(
      () => (returning = null),
      () => new Promise((resolve) => setTimeout(resolve, 1500)).then(attempt),
    );
  return (returning ??= attempt());
}

// `onProgress` is told the share done. Aborting `signal` stops the work on the server too.
export async function ask(task, job = {}, { signal, onProgress } = {}) {
  const body = JSON.stringify({ language, ...job });
  if (3 * body.length > limits.request_bytes && new Blob([body]).size > limits.request_bytes)
    throw new Fault({ message: _("this file is over the limit of {limit} kB.", { limit: 1000 }) });
  return answer(`/api/work/${task}`, { body, signal, headers: { "Content-Type": "application/json" } }, onProgress);
}

export async function upload(file) {
  if (file.size > limits.upload_bytes) {
    const fields = { name: file.name, limit: limits.upload_bytes / 1e6 };
    throw new Fault({
      message: _('"{name}" is over the limit of {limit} MB for the app. The command line takes larger files.', fields),
    });
  }
  return answer(`/api/files?${new URLSearchParams({ name: file.name, language })}`, { body: file });
}

async function answer(address, request, onProgress) {
  let rest = "";
  try {
    const response = await fetch(address, { method: "POST", ...request });
    if (!response.ok)
      throw new Fault({ message: _("The server refused this request ({status}).", { status: response.status }) });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      rest += part.value;
      for (let end; rest.startsWith('{"progress"') && (end = rest.indexOf("\n")) >= 0; rest = rest.slice(end + 1))
        onProgress?.(JSON.parse(rest.slice(0, end)).progress);
    }
    const reply = JSON.parse(rest);
    if (reply.error) throw new Fault(reply.error);
    return reply.result;
  } catch (error) {
    throw error instanceof Fault || request.signal?.aborted ? error : unreachable();
  }
}

export function bytesOf({ download }) {
  return Uint8Array.from(atob(download), (letter) => letter.charCodeAt(0));
}

// One request at a time, so that replies cannot arrive out of order. Of those that wait, only the newest is sent.
export class Latest {
  #running = null;
  #waiting = null;

  // A request that has run for `patience` ms gives way to the next. `listener` has started, progress, done, failed and idle.
  constructor(task, listener, patience = 0) {
    Object.assign(this, { task, listener, patience });
  }

  get busy() {
    return Boolean(this.#running);
  }

  send(job) {
    this.#waiting = job;
    const running = this.#running;
    if (!running) this.#next();
    else running.timer ??= setTimeout(() => running.control.abort(), running.since + this.patience - performance.now());
  }

  cancel() {
    this.#waiting = null;
    this.#running?.control.abort();
  }

  async #next() {
    while (this.#waiting) {
      const [job, control] = [this.#waiting, new AbortController()];
      this.#waiting = null;
      this.#running = { control, since: performance.now() };
      this.listener.started?.();
      const wanted = () => !control.signal.aborted;
      const outcome = await ask(this.task, job, { signal: control.signal, onProgress: this.listener.progress }).then(
        (result) => () => wanted() && this.listener.done(result, job),
        (error) => () => wanted() && !this.#waiting && this.listener.failed(error, job),
      );
      try {
        await outcome();
      } catch (error) {
        reportError(error);
      }
      clearTimeout(this.#running.timer);
    }
    this.#running = null;
    this.listener.idle?.();
  }
}
