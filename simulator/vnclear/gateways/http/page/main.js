// Signs in, and keeps every part of the page up to date.
import { chooseOtherLanguage, named, told } from "./language.js";
import { asEither, hold, isMember, mayMoveClock, Refused, session, storedTokens, storeTokens } from "./session.js";
import { ask, changed, PANELS, showPanel, tell, withCode } from "./parts.js";
import { openApi } from "./api.js";
import { refreshBenchmarks } from "./benchmarks.js";
import { hasEnded, refreshCertification } from "./certification.js";
import { drawClock } from "./clock.js";
import { hasEdits, refreshComposer } from "./composer.js";
import { refreshFigures } from "./figures.js";
import { refreshMarket } from "./market.js";
import { refreshMessages } from "./messages.js";
import { refreshOperator } from "./operator.js";
import { refreshReports } from "./reports.js";
import { drawToDo } from "./to-do.js";
import { drawTour } from "./tour.js";
import { refreshUpkeep } from "./upkeep.js";

const EVERY = 1000;
const isSignedIn = () => mayMoveClock() || session.members.size > 0;
// Tokens that were given, and whose owner is still to be found out.
let unknown = [];

function drawIdentity() {
  const { scenario, caveat, certifying } = session.status;
  const names = new Map(session.market?.members.map(({ id, name }) => [id, name]));
  const ids = [...new Set([...session.members.keys(), ...names.keys()])], held = [...session.members.keys()];
  if (!changed("identity", scenario, caveat, certifying, ids, held, session.viewing, session.operator, session.clock)) return;
  document.title = `${scenario} · vnclear`;
  byId("scenario").textContent = scenario;
  Object.assign(byId("caveat"), { hidden: !caveat, textContent: told(caveat) });
  byId("identity").replaceChildren(...ids.map((id) => {
    const { name = names.get(id), bic = say("figures only") } = session.members.get(id) ?? {};
    return new Option([named(name), name.endsWith(id) ? [] : id, bic].flat().join(" · "), id);
  }));
  Object.assign(byId("identity"), { hidden: !ids.length, value: session.viewing });
  Object.assign(byId("is-operator"), { hidden: !mayMoveClock(), textContent: session.operator ? say("Operator") : say("Clock only") });
  const operates = session.operator && !certifying;
  const allowed = PANELS.filter((panel) => (panel === "compose" ? isMember() : operates));
  for (const panel of PANELS) byId(`tab-${panel}`).hidden = !allowed.includes(panel);
  showPanel(allowed.find((panel) => !byId(panel).hidden) ?? allowed[0]);
}

async function holdTokens() {
  if (unknown.length) {
    byId("sign-in").hidden = true;
    tell("sign-in-problem");
  }
  for (const token of [...unknown]) {
    const isGood = await hold(token);
    unknown = unknown.filter((each) => each !== token);
    storeTokens(isGood ? [...storedTokens(), token] : storedTokens().filter((each) => each !== token));
    if (!isGood) byId("sign-in").hidden = false;
    if (!isGood) tell("sign-in-problem", "alarm", say("Not signed in."), say("That token is not one of this sandbox's."));
  }
  if (!isSignedIn()) byId("sign-in").hidden = false;
}

async function readAll() {
  await holdTokens();
  for (const id of ["who", "clock", "console"]) byId(id).hidden ||= !isSignedIn();
  if (!isSignedIn()) return;
  session.status = await asEither("status");
  for (const id of ["who", "clock"]) byId(id).hidden = false;
  byId("console").hidden = !session.operator && !session.members.size;
  drawClock();
  if (byId("console").hidden) return drawIdentity();
  // First, since a case's sandbox may stop at any moment.
  await refreshCertification();
  await refreshMarket();
  await refreshOperator();
  drawIdentity();
  await refreshUpkeep();
  await refreshMessages();
  await refreshFigures();
  await refreshComposer();
  drawToDo();
  await refreshReports();
  drawTour();
  await refreshBenchmarks();
  if (session.status.failure) throw new Refused(500, session.status.failure);
}

/** After a token has been rotated, finds out which of this tab's are still good. */
function holdAnew() {
  session.members.clear();
  Object.assign(session, { operator: "", clock: "", viewing: "" });
  unknown = storedTokens();
}

function explain(error) {
  if (error.status === 401) return say("This sandbox no longer knows one of your tokens.");
  if (error.status && error.status !== 503) return say("What you see may be out of date: {0}", error.message);
  if (hasEnded()) return say("The certification has finished, and its sandbox has stopped. Its report.html has the results too.");
  return session.status?.certifying
    ? say("The certification is between two cases, or was stopped. Its terminal has the verdicts so far.")
    : say("The sandbox does not answer, so what you see may be out of date. The page carries on when it is back.");
}

let latest = Promise.resolve();

// One at a time, so that an older reading never replaces a newer.
session.refresh = () => (latest = latest.then(readAll).then(
  () => {
    byId("trouble").hidden = true;
    byId("language").disabled = false;
  },
  (error) => {
    if (!(error instanceof Refused)) reportError(error);
    if (error.status === 401) holdAnew();
    Object.assign(byId("trouble"), { hidden: false, textContent: explain(error) });
    // It loads the page again, which a sandbox that is down cannot serve.
    byId("language").disabled = !error.status;
  },
));

function signIn(tokens) {
  unknown.push(...tokens);
  return session.refresh();
}

/** A link says who the tab is from now on, so its tokens take the place of all others. */
function takeTokensFromLink() {
  const tokens = new URLSearchParams(location.hash.slice(1)).getAll("token");
  if (!tokens.length) return false;
  // They must not stay in the address bar, to be bookmarked or shown in a screenshot.
  history.replaceState(null, "", location.pathname);
  storeTokens(tokens);
  return true;
}

byId("sign-in-help").append(...withCode(say("The quickest way is the link that `vnclear console DIR` prints. Or give a token from `DIR/sandbox.json`: a member's sends and reads its messages, and the operator's moves the clock.")));
byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  signIn([byId("token").value.trim().replace(/^"|",?$/g, "")]);
  byId("token").value = "";
};
byId("token-file").onchange = async ({ target }) => {
  try {
    const listing = JSON.parse(await target.files[0].text());
    signIn([...Object.values(listing.members).map((member) => member.token), listing.operator_token].map(String));
  } catch {
    tell("sign-in-problem", "alarm", say("Not signed in."), say("That is not a sandbox.json."));
  }
  target.value = "";
};
byId("add-token").onclick = () => {
  byId("sign-in").hidden = !byId("sign-in").hidden;
  byId("token").focus();
};
byId("sign-out").onclick = () => {
  storeTokens([]);
  location.reload();
};
byId("identity").onchange = ({ target: { value } }) => {
  // Not in the middle of a reading, which would mix two members.
  latest = latest.then(() => (session.viewing = value));
  session.refresh();
};
for (const panel of PANELS) {
  byId(`tab-${panel}`).onclick = () => {
    showPanel(panel);
    session.refresh();
  };
}
byId("open-api").onclick = openApi;
byId("language").onclick = async () => {
  if (!hasEdits() || await ask(say("The page will load again, and lose the edits to your message."), say("Go on"))) chooseOtherLanguage();
};
// On a fast machine the first click of a double click is done before the second comes.
addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
// Loading again leaves nothing on the page of whoever it showed before.
addEventListener("hashchange", () => takeTokensFromLink() && location.reload());

takeTokensFromLink();
await signIn(storedTokens());
for (let took = 0; ; ) {
  // A large market is slow to read, and the page must leave the sandbox most of its time.
  const isFollowing = session.status?.certifying && !hasEnded();
  await new Promise((resolve) => setTimeout(resolve, isFollowing ? EVERY / 2 : Math.min(Math.max(EVERY, 4 * took), 10 * EVERY)));
  const started = performance.now();
  if (!document.hidden || isFollowing) await session.refresh();
  took = performance.now() - started;
}
