// A tool's result. Every claim about it is in the server's own words.

// Filled in by the server. Fewer people than this could be told apart.
const SMALLEST_CAMP = {smallest_camp};

function showResult(result, input) {
  const statement = result.winner ?? result.statement;
  const estimated = statement?.support_estimate !== undefined;
  const inCamps = camps(result, estimated);
  fill(
    "result",
    heading(titleOf(result, input)),
    statement && quotation(statement.text),
    cautions(result),
    inCamps,
    inCamps.length && heading("In plain words"),
    paragraph(summaryOf(result, statement)),
    shortlist(result, statement, estimated),
    result.guarantee && [heading("How sure it is"), paragraph(result.guarantee)],
    result.covers && [heading("Who answered"), paragraph(result.covers)],
    result.change && [heading("Since the last round"), paragraph(result.change)],
    result.notes?.length &&
      element("details", {}, element("summary", {}, "Notes"), result.notes.map((note) => quiet(note))),
  );
}

function titleOf(result, input) {
  if (result.statement) return "About this statement";
  if (result.job_status === "running") return "Still working";
  if (!result.winner) return "No winner yet";
  if (result.poll_id && result.status !== "closed") return "Leading so far";
  return input.preview ? "A preview, not announced" : "The chosen statement";
}

function summaryOf(result, statement) {
  if (result.query_id) return `${plural(result.questions_answered, "question")} answered so far.`;
  if (result.status === "needs_input") return "It needs voters, statements and their preferences.";
  if (result.job_status === "running") return "The result will appear here.";
  if (!result.summary) return result.message ?? "The assistant has the details.";
  // The statement stands above, so the summary need not open with it.
  for (const opening of ["The chosen statement is", "The statement is"]) {
    for (const end of ["” ", ".” ", "”. "]) {
      const repeated = `${opening} “${statement?.text}${end}`;
      if (result.summary.startsWith(repeated)) return result.summary.slice(repeated.length);
    }
  }
  return result.summary;
}

function cautions(result) {
  const found = [];
  if (result.simulated) found.push(["Simulated.", "Some or all of these voters or answers are made up."]);
  if (result.up_to_date === false) found.push(["Out of date.", "The group or its answers have changed since."]);
  if (result.refuted) found.push(["In doubt.", result.refuted.sentence]);
  if (result.warning) found.push(["Take care.", result.warning]);
  if (result.similar?.length) {
    const count = plural(result.similar.flat().length, "statement");
    let text = `${count} look like repeats of one another, which gives their view extra weight.`;
    if (result.winner_if_merged) text += " Counted once, they would change the result.";
    found.push(["Copies.", text]);
  }
  return found.map(([lead, text]) => caution(element("strong", {}, lead), " ", text));
}

function camps({ groups = [], unplaced = 0 }, estimated) {
  // Leaving out only the small camp would not do: the whole group's figures, less the others', would give its own.
  // So unless the server sent anonymous camps, none are drawn.
  const tooFew = groups.some((group) => group.too_small_to_show) || (unplaced > 0 && unplaced < SMALLEST_CAMP);
  if (groups.length < 2 || tooFew) return [];
  const items = groups.map((group) => {
    const name = paragraph(element("strong", {}, group.name), ` · ${plural(group.people, "voter")}`);
    const own = group.sets_it_apart[0];
    return element(
      "li",
      {},
      element("div", { class: "ends" }, name, paragraph(percent(group.support))),
      bar(group.support),
      own && quiet("More than the others, they like: ", element("bdi", {}, own.text)),
    );
  });
  const scale = `The statement's ${estimated ? "estimated " : ""}average place, from last (0%) to first (100%).`;
  return [heading("The camps"), quiet(scale), element("ul", {}, items)];
}

function shortlist(result, statement, estimated) {
  const others = (result.shortlist ?? []).filter((item) => item.id !== statement?.id);
  if (!others.length) return [];
  const items = others.map((item) => {
    const sure = item.proved ? "Proved that it cannot be blocked" : "Estimated, not proved, to be unblocked";
    const place = `${estimated ? "estimated " : ""}average place ${percent(item.support)}`;
    let detail = `${sure} · ${place}`;
    if (item.agreed !== undefined) detail = `${percent(item.agreed)} agreed, in the camp where fewest did`;
    return element("li", {}, element("p", { dir: "auto" }, item.text), quiet(detail));
  });
  return [heading("Also on the short list"), element("ul", {}, items)];
}
