// Answers a poll and shows news without leaving the page. Everything here also works without script.
import { showLengths, showLocalTimes } from "./controls.js";
import { enhanceRanking } from "./ranking.js";

const NEWS_EVERY_MS = 4000;
const TAP_TIMEOUT_MS = 15000;

const form = document.getElementById("page");
// The form's children are its parts. One that the person has edited stays as it is, unless its question has lapsed.
const edited = new WeakSet();
const served = new WeakMap();
let tapping = false;
let taps = 0;

function say(text) {
  document.getElementById("live").textContent = text;
}

function adopt(part) {
  served.set(part, part.outerHTML);
  part.addEventListener("input", () => edited.add(part));
  showLocalTimes(part);
  showLengths(part);
  if (part.id === "part-ranking") enhanceRanking(part, say);
}

// Brings the form up to date with a fresh copy of the page. Returns the parts that are new.
function merge(page) {
  const fresh = page.getElementById("page");
  const old = new Map([...form.children].map((part) => [part.id, part]));
  const added = [];
  let previous = null;
  for (const part of [...fresh.children]) {
    const mine = old.get(part.id);
    old.delete(part.id);
    if (mine && (edited.has(mine) || served.get(mine) === part.outerHTML)) {
      previous = mine;
      continue;
    }
    mine?.remove();
    adopt(part);
    if (previous) previous.after(part);
    else form.prepend(part);
    added.push(part);
    previous = part;
  }
  for (const part of old.values()) {
    if (!edited.has(part) || "lapses" in part.dataset) part.remove();
  }
  form.dataset.news = fresh.dataset.news;
  document.title = page.title;
  document.getElementById("who").replaceWith(page.getElementById("who"));
  return added;
}

async function pageIn(response) {
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  // The parser runs no script, so it reads these as live elements.
  for (const fallback of page.querySelectorAll("noscript")) fallback.remove();
  for (const element of page.querySelectorAll("[autofocus]")) element.removeAttribute("autofocus");
  return page;
}

function focusStart(parts) {
  parts.map((part) => part.querySelector("[tabindex='-1']")).find(Boolean)?.focus();
}

async function tap(button) {
  const failure = document.getElementById("not-sent");
  tapping = true;
  taps += 1;
  failure.hidden = true;
  button.classList.add("sent");
  try {
    const response = await fetch(form.action, {
      method: "POST",
      headers: { "X-In-Place": "1" },
      body: new URLSearchParams([[button.name, button.value]]),
      signal: AbortSignal.timeout?.(TAP_TIMEOUT_MS),
    });
    if (response.status === 404) return location.reload();
    if (!response.ok && response.status !== 409) throw new Error(response.statusText);
    focusStart(merge(await pageIn(response)));
  } catch {
    // Sending it again is harmless, even if it did arrive.
    failure.hidden = false;
    failure.scrollIntoView({ block: "nearest" });
  } finally {
    button.classList.remove("sent");
    tapping = false;
  }
}

async function lookForNews() {
  if (!form.dataset.news || tapping || document.hidden) return;
  const tapsBefore = taps;
  const response = await fetch(form.dataset.news, { signal: AbortSignal.timeout?.(TAP_TIMEOUT_MS) });
  if (response.status !== 200) return;
  const page = await pageIn(response);
  if (taps !== tapsBefore) return;
  const added = merge(page);
  if (!added.length) return;
  say(form.dataset.updated);
  setTimeout(() => say(""), NEWS_EVERY_MS / 2);
  if (!form.contains(document.activeElement)) focusStart(added);
}

async function watch() {
  await lookForNews().catch(() => {}); // The next look may have a connection again.
  setTimeout(watch, NEWS_EVERY_MS);
}

if (form) {
  for (const part of form.children) {
    adopt(part);
    // The server shows again what it could not save.
    if ("unsaved" in part.dataset) edited.add(part);
  }
  form.addEventListener("submit", (event) => {
    if (!event.submitter || !("tap" in event.submitter.dataset)) return;
    event.preventDefault();
    if (!tapping) tap(event.submitter);
  });
  document.addEventListener("visibilitychange", () => lookForNews().catch(() => {}));
  setTimeout(watch, NEWS_EVERY_MS);
  // Otherwise a reload, even in a later round, would say again that something was saved.
  if (new URLSearchParams(location.search).has("saved")) history.replaceState(null, "", form.action);
} else {
  showLocalTimes(document);
}
