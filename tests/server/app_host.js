// A chat's host, as far as apps go: the reference bridge and the TypeScript client. .ci/app-host bundles it.

import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import {
  AppBridge,
  PostMessageTransport,
  RESOURCE_MIME_TYPE,
  getToolUiResourceUri,
} from "@modelcontextprotocol/ext-apps/app-bridge";

// An app that declares no domains may load nothing from outside.
const POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'";
const info = { name: "test-host", version: "1" };
const extensions = { "io.modelcontextprotocol/ui": { mimeTypes: [RESOURCE_MIME_TYPE] } };
const client = new Client(info, { capabilities: { extensions } });
const connected = client.connect(new StreamableHTTPClientTransport(new URL("/mcp", location.href)));

// Call a tool as the model would, and show its app. `told` collects what the app says to the model.
window.show = async (name, values) => {
  await connected;
  const { tools } = await client.listTools();
  const { contents } = await client.readResource({ uri: getToolUiResourceUri(tools.find((t) => t.name === name)) });
  if (contents[0].mimeType !== RESOURCE_MIME_TYPE) throw new Error("Not an app");

  await window.bridge?.teardownResource({});
  await window.bridge?.close();
  const frame = document.createElement("iframe");
  frame.sandbox = "allow-scripts";
  frame.style = "width: 100%; border: 0; display: block";
  document.body.replaceChildren(frame);

  const capabilities = { serverTools: {}, updateModelContext: { text: {} }, message: { text: {} } };
  const bridge = new AppBridge(client, info, capabilities, { hostContext: { theme: "light" } });
  Object.assign(window, { bridge, told: [] });
  bridge.onupdatemodelcontext = bridge.onmessage = async ({ content }) => (told.push(content[0].text), {});
  bridge.onsizechange = ({ height }) => (frame.style.height = `${height}px`);
  const initialized = new Promise((resolve) => (bridge.oninitialized = resolve));
  await bridge.connect(new PostMessageTransport(frame.contentWindow, frame.contentWindow));
  frame.srcdoc = contents[0].text.replace("<head>", `<head><meta http-equiv="Content-Security-Policy" content="${POLICY}">`);
  await initialized;

  // `drops` is "handed" for a host that drops `_meta` from the result it hands over, and "all" for one that always does.
  if (window.drops === "all") {
    bridge.oncalltool = async (params) => ({ ...(await client.callTool(params)), _meta: undefined });
  }
  await bridge.sendToolInput({ arguments: values });
  const result = await client.callTool({ name, arguments: values });
  await bridge.sendToolResult(window.drops ? { ...result, _meta: undefined } : result);
  return result.structuredContent;
};
