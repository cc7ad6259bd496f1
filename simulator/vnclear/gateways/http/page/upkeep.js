// What keeps a sandbox going: its external members and their tokens, stand-ins, and its last day.
import { actAsMember, actAsOperator, asOperator, hold, isMember, randomText, session, storedTokens, storeTokens } from "./session.js";
import { named, told } from "./language.js";
import { ask, busy, button, changed, failure, keyField, markKey, plainNumbers, small, tell } from "./parts.js";

const MEMBER_KEYS = { id: "004", name: "", bic: "", cash: "50,000,000,000", clearing_fund: "10,000,000,000" };
const keys = byId("member-keys");
// By holder: the token that it is to get, kept until the sandbox has confirmed it.
const nextTokens = new Map();

function change(work) {
  return busy(byId("upkeep").querySelectorAll("button"), async () => {
    try {
      markKey(keys);
      const [heading, text] = await work();
      await session.refresh();
      tell("upkeep-outcome", "good", heading, text);
    } catch (error) {
      markKey(keys, error.message);
      tell("upkeep-outcome", "alarm", ...failure(error, say("Not done.")));
    }
    byId("upkeep-outcome").scrollIntoView({ block: "nearest" });
  });
}

const tokenNote = (holder, token) => [say("The token of {0}, which sandbox.json has too:", holder), make("code", "", token)];

async function rotate(holder) {
  if (!(await ask(say("Give {0} a new token? Whatever uses the old one is cut off.", holder), say("New token")))) return;
  const token = nextTokens.get(holder) ?? randomText(), old = session.members.get(holder)?.token ?? session[holder];
  nextTokens.set(holder, token);
  await change(async () => {
    // The tab goes on as before. If the answer is lost, it finds out later which of the two is good.
    if (old) storeTokens([...storedTokens(), token]);
    await actAsOperator("tokens/rotate", { holder, token }).catch(async (error) => {
      if (!(holder === "operator" && error.status === 401 && await hold(token))) throw error;
    });
    nextTokens.delete(holder);
    if (old && await hold(token)) storeTokens(storedTokens().filter((each) => each !== old));
    return tokenNote(holder, token);
  });
}

const setAway = (id, away) => change(async () => {
  await actAsOperator(`members/${id}/away`, { away });
  return [say("Done.")];
});

function holderRow(holder, name, note, ...actions) {
  const newToken = button("quiet", say("New token"), () => rotate(holder));
  return make("tr", "", make("td", "", make("b", "", name), small(note)), make("td", "number", ...actions, newToken));
}

export async function refreshUpkeep() {
  const { away, certifying, clock } = session.status;
  byId("stand-in").hidden = !(isMember() && away);
  Object.assign(byId("away"), { hidden: !isMember() || certifying, textContent: away ? say("I am back") : say("I am away") });
  if (!session.operator || byId("upkeep").hidden) return;
  if (changed("end", clock.end)) byId("end").value = clock.end.slice(0, 10);
  const { members } = await asOperator("members");
  if (!changed("holders", members)) return;
  byId("holder-list").replaceChildren(
    ...members.map(({ id, name, bic, away }) => holderRow(
      id,
      name && name !== id ? name : named(`Member ${id}`),
      [id, bic, away ? say("away") : []].flat().join(" · "),
      button("quiet", away ? say("End the stand-in") : say("Stand in"), () => setAway(id, !away)),
    )),
    holderRow("operator", say("Operator"), ""),
    holderRow("clock", say("Clock only"), ""),
  );
}

keys.append(...Object.entries(MEMBER_KEYS).map(([name, value]) => keyField(name, value, [], told(name.replace("_", " ")))));
byId("new-member").onsubmit = (event) => {
  event.preventDefault();
  const given = [...new FormData(event.target)].map(([name, text]) => [name, name === "name" ? text.trim() : plainNumbers(text.trim())]);
  change(async () => {
    const { holder, token } = await actAsOperator("members", Object.fromEntries(given.filter(([, text]) => text)));
    return tokenNote(holder, token);
  });
};
byId("new-end").onsubmit = (event) => {
  event.preventDefault();
  change(async () => [say("The sandbox now ends on {0}.", (await actAsOperator("clock/end", { day: byId("end").value.trim() })).end.slice(0, 10))]);
};
byId("away").onclick = async ({ target }) => {
  const away = !session.status.away;
  if (away && !(await ask(say("Have the simulator stand in, and pay what you owe from your own cash?"), say("Stand in")))) return;
  const problem = await busy([target], () => actAsMember("away", { away }).then(() => "", (error) => failure(error, say("Not done.")).join(" ")));
  Object.assign(byId("clock-problem"), { hidden: !problem, textContent: problem });
  await session.refresh();
};
