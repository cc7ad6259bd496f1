// The operator's events and snapshots.
import { actAsOperator, asOperator, session } from "./session.js";
import { ask, busy, button, changed, checkPrice, failure, keyField, longDay, markKey, plainNumbers, showPanel, small, tell, when, withCode } from "./parts.js";

const HINTS = { list: "A, B", map: say("KEY: VALUE, …") };
const NUMBERS = /\b(amount|money|quantity|count|price|worth|ratio|proportion)$/;
const choice = byId("event"), keys = byId("event-keys");
export let catalogue = { events: [], names: {}, simulated_accounts: [] };
// The refusals and warnings that were last read.
let outcomes = [];
let snapshots = [];

const chosenEvent = () => catalogue.events.find((event) => event.name === choice.value);

function eventField({ name, form, shape, required }, value) {
  const choices = form === "flag" ? ["true", "false"] : shape === "one" && form.includes("|") ? form.split("|") : [];
  const field = keyField(name, value ?? "", choices.length ? ["", ...choices] : []), control = field.lastChild;
  control.required = required;
  if (!choices.length) control.placeholder = HINTS[shape] ?? form.replaceAll("_", " ");
  if (shape === "one" && catalogue.names[form]) {
    const names = make("datalist", "", ...catalogue.names[form].map((each) => new Option(each)));
    control.setAttribute("list", (names.id = `names-for-${name}`));
    field.append(names);
  }
  return field;
}

function drawEvent(values = {}) {
  byId("event-about").replaceChildren(...withCode(chosenEvent().about), " ", say("Keys in bold are required."));
  keys.replaceChildren(...chosenEvent().keys.map((key) => eventField(key, values[key.name])));
  tell("injected");
}

export function offerEvent(name, values) {
  choice.value = name;
  drawEvent(values);
  showPanel("inject");
  byId("inject").querySelector(".primary").focus();
}

function readEvent() {
  const event = { do: choice.value };
  for (const { name, form, shape } of chosenEvent().keys) {
    const typed = keys.querySelector(`[name=${name}]`).value.trim();
    const text = NUMBERS.test(form) ? plainNumbers(typed) : typed, parts = text.split(/\s*,\s*/);
    if (!text) continue;
    if (form === "price" || form === "worth") checkPrice(name, text);
    const pairs = () => Object.fromEntries(parts.map((part) => part.match(/^([^:]*?)\s*(?::\s*(.*))?$/).slice(1).map((each) => each ?? "")));
    event[name] = shape === "list" ? parts : shape === "map" ? pairs() : text;
  }
  return event;
}

/** Returns the refusals and warnings that have come since the last reading. */
async function readOutcomes() {
  const read = await asOperator("events/outcomes"), known = new Set(outcomes.map((each) => JSON.stringify(each)));
  ({ outcomes } = read);
  if (changed("outcomes", read)) {
    byId("outcomes").replaceChildren(
      outcomes.length + read.waiting.length ? make("b", "", say("What came of events")) : "",
      ...read.waiting.map((text) => make("p", "outcome", small(say("Still waiting")), text)),
      ...outcomes.map(({ time, is_refusal, text }) =>
        make("p", `outcome ${is_refusal ? "alarm" : "warn"}`, small(`${is_refusal ? say("Refused") : say("Warning")} · ${when(time)}`), text)),
    );
  }
  return outcomes.filter((each) => !known.has(JSON.stringify(each)));
}

async function inject() {
  markKey(keys);
  tell("injected");
  const warnings = () => outcomes.filter((each) => !each.is_refusal), before = JSON.stringify(warnings());
  try {
    const { rejections, partly_done } = await actAsOperator("events", readEvent());
    await session.refresh();
    const warning = JSON.stringify(warnings()) !== before && warnings()[0];
    if (rejections.length) tell("injected", "alarm", partly_done ? say("Partly done.") : say("Refused."), rejections.join("\n"));
    else if (warning) tell("injected", "warn", say("Played, with a warning."), warning.text);
    else tell("injected", "good", say("Played."), say("If it later proves to have no effect, that is shown here."));
  } catch (error) {
    markKey(keys, error.message);
    tell("injected", "alarm", ...failure(error, say("Not played.")));
  }
}

function changeSnapshot(path, name, done) {
  return busy(byId("snapshots").elements, async () => {
    try {
      await actAsOperator(path, { name });
      await session.refresh();
      tell("snapshot-outcome", "good", done, name);
    } catch (error) {
      tell("snapshot-outcome", "alarm", ...failure(error, say("Not done.")));
    }
  });
}

async function save(name) {
  // Another tab may have saved it a moment ago.
  const listed = await asOperator("snapshots").catch(() => ({ snapshots }));
  const earlier = listed.snapshots.find((each) => each.name === name);
  const isWanted = !earlier || await ask(say("“{0}” already holds the market of {1}. Replace it?", name, when(earlier.time)), say("Replace"));
  if (isWanted) await changeSnapshot("snapshots", name, say("Saved:"));
}

async function restore({ name, time }) {
  const question = say("Go back to “{0}”, at {1}? The market as it is now is lost for every member, unless you save it first.", name, when(time));
  if (await ask(question, say("Restore"))) await changeSnapshot("snapshots/restore", name, say("Restored:"));
}

async function remove({ name }) {
  if (await ask(say("Delete “{0}” for good?", name), say("Delete"))) await changeSnapshot("snapshots/delete", name, say("Deleted:"));
}

export async function refreshOperator() {
  if (!session.operator) return;
  const { scenario, clock } = session.status, day = `${scenario} ${clock.now.slice(0, 10)} ${session.market?.members.length}`;
  if (catalogue.day !== day) {
    catalogue = { ...(await asOperator("events")), day };
    if (!choice.length) {
      choice.append(...catalogue.events.map(({ name }) => name).sort().map((name) => new Option(name)));
      choice.value = "trade";
      drawEvent();
    }
  }
  const [refused] = (await readOutcomes()).filter((each) => each.is_refusal);
  // A green "Played." must not stand over an event that has since come to nothing.
  if (refused && byId("injected").matches(".good, .warn")) tell("injected", "alarm", say("An earlier event was refused."), refused.text);
  if (byId("snapshots").hidden) return;
  ({ snapshots } = await asOperator("snapshots"));
  if (!changed("snapshots", snapshots)) return;
  byId("snapshot-list").replaceChildren(...snapshots.map((each) => make("tr", "",
    make("td", "", make("b", "", each.name), small(`${longDay(each.time)} ${each.time.slice(11)}`)),
    make("td", "number", button("quiet", say("Restore"), () => restore(each)), button("quiet", say("Delete"), () => remove(each))),
  )));
}

choice.onchange = () => drawEvent();
byId("inject").onsubmit = (event) => {
  event.preventDefault();
  busy([event.target.querySelector(".primary")], inject);
};
byId("snapshots").onsubmit = (event) => {
  event.preventDefault();
  save(byId("snapshot-name").value.trim());
};
