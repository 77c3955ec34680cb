// The user's own answers: who they are, then one question at a time.

const sitting = { ticket: null, voter: null, subject: null, busy: false, saved: 0, undone: 0, besideResult: false };

// One call at a time. If it fails, the page stays as it was, so that the same tap can be tried again.
async function callServer(values, then) {
  if (sitting.busy) return;
  sitting.busy = true;
  byId("answering").setAttribute("aria-busy", true);
  fill("problem");
  fill("status");
  try {
    const { ticket, voter, subject } = sitting;
    then(await host.callTool("answer_in_app", { ticket, ...(voter && { voter, subject }), ...values }));
  } catch (error) {
    fill("problem", error.message);
  } finally {
    sitting.busy = false;
    byId("answering").removeAttribute("aria-busy");
  }
}

// The button that was pressed is gone, so the keyboard and a screen reader go on from the new question.
function moveFocus() {
  byId("answering").querySelector("[tabindex]")?.focus();
}

// `stance` holds the winner and the words for saying whether one can live with it, where no ratings say so.
function offerToAnswer(stance) {
  sitting.besideResult = true;
  const say = (key, label) => button({}, () => sayStance({ [key]: stance.id }, stance), label);
  fill(
    "answering",
    stance && [heading(stance.question), row(say("accepts", stance.yes), say("rejects", stance.no))],
    row(button({}, () => askWho(), "Give your own answers")),
  );
}

function sayStance(values, stance, voter = sitting.voter) {
  if (!voter) return askWho((chosen) => sayStance(values, stance, chosen));
  callServer({ voter, ...(sitting.subject && { subject: sitting.subject }), ...values }, ({ turn, saved }) => {
    Object.assign(sitting, { voter: turn.voter_id, subject: turn.subject, saved: sitting.saved + saved });
    offerToAnswer(stance);
    changed(`Saved for ${turn.voter_name}.`);
  });
}

function askWho(then = (voter) => sitAs(voter, true)) {
  if (sitting.busy) return;
  sitting.voter = null;
  callServer({}, ({ voters }) => {
    if (voters?.length === 0) {
      fill("answering", heading("Who are you?"), paragraph("No real person is listed. Ask the assistant to add you."));
      return moveFocus();
    }
    let field = element("input", { "aria-label": "Your name, as it is listed", placeholder: "Your name" });
    if (voters) {
      const options = voters.map(({ id, name }) => element("option", { value: id }, `${name} (${id})`));
      field = element("select", { "aria-label": "Your name" }, element("option", { value: "" }, "Choose…"), options);
    }
    const go = () => (field.value.trim() ? then(field.value) : fill("problem", "Say who you are first."));
    const advice = quiet("If you are not listed, ask the assistant to add you.");
    fill("answering", heading("Who are you?"), row(field, button({ class: "main" }, go, "Continue")), advice);
    moveFocus();
  });
}

function sitAs(voter, focus) {
  callServer({ voter, ...(sitting.subject && { subject: sitting.subject }) }, ({ turn }) => {
    Object.assign(sitting, { voter: turn.voter_id, subject: turn.subject });
    showTurn(turn);
    if (focus) moveFocus();
  });
}

function answer(question, values) {
  callServer({ question_id: question.id, ...values }, ({ turn, saved, problems }) => {
    sitting.saved += saved;
    if (saved && question.kind === "rank") showRankingSaved(turn);
    else showTurn(turn);
    fill("problem", problems.join(" "));
    if (saved) changed("Saved.");
    moveFocus();
  });
}

function undo(id) {
  callServer({ undo: id }, ({ turn }) => {
    sitting.undone += 1;
    showTurn(turn);
    changed("Your last answer was taken back.");
    moveFocus();
  });
}

// Counts and ids only: the model gets no words of a participant's from here, and not the answers themselves.
function news() {
  const undone = sitting.undone ? ` and took back ${sitting.undone}` : "";
  return (
    `In the vetocore app, the user gave ${plural(sitting.saved, "answer")}${undone} in ${sitting.subject}, most ` +
    `recently as voter ${sitting.voter}. They are stored as a person's: do not send them again. Earlier results ` +
    "do not include them."
  );
}

function changed(message) {
  fill("status", message, sitting.besideResult && " The result above is from before your answers.");
  tellModel(news());
}

// If this fails, nothing is lost, and the user can still tell the assistant.
function tellModel(text) {
  if (!host.capabilities.updateModelContext) return;
  host.request("ui/update-model-context", { content: [{ type: "text", text }] }).catch(() => {});
}

async function tellAssistant() {
  const text = `I have answered in the app, as voter ${sitting.voter} in ${sitting.subject}. Please go on.`;
  const sent = host.request("ui/message", { role: "user", content: [{ type: "text", text }] });
  const { isError } = await sent.catch(() => ({ isError: true }));
  fill("status", isError ? "That did not work. Tell the assistant in the chat." : "The assistant has been told.");
}

function showAs(turn, body, ...buttons) {
  const name = element("strong", {}, element("bdi", {}, turn.voter_name));
  const whose = paragraph("You are answering as ", name, ` (voter ${turn.voter_id}).`);
  fill("answering", whose, body, row(...buttons, button({}, () => askWho(), "That is not me")));
}

function doneButton() {
  return sitting.saved && host.capabilities.message && button({ class: "main" }, tellAssistant, "Tell the assistant");
}

function showTurn(turn) {
  const [question] = turn.questions;
  const undoButton = turn.undo && button({}, () => undo(turn.undo), "Undo");
  if (!question) {
    const again = button({}, () => sitAs(sitting.voter, true), "Check again");
    const title = heading(turn.undo ? "Thank you" : "Nothing to answer now");
    showAs(turn, [title, paragraph(turn.message)], doneButton(), undoButton, again);
  } else if (question.kind === "rank") {
    showRanking(turn, question);
  } else {
    showAs(turn, question.kind === "rate" ? rating(turn, question) : least(question), undoButton);
  }
}

// The second click of a double click would answer the next question, unread.
function choose(question, value) {
  return (event) => event.detail < 2 && answer(question, { answer: value });
}

function rating(turn, question) {
  const total = Math.max(turn.to_rate, turn.rated + 1);
  const labels = { 1: "1, worst", 5: "5, best" };
  const buttons = ["1", "2", "3", "4", "5"].map((stars) =>
    button({ "aria-label": labels[stars] ?? stars }, choose(question, stars), stars),
  );
  return [
    heading(`How do you rate this? (${turn.rated + 1} of ${total})`),
    bar(turn.rated / total),
    quotation(question.statements[0].text),
    element("div", { class: "row ratings", role: "group", "aria-label": "Your rating" }, buttons),
    element("div", { class: "ends quiet", "aria-hidden": true }, words("Worst"), words("Best")),
  ];
}

function least(question) {
  const items = question.statements.map(({ id, text }) =>
    element("li", {}, button({ class: "choice" }, choose(question, id), words(text))),
  );
  return [heading("Which do you like LEAST?"), element("ul", {}, items)];
}

// The statements stay where they are and gain numbers, so nothing moves under a finger.
function showRanking(turn, question) {
  const order = [];
  const choices = new Map();
  const save = button({ class: "main" }, () => saveRanking(question, order));

  function redraw() {
    for (const [id, choice] of choices) {
      choice.setAttribute("aria-pressed", order.includes(id));
      choice.firstChild.textContent = order.indexOf(id) + 1 || "";
    }
    const left = choices.size - order.length;
    save.textContent = order.length && left > 1 ? `Save, with the other ${left} tied for last` : "Save ranking";
  }

  function toggle(id) {
    if (order.includes(id)) order.splice(order.indexOf(id), 1);
    else order.push(id);
    fill("problem");
    redraw();
  }

  for (const { id, text } of question.statements) {
    choices.set(id, button({ class: "choice" }, () => toggle(id), element("span", { class: "place" }), words(text)));
  }
  redraw();
  const advice = quiet("Tap one again to take it out.", turn.ranked_before && " Saving replaces your earlier ranking.");
  const list = element("ul", {}, [...choices.values()].map((choice) => element("li", {}, choice)));
  showAs(turn, [heading("Tap the statements in order, best first"), advice, list], save);
}

function saveRanking(question, order) {
  if (!order.length) return fill("problem", "Tap at least your favourite first.");
  const places = question.statements.map(({ id }) => [id, order.indexOf(id) + 1 || order.length + 1]);
  answer(question, { places: Object.fromEntries(places) });
}

function showRankingSaved(turn) {
  const again = button({}, () => sitAs(sitting.voter, true), "Rank again");
  showAs(turn, [heading("Thank you"), paragraph("Your ranking is saved.")], doneButton(), again);
}
