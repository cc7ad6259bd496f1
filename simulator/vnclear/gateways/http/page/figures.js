// Balances, margin and positions as they are now.
import { asMember, asOperator, isMember, session } from "./session.js";
import { told } from "./language.js";
import { changed, shortDay, when } from "./parts.js";

const BANK_ACCOUNTS = { R: say("Own bank account"), C: say("Clients' margin"), P: say("Own margin"), S: say("Settlement account") };
const MARGINS = { initial: say("initial"), delivery: say("delivery"), variation: say("variation") };
let lastTiles = new Map();

// Rounded down, so that 79.99% is not shown as the 80% at which a warning comes.
const useOf = (account) => account.required_margin && account.required_margin / Math.max(account.eligible_collateral, 0);
const percent = (share) => (Number.isFinite(share) ? `${whole(Math.floor(share * 1000 + 1e-9) / 10)}%` : say("no cover"));

function standing(account, levels) {
  if (account.resumes) return ["good", say("covered, restored at {0}", when(account.resumes))];
  if (!levels.length) {
    const short = Math.max(account.required_margin - account.eligible_collateral, account.delivery_margin - account.cash);
    const words = [short > 0 ? say("short by {0}", whole(short)) : say("covered"), account.suspended && say("suspended")];
    return [short > 0 || account.suspended ? "level-3" : "level-0", words.filter(Boolean).join(", ")];
  }
  if (account.suspended) return ["level-3", say("suspended")];
  return [`level-${account.warning_level}`, account.warning_level ? say("level {0}", account.warning_level) : ""];
}

/** Returns a tile's heading, value, note and tone. */
export function settlementTile({ settlement, now, made_good_today }) {
  if (!settlement) return [say("Daily settlement"), say("None yet"), say("Worked out each evening"), ""];
  const { trading_day, net, due, overdue, pay_by, paid_at } = settlement, day = shortDay(trading_day);
  if (due) return [say("To pay for {0}", day), whole(due), say("by {0}", when(pay_by)), "alarm"];
  if (overdue && made_good_today) return [say("Loss for {0}", day), whole(-net), say("Paid late"), ""];
  if (overdue) return [say("Overdue for {0}", day), whole(overdue), say("Not paid by {0}, so it falls on the waterfall", when(pay_by)), "alarm"];
  if (!net) return [say("Settlement for {0}", day), "0", say("No profit or loss"), ""];
  const state = now >= paid_at ? say("Settlement ran at {0}", when(paid_at)) : say("Settles at {0}", when(paid_at));
  return [net > 0 ? say("Profit for {0}", day) : say("Loss for {0}", day), whole(Math.abs(net)), state, net > 0 ? "good" : ""];
}

export const failureWords = ({ struck_off }) => (struck_off ? say("Bankrupt or suspended") : say("In default"));

function standingTiles({ failure, made_good_today, duties, accounts }) {
  const owed = duties.filter(({ kind, total, done }) => kind.startsWith("pay") && done < total);
  const sum = owed.reduce((amount, { total, done }) => amount + total - done, 0), [first] = owed.map(({ by }) => by).sort();
  const deadline = () => (owed.some(({ missed }) => missed) ? say("Not paid by {0}", when(first)) : say("by {0}", when(first)));
  const resumed = accounts.some(({ suspended }) => suspended) ? say("Some accounts are still suspended") : say("Trading has resumed");
  return [
    sum && [say("To pay for delivery"), whole(sum), deadline(), "alarm"],
    failure && [failureWords(failure), whole(failure.owed), failure.owed ? say("Still to repay") : say("Nothing to repay; it waits to be reinstated"), "alarm"],
    made_good_today && [say("Default"), say("Made good"), resumed, "good"],
  ].filter(Boolean);
}

function drawTiles(figures) {
  const tiles = Object.entries(BANK_ACCOUNTS).map(([letter, name]) => {
    const [account, balance] = Object.entries(figures.balances).find(([each]) => each.endsWith(`.${letter}`));
    return [name, whole(balance), account, ""];
  });
  const [worst] = figures.accounts;
  if (worst) {
    const [tone, words] = standing(worst, figures.warning_levels);
    tiles.push([say("Highest margin use"), percent(useOf(worst)), [worst.account, words].filter(Boolean).join(", "), tone]);
  }
  tiles.push(settlementTile(figures), ...standingTiles(figures));
  byId("tiles").replaceChildren(...tiles.map(([name, value, note, tone]) => {
    const moved = lastTiles.has(name) && lastTiles.get(name) !== value ? "changed" : "";
    return make("div", `card ${tone} ${moved}`, make("small", "", name), make("b", "", value), make("small", "", note));
  }));
  lastTiles = new Map(tiles);
}

function meter(account, levels) {
  const [tone, words] = standing(account, levels), used = make("i", "");
  used.style.width = `${Math.min(100, 100 * useOf(account))}%`;
  const marks = levels.filter((level) => level < 1).map((level) => {
    const mark = make("i", "");
    mark.style.left = `${100 * level}%`;
    return mark;
  });
  return make("div", `use-of ${tone}`, make("div", "meter", used, ...marks), make("b", "", percent(useOf(account))), make("span", "", words));
}

function accountRow(account, levels) {
  const name = make("button", "link", account.account);
  name.dataset.account = account.account;
  const kinds = Object.keys(MARGINS).filter((kind) => account[`${kind}_margin`]);
  const split = kinds.length > 1 ? kinds.map((kind) => make("small", "", `${MARGINS[kind]} ${whole(account[`${kind}_margin`])}`)) : [];
  const holds = [
    ...Object.entries(account.positions).map(([contract, [long, short]]) => [contract, { long, short }]),
    ...Object.entries(account.holdings),
  ].map(([code, places]) => {
    const counts = Object.entries(places).filter(([, count]) => count).map(([place, count]) => `${told(place.replace("_", " "))} ${whole(count)}`);
    return make("div", "", make("code", "", code), ` ${counts.join(", ")}`);
  });
  return make("tr", "",
    make("td", "", name),
    make("td", "", meter(account, levels)),
    make("td", "number", whole(account.required_margin), ...split),
    make("td", "number", whole(account.eligible_collateral)),
    make("td", "number", whole(account.cash)),
    make("td", "", ...holds),
  );
}

function drawAccounts({ accounts, account_count, warning_levels, clearing_fund }) {
  const cut = accounts.length < account_count && say("The {0} of {1} accounts with the highest use.", accounts.length, whole(account_count));
  const rule = warning_levels.length
    ? say("Warnings come at {0}; the last suspends the account.", warning_levels.map(percent).join(", "))
    : say("The requirement is fixed each evening, so it leaves out later trades. An account passes if its collateral covers it; there are no warning levels.");
  const fund = say("Clearing fund: {0}.", whole(clearing_fund));
  byId("accounts-note").textContent = [cut, say("Use is required margin over eligible collateral."), rule, fund].filter(Boolean).join(" ");
  byId("accounts").replaceChildren(...accounts.map((account) => accountRow(account, warning_levels)));
}

export async function refreshFigures() {
  if (!session.viewing) return;
  session.figures = await (isMember() ? asMember("figures") : asOperator(`members/${session.viewing}/figures`));
  const { now, ...figures } = session.figures;
  if (!changed("figures", figures, settlementTile(session.figures))) return;
  drawTiles(session.figures);
  drawAccounts(session.figures);
  markWideTables();
}
