// The tokens that this tab holds, and calls to the API with them.
// `byId`, `make` and `whole` come from the report's page.js. All text goes in as text nodes.

const STORED = "vnclear.tokens";

export class Refused extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
    // After these, what was asked for may have been done.
    this.isInDoubt = !status || status >= 500;
  }
}

export const session = {
  // By member id: its token, name and BIC.
  members: new Map(),
  operator: "",
  // The token that can only move the clock.
  clock: "",
  // The id of the member that the page shows. The operator may look at one without its token.
  viewing: "",
  // What the page last read.
  status: null,
  figures: null,
  journal: null,
  market: null,
  // Set by main.js: reads everything again.
  refresh: async () => {},
};

async function call(token, path, body, key) {
  const isText = typeof body === "string";
  const request = { headers: { Authorization: `Bearer ${token}` } };
  if (body !== undefined) {
    Object.assign(request, { method: "POST", body: isText ? body : JSON.stringify(body) });
    request.headers["Content-Type"] = isText ? "text/plain" : "application/json";
  }
  if (key) request.headers["Idempotency-Key"] = key;
  let response, text;
  try {
    response = await fetch(`api/${path}`, request);
    text = await response.text();
  } catch {
    throw new Refused(0, say("The sandbox does not answer."));
  }
  const content = response.headers.get("Content-Type") === "application/json" ? JSON.parse(text) : text;
  if (!response.ok) throw new Refused(response.status, content.error ?? text);
  return content;
}

// Unlike `randomUUID`, this also works on a page without TLS.
export const randomText = () => Array.from(crypto.getRandomValues(new Uint8Array(20)), (byte) => byte.toString(16).padStart(2, "0")).join("");

// By request: the key of each whose outcome is not known, so that asking again does nothing twice.
const inDoubt = new Map();
// Calls that set the clock or a stand-in are safe to repeat, and an old key would make a later one do nothing.
const ONLY_SETS = /^clock\/|(^|\/)away$/;

/** Makes a call that changes something. If its answer is lost, it asks once more by itself. */
async function act(token, path, body) {
  const request = JSON.stringify([token, path, body]), key = inDoubt.get(request) ?? randomText();
  // A restore that follows another action is a new one, and no retry.
  for (const each of inDoubt.keys()) {
    if (each === request || JSON.parse(each)[1] === "snapshots/restore") inDoubt.delete(each);
  }
  for (let isLast = false; ; isLast = true) {
    try {
      return await call(token, path, body, key);
    } catch (error) {
      // Being told to wait says nothing of an earlier try.
      if ((error.isInDoubt || error.status === 429) && !ONLY_SETS.test(path)) inDoubt.set(request, key);
      if (isLast || !error.isInDoubt) throw error;
      await new Promise((resolve) => setTimeout(resolve, 300));
      inDoubt.delete(request);
    }
  }
}

const memberToken = () => session.members.get(session.viewing)?.token;
export const isMember = () => session.members.has(session.viewing);
export const mayMoveClock = () => Boolean(session.operator || session.clock);
export const asMember = (path, body) => call(memberToken(), path, body);
export const asOperator = (path) => call(session.operator, path);
export const asEither = (path) => call(memberToken() || session.operator || session.clock, path);
export const actAsMember = (path, body) => act(memberToken(), path, body);
export const actAsOperator = (path, body) => act(session.operator, path, body);
export const moveClock = (path, body) => act(session.operator || session.clock, path, body);

export const storedTokens = () => JSON.parse(sessionStorage.getItem(STORED) ?? "[]");
export const storeTokens = (tokens) => sessionStorage.setItem(STORED, JSON.stringify([...new Set(tokens)]));

/** Finds out whose a token is, and holds it. Returns false if it is nobody's. */
export async function hold(token) {
  if (!/^[!-~]+$/.test(token)) return false;
  try {
    const { holder, member, name, bic } = await call(token, "status");
    if (member) session.members.set(member, { token, name, bic });
    else session[holder] = token;
    if (member && !isMember()) session.viewing = member;
    return true;
  } catch (error) {
    if (error.status === 401) return false;
    throw error;
  }
}
