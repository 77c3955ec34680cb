// The app's side of MCP Apps: JSON-RPC with the host, over postMessage.

const host = {
  capabilities: {},
  // Notifications from the host, by method.
  on: {},
  waiting: new Map(),
  lastId: 0,

  send(message) {
    parent.postMessage({ jsonrpc: "2.0", ...message }, "*");
  },

  request(method, params) {
    const id = ++this.lastId;
    this.send({ id, method, params });
    return new Promise((resolve, reject) => this.waiting.set(id, { resolve, reject }));
  },

  async replyTo(name, values) {
    const reply = await this.request("tools/call", { name, arguments: values });
    if (reply.isError) throw new Error(reply.content[0].text);
    return reply;
  },

  async callTool(name, values) {
    return (await this.replyTo(name, values)).structuredContent;
  },

  receive({ id, method, params, result, error }) {
    if (!method) {
      const call = this.waiting.get(id);
      this.waiting.delete(id);
      if (error) call?.reject(new Error(error.message));
      else call?.resolve(result);
    } else if (id === undefined) {
      this.on[method]?.(params ?? {});
    } else if (method === "ping" || method === "ui/resource-teardown") {
      this.send({ id, result: {} });
    } else {
      this.send({ id, error: { code: -32601, message: "Method not found" } });
    }
  },

  async connect() {
    addEventListener("message", (event) => {
      if (event.source === parent && event.data?.jsonrpc === "2.0") this.receive(event.data);
    });
    this.on["ui/notifications/host-context-changed"] = followTheme;
    const { hostCapabilities, hostContext } = await this.request("ui/initialize", {
      appInfo: { name: "vetocore", version: "{version}" },
      appCapabilities: { availableDisplayModes: ["inline"] },
      protocolVersion: "2026-01-26",
    });
    this.capabilities = hostCapabilities ?? {};
    followTheme(hostContext ?? {});
    this.send({ method: "ui/notifications/initialized", params: {} });
    new ResizeObserver(() => {
      const height = Math.ceil(document.body.getBoundingClientRect().height);
      this.send({ method: "ui/notifications/size-changed", params: { height } });
    }).observe(document.body);
  },
};

function followTheme({ theme, styles }) {
  const { style } = document.documentElement;
  if (theme) style.colorScheme = theme;
  for (const [name, value] of Object.entries(styles?.variables ?? {})) {
    if (value) style.setProperty(name, value);
  }
}
