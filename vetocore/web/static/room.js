// Keeps the projector's screen up to date, and shrinks it until it fits: nobody scrolls a wall.
import { showLocalTimes } from "./controls.js";

const EVERY_MS = 1000 * document.body.dataset.seconds;
const SMALLEST_SCALE = 0.4;
let served = document.querySelector("main").outerHTML;

function fit() {
  const root = document.documentElement;
  for (let scale = 1; scale >= SMALLEST_SCALE; scale -= 0.04) {
    root.style.setProperty("--scale", scale);
    if (innerHeight > innerWidth || root.scrollHeight <= innerHeight) return;
  }
}

function show(main) {
  showLocalTimes(main);
  fit();
}

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout?.(5 * EVERY_MS) });
  if (response.status === 404) return location.reload(); // The link was replaced.
  if (!response.ok) throw new Error(response.statusText);
  const main = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
  if (main.outerHTML === served) return;
  served = main.outerHTML;
  document.querySelector("main").replaceWith(main);
  show(main);
}

async function watch() {
  const isOffline = await refresh().then(() => false, () => true);
  document.getElementById("offline").hidden = !isOffline;
  setTimeout(watch, EVERY_MS);
}

show(document.querySelector("main"));
addEventListener("resize", fit);
setTimeout(watch, EVERY_MS);
