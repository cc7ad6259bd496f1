// How far `vnclear certify` has come, and what it is waiting for.
import { asEither, session } from "./session.js";
import { button, changed } from "./parts.js";

const TONES = { passed: ["good", "✓ "], failed: ["alarm", "✗ "], running: ["", "▸ "], waiting: ["waiting", ""], untested: ["waiting", "– "] };
const STATES = { passed: say("passed"), failed: say("failed"), running: say("running"), waiting: say("waiting"), untested: say("not tested") };
let cases = [], finished = false, picked = "";

export const hasEnded = () => finished;

function compared(heading, text) {
  return make("div", "", make("small", "", heading), make("pre", "", text || say("(nothing)")));
}

function draw() {
  const last = (...states) => cases.findLast((each) => states.includes(each.state));
  const open = cases.find((each) => each.name === picked) ?? last("running") ?? (finished ? last("failed") : null) ?? last("passed", "failed") ?? cases[0];
  const count = (state) => cases.filter((each) => each.state === state).length;
  const tally = say("{0} passed, {1} failed, {2} not tested, of {3}", count("passed"), count("failed"), count("untested"), cases.length);
  byId("certification-count").textContent = finished ? say("Finished: {0}", tally) : say("So far: {0}", tally);
  byId("certification-count").className = finished ? `tag ${count("failed") ? "alarm" : "good"}` : "muted";
  byId("cases").replaceChildren(...cases.map(({ name, state }) => {
    const [tone, mark] = TONES[state];
    const chip = button(`tag ${tone}`, mark + name, () => {
      picked = state === "running" ? "" : name;
      draw();
    });
    return Object.assign(chip, { title: STATES[state], ariaPressed: name === open.name });
  }));
  const latest = open.state === "running" ? open.lines.length - 1 : -1;
  byId("case").replaceChildren(
    make("b", "", open.title),
    make("ol", "", ...open.lines.map((line, n) => make("li", n === latest ? "latest" : "", line))),
    open.state === "running" && !open.lines.length ? make("p", "", say("The case is starting. If its terminal asks, press Enter there.")) : "",
    open.cause ? make("p", "outcome alarm", make("b", "", say("Failed:")), ` ${open.cause}\n`, say("To pass: {0}", open.advice)) : "",
    open.expected || open.received
      ? make("div", "grid wide", compared(say("Expected, for example"), open.expected), compared(say("Received"), open.received))
      : "",
  );
}

export async function refreshCertification() {
  byId("certification").hidden = !session.status.certifying;
  ({ cases, finished } = session.status.certifying ? await asEither("certification") : { cases: [], finished: false });
  if (changed("certification", cases, finished) && cases.length) draw();
}
