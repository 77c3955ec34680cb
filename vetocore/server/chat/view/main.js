const VIEW = "vetocore/view";
let toolInput = {};

host.on["ui/notifications/tool-input"] = (params) => (toolInput = params.arguments ?? {});
host.on["ui/notifications/tool-cancelled"] = () => fill("result", quiet("This was cancelled."));
host.on["ui/notifications/tool-result"] = (reply) => show(reply).catch((error) => fill("problem", error.message));

async function show(reply) {
  fill("answering");
  if (reply.isError) return fill("result", heading("No result"), quiet(reply.content[0].text));
  let view = reply._meta?.[VIEW] ?? (await viewFromServer(reply));
  const canAnswer = view && host.capabilities.serverTools;
  if (view) fill("topic", view.topic);
  Object.assign(sitting, { ticket: view?.ticket, subject: view?.subject, voter: null });

  if (view?.voter || toolInput.ask_user) {
    if (!canAnswer) return cannotAnswer();
    fill("result");
    return sitAs(view.voter, false);
  }

  let result = resultIn(reply);
  showResult(result, view);
  while (result.job_status === "running" && host.capabilities.serverTools) {
    // Only looking: to wait for a job would resume an interrupted one, and spend money, whenever an old chat is opened.
    await new Promise((resolve) => setTimeout(resolve, 2000));
    const later = await host.replyTo("manage_job", { job_id: result.job_id, action: "status" });
    result = resultIn(later);
    if (result.job_status === "running") continue;
    view = later._meta?.[VIEW] ?? view;
    showResult(result, view);
  }
  if (canAnswer) offerToAnswer(view.stance);
}

// Some hosts drop `_meta` from the result that they hand to an app, but keep it in the reply to the app's own call.
async function viewFromServer(reply) {
  if (!host.capabilities.serverTools) return undefined;
  const shown = { ...toolInput, ...resultIn(reply) };
  const opened = await host.replyTo("open_in_app", { shown }).catch(() => ({}));
  return opened._meta?.[VIEW];
}

// The model was told to wait for the user, so it must learn that they cannot answer.
function cannotAnswer() {
  fill("result", caution("This chat cannot take answers here. Ask the assistant for a link."));
  tellModel("The vetocore app cannot take answers in this chat. Give the user a link, or ask them yourself.");
}

function resultIn(reply) {
  return reply.structuredContent ?? JSON.parse(reply.content[0].text);
}

host.connect();
