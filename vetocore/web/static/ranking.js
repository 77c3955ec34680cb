// Ranking by tapping into order, or dragging. The form's number fields stay, hidden, and hold the result.

const SCROLL_MARGIN = 70;
const DOUBLE_TAP_MS = 300;

export function enhanceRanking(part, say) {
  const template = part.querySelector("template");
  const words = template.dataset;
  const list = part.querySelector(".order");
  const items = [...part.querySelectorAll(".choice")].map(makeItem);
  // Best first. An item that is `tied` shares the place of the one above it.
  const placed = savedOrder();
  let open = null;

  function makeItem(choice) {
    const row = template.content.firstElementChild.cloneNode(true);
    const item = { row, field: choice.querySelector("input"), button: row.querySelector(".item"), tied: false };
    row.querySelector(".text").textContent = choice.querySelector("label").textContent;
    item.button.addEventListener("click", (event) => tapped(item, event));
    for (const tool of row.querySelectorAll("[data-tool]")) {
      tool.addEventListener("click", () => useTool(item, tool));
    }
    row.querySelector(".grip").addEventListener("pointerdown", (event) => drag(item, event));
    return item;
  }

  function savedOrder() {
    const place = (item) => Number(item.field.value);
    const order = items.filter(place).sort((a, b) => place(a) - place(b));
    order.forEach((item, k) => (item.tied = k > 0 && place(item) === place(order[k - 1])));
    // A tie for last is what leaving the rest means, so the person can go on from there.
    const lastTier = order.findLastIndex((item) => !item.tied);
    if (order.length === items.length && lastTier > 0 && lastTier < order.length - 1) order.length = lastTier;
    return order;
  }

  function unplaced() {
    return items.filter((item) => !placed.includes(item));
  }

  function draw() {
    let place = 0;
    [...placed, ...unplaced()].forEach((item, k) => {
      const { row, button } = item;
      const isPlaced = k < placed.length;
      item.tied &&= isPlaced && k > 0;
      if (!item.tied) place += 1;
      item.place = isPlaced ? place : "";
      if (list.children[k] !== row) list.insertBefore(row, list.children[k] ?? null);
      row.classList.toggle("placed", isPlaced);
      row.querySelector(".badge").textContent = item.place;
      row.querySelector(".unseen").textContent = describe(item);
      row.querySelector(".tools").hidden = item !== open;
      if (isPlaced) button.setAttribute("aria-expanded", item === open);
      else button.removeAttribute("aria-expanded");
      const tool = (name) => row.querySelector(`[data-tool=${name}]`);
      tool("up").setAttribute("aria-disabled", k === 0);
      tool("down").setAttribute("aria-disabled", k === placed.length - 1);
      tool("tie").setAttribute("aria-disabled", k === 0);
      tool("tie").setAttribute("aria-pressed", item.tied);
    });
  }

  function describe(item) {
    return item.place ? words.place.replace("{place}", item.place) : words.unplaced;
  }

  function changed(item) {
    draw();
    for (const each of items) each.field.value = each.place;
    part.dispatchEvent(new Event("input"));
    say(`${describe(item)} ${item.row.querySelector(".text").textContent}`);
  }

  function takeOut(item) {
    const k = placed.indexOf(item);
    // Those tied with it must not become tied with the place above.
    if (!item.tied && placed[k + 1]) placed[k + 1].tied = false;
    item.tied = false;
    placed.splice(k, 1);
  }

  function move(item, to) {
    takeOut(item);
    item.tied = Boolean(placed[to]?.tied); // In the middle of a tie, it joins it.
    placed.splice(to, 0, item);
  }

  function tapped(item, event) {
    // By the second half of a double tap, another statement may be under the finger.
    if (event.detail) list.animate({ pointerEvents: ["none", "none"] }, DOUBLE_TAP_MS);
    if (placed.includes(item)) {
      open = open === item ? null : item;
      draw();
      return;
    }
    placed.push(item);
    open = null;
    changed(item);
    // The keyboard goes on from the first statement left. A finger stays where it is.
    (unplaced()[0] ?? item).button.focus({ preventScroll: event.detail > 0 });
  }

  function useTool(item, tool) {
    if (tool.getAttribute("aria-disabled") === "true") return;
    const name = tool.dataset.tool;
    if (name === "up") move(item, placed.indexOf(item) - 1);
    if (name === "down") move(item, placed.indexOf(item) + 1);
    if (name === "tie") item.tied = !item.tied;
    if (name === "remove") {
      takeOut(item);
      open = null;
    }
    changed(item);
    (open ? tool : item.button).focus();
  }

  function drag(item, start) {
    start.preventDefault();
    const ended = new AbortController();
    const until = { signal: ended.signal };
    // The list holds the pointer, since a row loses it when it is moved.
    list.setPointerCapture(start.pointerId);
    item.row.classList.add("dragged");
    list.addEventListener("pointermove", ({ clientY }) => {
      if (clientY < SCROLL_MARGIN) scrollBy(0, -12);
      if (clientY > innerHeight - SCROLL_MARGIN) scrollBy(0, 12);
      const to = placed.filter((other) => other !== item && middle(other.row) < clientY).length;
      if (to === placed.indexOf(item)) return;
      move(item, to);
      changed(item);
    }, until);
    for (const type of ["pointerup", "pointercancel"]) {
      list.addEventListener(type, () => {
        item.row.classList.remove("dragged");
        ended.abort();
      }, until);
    }
  }

  draw();
  part.querySelector(".by-number").hidden = true;
  part.querySelector(".by-tapping").hidden = false;
}

function middle(element) {
  const box = element.getBoundingClientRect();
  return box.top + box.height / 2;
}
