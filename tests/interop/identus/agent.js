// An Identus SDK agent without a mediator. It takes one JSON call a line on standard input, and
// answers each with one line on standard output.
//
//   node agent.js ENDPOINT RESOLVER_ENDPOINT

import { createInterface } from "node:readline";

import * as SDK from "@hyperledger/identus-sdk";
import { base58btc } from "multiformats/bases/base58";

const { DID, DIDDocument } = SDK.Domain;
const { Service, ServiceEndpoint, VerificationMethod, VerificationMethods } = DIDDocument;

const [endpoint, resolverEndpoint] = process.argv.slice(2);

// The SDK logs to the console, and standard output is for answers.
console.log = console.info = console.debug = console.error;

const anyFetch = globalThis.fetch;
globalThis.fetch = async (url, options) => {
  if (new URL(url).hostname !== "127.0.0.1") throw new Error(`${url} is not on loopback`);
  return anyFetch(url, { ...options, redirect: "error" });
};

/** Whether a row meets a selector, in as much of Mango as the SDK uses. */
function meets(row, selector = {}) {
  return Object.entries(selector).every(([name, wanted]) => {
    if (name === "$or") return wanted.some((each) => meets(row, each));
    if (name === "$and") return wanted.every((each) => meets(row, each));
    return row[name] === wanted;
  });
}

/** The SDK ships no store. */
class MemoryStore {
  #rows = [];

  async insert(table, row) {
    this.#rows.push({ table, row });
  }

  async query(table, query) {
    return this.#rows
      .filter((each) => each.table === table && meets(each.row, query?.selector))
      .map((each) => each.row);
  }
}

/**
 * Resolves a secp256k1 did:key. The SDK alone can verify no issuer of Nuncio's: it has no did:key
 * resolver, and skips the assertion keys of a did:peer.
 */
class KeyResolver {
  method = "key";

  async resolve(did) {
    const fragment = did.slice("did:key:".length);
    const key = base58btc.encode(base58btc.decode(fragment).subarray(2));
    const type = "EcdsaSecp256k1VerificationKey2019";
    const method = new VerificationMethod(`${did}#${fragment}`, did, type, undefined, key);
    return new DIDDocument(DID.from(did), [new VerificationMethods([method])]);
  }
}

const apollo = new SDK.Apollo();
const castor = new SDK.Castor(apollo, [KeyResolver], resolverEndpoint);
const pluto = new SDK.Pluto(new MemoryStore(), apollo);
// The SDK cannot resolve a did:prism of its own making if a coordinate of a key starts with a zero
// byte. The keys that it derives from this seed have none.
const seed = { value: new Uint8Array(64).fill(1) };
const agent = SDK.Agent.initialize({ apollo, castor, pluto, seed });
await agent.start();

const service = new Service("#didcomm-1", ["DIDCommMessaging"], new ServiceEndpoint(endpoint));
const did = await agent.createNewPeerDID([service], false);

const received = new Map();

function describe(message) {
  const { id, piuri: type, thid, pthid, body } = message;
  const attachments = message.attachments.map(({ format, payload }) => ({ format, payload }));
  return { id, type, thid, pthid, body, attachments, from: message.from?.toString() };
}

async function send(step) {
  const message = step.makeMessage();
  await agent.send(message);
  return describe(message);
}

const calls = {
  /** `acceptInvitation` sends the same request, but insists on a mediator. */
  async connect({ url }) {
    const invitation = await agent.parseOOBInvitation(new URL(url));
    return send(SDK.HandshakeRequest.fromOutOfBand(invitation, did));
  },

  /** Reads the message in an invitation as `acceptInvitation` does. */
  async attached({ url }) {
    const [attachment] = (await agent.parseOOBInvitation(new URL(url))).attachments;
    const message = SDK.Domain.Message.fromJson({ ...attachment.payload, to: did.toString() });
    received.set(message.id, message);
    return describe(message);
  },

  async unpack({ envelope }) {
    const message = await agent.mercury.unpackMessage(envelope);
    received.set(message.id, message);
    return describe(message);
  },

  async request({ id }) {
    const offer = SDK.OfferCredential.fromMessage(received.get(id));
    return send(await agent.prepareRequestCredentialWithIssuer(offer));
  },

  async store({ id }) {
    const issued = SDK.IssueCredential.fromMessage(received.get(id));
    await agent.processIssuedCredentialMessage(issued);
    const [credential] = await agent.verifiableCredentials();
    const { id: jwt, issuer, subject, credentialSubject: claims } = credential;
    return { jwt, issuer, subject, claims };
  },

  /** Checks a credential's signature, which the SDK does not do when it stores one. */
  async verify({ jwt, issuer }) {
    const issuerDID = DID.from(issuer);
    return { verified: await withModules(({ JWT }) => JWT.verify({ jws: jwt, issuerDID })) };
  },

  async present({ id }) {
    const request = SDK.RequestPresentation.fromMessage(received.get(id));
    const [credential] = await agent.verifiableCredentials();
    return send(await agent.createPresentationForRequestProof(request, credential));
  },

  /** `initiatePresentationRequest` sends the same request, but insists on a mediator. */
  async ask({ to, claims }) {
    const json = await withModules(({ DIF }) => DIF.createPresentationDefinition(claims));
    const holder = DID.from(to);
    const maker = new SDK.CreatePresentationRequest({});
    return send(maker.createRequest(SDK.Domain.CredentialType.JWT, json, did, holder));
  },

  async judge({ id }) {
    const presentation = SDK.Presentation.fromMessage(received.get(id));
    return { verified: await agent.handlePresentation(presentation) };
  },
};

/** Runs `action` as a task, which is how the SDK gives out its modules. */
function withModules(action) {
  return agent.runTask(
    new (class extends SDK.Utils.Task {
      run = action;
    })(),
  );
}

for await (const line of createInterface({ input: process.stdin })) {
  const { call, ...given } = JSON.parse(line);
  const answer = await calls[call](given).then(
    (result) => ({ result }),
    (error) => ({ error: `${error.stack ?? error}\n${JSON.stringify(error)}` }),
  );
  process.stdout.write(`${JSON.stringify(answer)}\n`);
}
