let toolInput = {};

host.on["ui/notifications/tool-input"] = (params) => (toolInput = params.arguments ?? {});
host.on["ui/notifications/tool-cancelled"] = () => fill("result", quiet("This was cancelled."));
host.on["ui/notifications/tool-result"] = (reply) => show(reply).catch((error) => fill("problem", error.message));

async function show(reply) {
  fill("answering");
  if (reply.isError) return fill("result", heading("No result"), quiet(reply.content[0].text));
  const view = reply._meta?.["vetocore/view"];
  const canAnswer = view && host.capabilities.serverTools;
  if (view) fill("topic", view.topic);
  Object.assign(sitting, { ticket: view?.ticket, subject: view?.subject, voter: null });

  if (view?.voter || toolInput.ask_user) {
    if (!canAnswer) return fill("result", caution("This chat cannot take answers here. Ask the assistant for a link."));
    fill("result");
    return sitAs(view.voter, false);
  }

  let result = resultIn(reply);
  showResult(result, toolInput);
  while (result.job_status === "running" && host.capabilities.serverTools) {
    // Only looking: to wait for a job would resume an interrupted one, and spend money, whenever an old chat is opened.
    await new Promise((resolve) => setTimeout(resolve, 2000));
    result = resultIn(await host.replyTo("manage_job", { job_id: result.job_id, action: "status" }));
    if (result.job_status !== "running") showResult(result, toolInput);
  }
  if (canAnswer) offerToAnswer();
}

// Where a camp is too small to show, the server sends the camps with those few counted in.
function resultIn(reply) {
  const result = reply.structuredContent ?? JSON.parse(reply.content[0].text);
  const groups = reply._meta?.["vetocore/view"]?.groups;
  return groups ? { ...result, groups, unplaced: 0 } : result;
}

host.connect();
