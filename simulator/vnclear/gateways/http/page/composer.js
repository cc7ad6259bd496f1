// Writes a message from a template, checks it as it is edited, and sends it.
import { actAsMember, asMember, isMember, session } from "./session.js";
import { told } from "./language.js";
import { busy, changed, checkPrice, failure, keyField, markKey, plainNumbers, showPanel, tell, whenChanged } from "./parts.js";
import { showLatest } from "./messages.js";

const SOH = "\x01", RECEIVERS = { BANKVNVX: say("the bank"), VSDSVN06: "VSD", HNXXVNVX: "HNX" };
const NUMBERS = ["amount", "quantity", "units", "price", "held", "acquired", "paid"];
const editor = byId("text"), keys = byId("keys"), choice = byId("template");
let templates = [];
// The keys that the user has set. The others follow the market.
let given = {};
// Once the text is edited by hand, it no longer follows the market, and a key changes only its own lines.
let edited = false;
// The text as the keys last made it.
let filled = "";
// Whether the text has been sent, and no answer has yet said if it arrived.
let inDoubt = false;
// The latest filling, which resolves to whether the keys made a message.
let filling = Promise.resolve(true), turn = 0, checkTimer;

export const hasEdits = () => edited;
const isFix = () => editor.value.trimStart().startsWith("8=FIX");

/** The editor shows FIX with a field on each line. */
function fixFields() {
  const fields = editor.value.trim().split(/[\x01|]\n?|\n/).filter(Boolean);
  if (!byId("reframe").checked) return fields;
  const bytes = (some) => new TextEncoder().encode(some.map((field) => field + SOH).join(""));
  const body = fields.slice(1).filter((field) => !/^(9|10)=/.test(field));
  const framed = [fields[0], `9=${bytes(body).length}`, ...body];
  const sum = bytes(framed).reduce((total, byte) => total + byte, 0) % 256;
  return [...framed, `10=${String(sum).padStart(3, "0")}`];
}

const onTheWire = () => (isFix() ? fixFields().join(SOH) + SOH : editor.value.replaceAll("\n", "\r\n"));

function drawGutter(faulty = 0) {
  const numbers = editor.value.split("\n").slice(0, 2000).map((_, n) => n + 1);
  byId("gutter").replaceChildren(...numbers.map((n) => make("div", n === faulty ? "at-fault" : "", String(n))));
  editor.parentElement.style.setProperty("--lines", numbers.length);
  byId("reframe-choice").hidden = !isFix();
  byId("refill").hidden = !edited;
}

function note(tone, text) {
  Object.assign(byId("check"), { className: tone, textContent: text });
}

async function check() {
  const text = editor.value;
  try {
    const { title, gist, fault, line, fields } = await asMember("explanations", onTheWire());
    if (text !== editor.value) return;
    const tag = isFix() && fields.find((field) => field.wrong)?.tag;
    const faulty = tag ? text.split("\n").findIndex((each) => each.startsWith(`${tag}=`)) + 1 : line;
    drawGutter(faulty);
    if (fault) note("alarm", faulty ? say("Line {0}: {1}", faulty, fault) : fault);
    else note("good", say("Well formed: {0}", [title, gist].filter(Boolean).join(", ")));
  } catch (error) {
    if (text === editor.value) note("alarm", error.message);
    if (error.isInDoubt) changed("composer");
  }
}

/** Carries what a key has changed into an edited text. Returns nothing if an edit is in the way. */
function merged(before, after) {
  const [old, fresh, lines] = [before, after, editor.value].map((text) => text.split("\n"));
  if (old.length !== fresh.length) return;
  for (const [n, line] of old.entries()) {
    // FIX's length and sum are worked out on sending.
    if (line === fresh[n] || /^(9|10)=/.test(line)) continue;
    if (!lines.includes(line)) return;
    lines[lines.indexOf(line)] = fresh[n];
  }
  return lines.join("\n");
}

async function fillIn() {
  const mine = ++turn, wasEdited = edited;
  try {
    checkPrice("price", given.price);
    const text = await asMember(`templates/${choice.value}?${new URLSearchParams(given)}`);
    if (mine !== turn || edited !== wasEdited || inDoubt) return true;
    const fresh = text.replaceAll("\r\n", "\n").replaceAll(SOH, "\n").trimEnd();
    const wanted = edited ? merged(filled, fresh) : fresh;
    if (wanted === undefined) {
      tell("kept", "warn", say("Your edits are kept."), say("The key does not fit into them. Change the text itself, or fill it in again."));
      return true;
    }
    filled = fresh;
    if (wanted !== editor.value) editor.value = wanted;
    tell("kept");
    markKey(keys);
    drawGutter();
    await check();
    return true;
  } catch (error) {
    // The next reading of the sandbox then tries again.
    if (error.isInDoubt) changed("composer");
    if (mine !== turn || edited !== wasEdited) return false;
    markKey(keys, error.message);
    note("alarm", error.message);
    return false;
  }
}

const fill = () => (filling = fillIn());

function startAgain() {
  edited = false;
  inDoubt = false;
  return fill();
}

const chosenTemplate = () => templates.find((template) => template.name === choice.value);

function compose(name, values = {}) {
  choice.value = name;
  given = { ...values };
  const field = (key) => keyField(key.name, given[key.name] ?? key.value, key.choices, told(key.name.replaceAll("_", " ")));
  keys.replaceChildren(...chosenTemplate().keys.map(field));
  tell("sent");
  return startAgain();
}

/** Brings a template before the user, to be read and sent. */
export async function offerTemplate(name, values) {
  showPanel("compose");
  await compose(name, values);
  byId("send").focus();
}

async function followTheMarket() {
  ({ templates } = await asMember("templates"));
  if (changed("sender", session.viewing)) {
    const groups = new Map(templates.map(({ group }) => [group, Object.assign(make("optgroup", ""), { label: told(group) })]));
    for (const { group, name, title, type, receiver } of templates) {
      groups.get(group).append(new Option(say("{0} · {1} to {2}", told(title), told(type), RECEIVERS[receiver]), name));
    }
    choice.replaceChildren(...groups.values());
    return compose(templates[0].name);
  }
  // With a new reference, a message in doubt would be a second message.
  if (inDoubt) return;
  if (edited) return check();
  for (const { name, value } of chosenTemplate().keys) {
    if (!(name in given)) keys.querySelector(`[name=${name}]`).value = value;
  }
  await fill();
}

export async function refreshComposer() {
  if (!isMember()) return;
  const { scenario, submitted, last_sequence, clock } = session.status;
  const time = clock.speed ? clock.now.slice(0, 10) : clock.now;
  await whenChanged("composer", [scenario, session.viewing, submitted, last_sequence, time], followTheMarket);
}

async function isReadyToSend() {
  if (inDoubt) return true;
  if (!(await filling)) fill();
  for (let awaited; awaited !== filling; ) {
    // Keys that make no message must not send the text that was there before.
    if (!(await (awaited = filling)) && awaited === filling) return false;
  }
  return true;
}

async function send() {
  if (!(await isReadyToSend())) return tell("sent", "alarm", say("Not sent."), byId("check").textContent);
  try {
    if (isFix()) editor.value = fixFields().join("\n");
    inDoubt = true;
    const { refusal, line, answers } = await actAsMember("messages", onTheWire());
    inDoubt = false;
    changed("composer");
    await session.refresh();
    showLatest(refusal);
    const types = answers.map((mail) => mail.type).filter((type) => type !== "FILE").join(", ");
    const last = answers.at(-1)?.summary;
    if (refusal) tell("sent", "alarm", line ? say("Refused at line {0}.", line) : say("Refused."), refusal);
    else if (types && types !== "ACK") tell("sent", "good", say("Accepted."), `${say("Answered by {0}.", types)}\n${last}`);
    else if (types) tell("sent", "good", say("Acknowledged."), say("Any other answer comes later, such as when the office opens."));
    else tell("sent", "warn", say("Sent."), say("No answer has come."));
    if (line && edited) drawGutter(line);
  } catch (error) {
    if (!error.isInDoubt) inDoubt = false;
    tell("sent", "alarm", ...failure(error, say("Not sent.")));
  }
}

async function copyAsCurl() {
  const text = isFix() ? `${fixFields().join("|")}|` : editor.value;
  const quoted = `'${text.replaceAll("'", "'\\''")}'`;
  const command = `curl ${location.origin}/api/messages -H "Authorization: Bearer $VNCLEAR_TOKEN" --data-raw ${quoted}`;
  try {
    await navigator.clipboard.writeText(command);
    tell("sent", "good", say("Copied."), say("It takes your token from VNCLEAR_TOKEN."));
  } catch {
    // A browser lends its clipboard only to a page on loopback or with TLS.
    tell("sent", "warn", say("Copy this:"), make("code", "", command));
  }
}

choice.onchange = () => compose(choice.value);
keys.oninput = ({ target }) => {
  inDoubt = false;
  given[target.name] = NUMBERS.includes(target.name) ? plainNumbers(target.value.trim()) : target.value.trim();
  if (target.name === "type" && target.value !== "LO") keys.querySelector("[name=price]").value = given.price = "";
  tell("sent");
  fill();
};
editor.oninput = () => {
  edited = true;
  inDoubt = false;
  filling = Promise.resolve(true);
  markKey(keys);
  drawGutter();
  clearTimeout(checkTimer);
  checkTimer = setTimeout(check, 200);
};
editor.onscroll = () => (byId("gutter").style.translate = `0 ${-editor.scrollTop}px`);
editor.onkeydown = (event) => {
  if (event.key === "Enter" && !event.repeat && (event.ctrlKey || event.metaKey)) byId("send").click();
};
byId("reframe").onchange = check;
byId("refill").onclick = startAgain;
byId("copy-curl").onclick = copyAsCurl;
byId("compose").onsubmit = (event) => {
  event.preventDefault();
  busy([byId("send")], send);
};
