// Small helps that any page can use: local times, copy buttons, and a count of what is typed.
const COPIED_MS = 2000;

export function showLocalTimes(root) {
  for (const time of root.querySelectorAll("time")) {
    const style = { dateStyle: "medium", timeStyle: "short" };
    time.textContent = new Date(time.dateTime).toLocaleString(document.documentElement.lang, style);
  }
}

// Counts characters as the server does. The field takes more, so that pasting never cuts a text short in silence.
export function showLengths(root) {
  for (const output of root.querySelectorAll("[data-length-of]")) {
    const length = [...root.querySelector(`#${output.dataset.lengthOf}`).value.trim()].length;
    const isTooLong = length > Number(output.dataset.most);
    output.textContent = output.dataset[isTooLong ? "tooLong" : "fits"].replace("{length}", length);
    output.classList.toggle("notice", isTooLong);
  }
}

async function copy(button) {
  const source = document.getElementById(button.dataset.copy);
  getSelection().selectAllChildren(source);
  // Browsers offer the clipboard only to https, which a link on the local network is not.
  if (navigator.clipboard) await navigator.clipboard.writeText(source.textContent);
  else if (!document.execCommand("copy")) return;
  button.dataset.label ??= button.textContent;
  button.textContent = button.dataset.copied;
  setTimeout(() => (button.textContent = button.dataset.label), COPIED_MS);
}

document.documentElement.classList.add("scripted");
document.addEventListener("input", () => showLengths(document));
document.addEventListener("click", (event) => {
  // If copying is refused, the address stays selected.
  if (event.target.dataset?.copy) copy(event.target).catch(() => {});
});
for (const zones of document.querySelectorAll("[data-zones]")) {
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (!zones.value && [...zones.options].some((option) => option.value === own)) zones.value = own;
}
