// The binary as a child process, and the records that tests start from.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as pause } from "node:timers/promises";

export const TOKEN = "the-admin-token";

/** Waits for `probe` to give something true. The limit only keeps a broken test from hanging. */
export async function until(what, probe) {
  for (const end = Date.now() + 60_000; Date.now() < end; await pause(25)) {
    const found = await probe();
    if (found) return found;
  }
  throw new Error(`never happened: ${what}`);
}

/** Starts an agent that ends with the test `t`. */
export async function startAgent(t, label) {
  const dir = await mkdtemp(join(tmpdir(), "nuncio-browser-"));
  let child;
  const agent = {
    url: "http://127.0.0.1:0",
    publicUrl: "http://127.0.0.1:0",
    async start() {
      const ports = ["--listen", agent.publicUrl.slice(7), "--admin-listen", agent.url.slice(7)];
      const env = { NUNCIO_ADMIN_TOKEN: TOKEN, NUNCIO_LABEL: label, NUNCIO_LOG_LEVEL: "warn" };
      child = spawn(process.env.NUNCIO_BIN, ["serve", "--data-dir", dir, ...ports], {
        env,
        stdio: ["ignore", "pipe", "inherit"],
      });
      let banner = "";
      child.stdout.on("data", (chunk) => (banner += chunk));
      [, agent.publicUrl, agent.url] = await until("a start", () =>
        /DIDComm +(\S+).*Admin +(http\S+)\n/s.exec(banner),
      );
    },
    async stop() {
      if (child.kill("SIGKILL")) await once(child, "exit");
    },
    async call(method, path, body) {
      const headers = { authorization: `Bearer ${TOKEN}` };
      const response = await fetch(agent.url + path, {
        method,
        headers,
        body: JSON.stringify(body),
      });
      if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
      return response.status === 204 ? null : response.json();
    },
    async list(path, filter = "") {
      return Object.values(
        await agent.call("GET", `${path}?filter=${encodeURIComponent(filter)}`),
      )[0];
    },
    /** The newest item that passes `filter`, once there is one. */
    find: (path, filter) =>
      until(`${path} with ${filter}`, async () => (await agent.list(path, filter)).at(-1)),
  };
  t.after(() => agent.stop().then(() => rm(dir, { recursive: true })));
  await agent.start();
  return agent;
}

/** Stores one of the example definitions, with `changes`. */
export async function define(agent, name, policy, changes) {
  const file = JSON.parse(
    await readFile(new URL(`../../config/definitions/${name}.json`, import.meta.url)),
  );
  await agent.call("PUT", "/v1/presentations/definitions", {
    presentation_definition: { ...file.presentation_definition, ...changes },
    policy,
  });
}

export async function newDid(agent, method = "key") {
  return (await agent.call("POST", "/v1/dids", { method })).did;
}

/** Has `issuer` sign `claims` as `issuerDid`, and gives them to `holder`. */
export async function hold(holder, issuer, issuerDid, claims, type = "IdentityCredential") {
  const credential = {
    type: ["VerifiableCredential", type],
    issuer: issuerDid,
    credentialSubject: { id: await newDid(holder), ...claims },
  };
  const issued = await issuer.call("POST", "/v1/credentials/issue", {
    credential,
    format: "jwt_vc",
  });
  return holder.call("POST", "/v1/credentials", { credential: issued.credential });
}

/** Has `holder` scan `link`, and returns the exchange in which it is asked. */
export async function scan(holder, link) {
  const { id } = await holder.call("POST", "/v1/connections", { url: link });
  return holder.find("/v1/exchanges", `connection_id=${id} awaiting:operator`);
}

/** Has `holder` scan `link` and present, and returns its exchange once the verifier has answered. */
export async function present(holder, link, held) {
  const { id } = await scan(holder, link);
  await holder.call("POST", `/v1/exchanges/${id}/accept`, { credentialIds: held && [held.id] });
  return holder.find("/v1/exchanges", `id=${id} state!=presentation-sent`);
}

export async function invite(agent, options) {
  return (await agent.call("POST", "/v1/invitations", options)).shortUrl;
}

/** Starts a loopback server that ends with the test `t`, and returns its URL. */
export async function startServer(t, handler) {
  const server = createServer(handler);
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A loopback server that answers `status`, and keeps the calls that it answered with 200. */
export async function startReceiver(t, status = 200) {
  const receiver = { status, calls: [] };
  receiver.url = await startServer(t, async (request, response) => {
    const call = { headers: request.headers, body: await text(request) };
    if (receiver.status === 200) receiver.calls.push(call);
    response.writeHead(receiver.status).end();
  });
  return receiver;
}
