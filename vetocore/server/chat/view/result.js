// A tool's result. Every word about it is the server's, from the card that the pages and the report also draw.

function showResult(result, view) {
  const card = view?.card;
  byId("result").lang = view?.language ?? "en";
  byId("result").dir = view?.direction ?? "ltr";
  if (!card) return fill("result", heading(titleOf(result)), paragraph(summaryOf(result)));
  fill(
    "result",
    element("div", { class: `verdict ${card.verdict}` }, heading(card.headline), paragraph(card.next_step)),
    card.alerts.map((alert) => caution(alert)),
    result.refuted && caution(result.refuted.sentence),
    card.winner && [quotation(card.winner.text), bars(card.winner), legend(card)],
    card.bridge && bridge(card.bridge),
    quiet(card.turnout),
    card.others.length && folded(card.others_title, card.others.map(entry), quiet(card.more_others)),
    card.method.length && folded(card.method_title, card.method.map((text) => quiet(text))),
  );
}

function titleOf(result) {
  if (result.job_status === "running") return "Still working";
  return result.headline ?? (result.statement ? "About this statement" : "No winner yet");
}

function summaryOf(result) {
  if (result.query_id) return `${plural(result.questions_answered, "question")} answered so far.`;
  if (result.status === "needs_input") return "It needs voters, statements and their preferences.";
  if (result.job_status === "running") return "The result will appear here.";
  return result.summary ?? result.message ?? "The assistant has the details.";
}

function bars({ bars }) {
  const cells = bars.map(({ name, figure, description, segments }) => {
    const track = element("div", { class: "bar", role: "img", "aria-label": description }, segments.map(segment));
    return [element("span", {}, name), track, element("span", {}, figure)];
  });
  return element("div", { class: "bars" }, cells.flat());
}

function segment({ kind, length }) {
  const node = element("div", { class: kind });
  node.style.width = `${length * 100}%`;
  return node;
}

function legend(card) {
  const keys = card.legend.map(([kind, meaning]) => element("span", {}, element("i", { class: kind }), meaning));
  return element("p", { class: "quiet legend" }, keys);
}

function bridge({ title, entry, passed_over }) {
  return [heading(title), quotation(entry.text), bars(entry), quiet(passed_over)];
}

function entry(statement) {
  return element("div", { class: "entry" }, quiet(statement.tags.join(" · ")), words(statement.text), bars(statement));
}

function folded(title, ...children) {
  return element("details", {}, element("summary", {}, title), ...children);
}
