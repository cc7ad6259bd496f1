// A newcomer's first trade, from the opening to T+1. Where it stands is read from the member's own
// messages, so it also follows what is done from the command line, and a restored snapshot.
import { isMember, session } from "./session.js";
import { changed, minute, when } from "./parts.js";
import { advance, toNextMorning } from "./clock.js";
import { offerTemplate } from "./composer.js";
import { catalogue, offerEvent } from "./operator.js";

const HIDDEN = "vnclear.tour-hidden";
const valueIn = (entry, tag) => entry?.fields.find((field) => field.tag === tag)?.value;

/** Returns the last order, unless it ended unfilled: by expiry, cancellation or refusal. */
function standingOrder(entries, today) {
  const place = entries.findLastIndex((entry) => entry.type === "FIX-D" && entry.direction === "sent" && !entry.refusal);
  const order = entries[place], id = valueIn(order, "11");
  const isItsEnd = (entry) => entry.type === "FIX-8" && ["4", "8", "C"].includes(valueIn(entry, "39"))
    && [valueIn(entry, "11"), valueIn(entry, "41")].includes(id);
  return order?.time.startsWith(today) && !entries.slice(place).some(isItsEnd) ? order : undefined;
}

/** Returns nothing during continuous trading, and otherwise the action that leads to it. */
function wayToTrading({ now, today, next_business_day }) {
  const at = (entry) => today.find((moment) => moment.entries.includes(entry))?.time;
  const within = (from, to) => at(from) <= now && now < at(to);
  if (within("morning_session", "lunch_break") || within("afternoon_session", "closing_auction")) return;
  if (!(now < at("closing_auction")) && !next_business_day) return [];
  const day = now < at("morning_session") ? now.slice(0, 10) : next_business_day;
  const to = within("lunch_break", "afternoon_session") ? at("afternoon_session") : `${day} 10:00`;
  return [say("Go to {0}", minute(to)), () => advance(to)];
}

function steps() {
  const { clock } = session.status, { entries } = session.journal, { settlement, failure } = session.figures;
  const hasSent = entries.some((entry) => entry.direction === "sent" && !entry.refusal);
  const order = standingOrder(entries, clock.now.slice(0, 10)), trade = entries.find((entry) => entry.type === "MT518");
  const ordered = entries.findLast((entry) => entry.type === "FIX-D" && !entry.refusal);
  const [contract, side, quantity, price] = ["55", "54", "38", "44"].map((tag) => valueIn(ordered, tag));
  const tradingDay = trade?.time.slice(0, 10), settled = Boolean(trade) && settlement?.trading_day >= tradingDay;
  const dayAfter = settled && settlement.trading_day === tradingDay, missed = dayAfter ? settlement.overdue > 0 : settled && Boolean(failure);
  const toTrading = wayToTrading(clock), isTrading = !toTrading;
  const loser = price && String(Math.round(price * (side === "1" ? 0.992 : 1.008)));
  const toPayments = settlement && [say("Go to {0}", minute(settlement.paid_at)), () => advance(settlement.paid_at)];
  const isOver = settled && (!dayAfter || clock.now >= settlement.paid_at);
  return [
    {
      done: isTrading,
      text: toTrading?.length === 0
        ? say("The market trades no more before the sandbox ends. Move the end, under Members.")
        : say("The clock moves only when you move it, and the market is not trading now."),
      action: toTrading,
    },
    {
      done: isTrading && hasSent,
      text: say("Send a first message: an MT103 that pays a client's margin in at the bank. Read it, change it if you like, and press Send."),
      action: [say("Write the deposit"), () => offerTemplate("deposit")],
    },
    {
      done: isTrading && Boolean(order),
      text: ordered
        ? say("Your order ended before anyone took it. Enter another.")
        : say("Choose an arrow to see its fields explained. Then buy some futures: an order goes to the exchange in FIX."),
      action: [say("Write the order"), () => offerTemplate("order")],
    },
    {
      done: Boolean(trade),
      text: say("Your order is waiting for the other side. As the operator, have a simulated member take it, and press Inject."),
      action: [say("Prepare the other side"), () =>
        offerEvent("order", { account: catalogue.simulated_accounts[0], contract, side: side === "1" ? "sell" : "buy", quantity, price })],
    },
    {
      done: settled,
      text: say("The MT518 confirms your trade. To see how a loss is paid, inject a settlement price that goes against you, then go to the next morning."),
      action: byId("injected").matches(".good, .warn, .alarm") && byId("event").value === "settlement_price"
        ? [say("Go to the next morning"), toNextMorning]
        : [say("Prepare the price"), () => offerEvent("settlement_price", { contract, price: loser })],
    },
    {
      done: settled && (!dayAfter || !(settlement.due || missed)),
      missed,
      text: settlement && (missed
        ? say("The {0} is overdue: it had to come by {1}. The clearing house meets it from the waterfall, and you are then in default.", whole(settlement.overdue), when(settlement.pay_by))
        : say("The Settlement report shows your loss. Nobody pays for you: bring in {0} by {1}, or default.", whole(settlement.due), when(settlement.pay_by))),
      action: missed ? toPayments : [say("Write the payment"), () => offerTemplate("pay_settlement")],
    },
    {
      done: isOver,
      text: settlement && say("At {0} the bank moves the day's profits and losses, and advises you of your part.", minute(settlement.paid_at)),
      action: toPayments,
    },
    {
      text: failure || missed
        ? say("The cycle ended in a default: you did not pay in time, so the clearing house drew on margin or its funds. The market, below, shows whose.")
        : say("That was a whole cycle, from the trade on T to its settlement on T+1. Next, break a message on purpose, or save a snapshot and miss a payment."),
    },
  ];
}

export function drawTour() {
  const suits = isMember() && session.operator && !session.status.certifying && !session.journal.earlier;
  byId("tour").hidden = !suits || sessionStorage.getItem(HIDDEN) !== null;
  byId("tour-open").hidden = !suits || !byId("tour").hidden;
  if (byId("tour").hidden) return;
  const all = steps(), place = all.findLastIndex((step) => step.done) + 1, { text, action } = all[place];
  byId("tour-action").onclick = action?.[1];
  if (!changed("tour", place, text, action, all.map((step) => step.missed))) return;
  byId("tour-steps").replaceChildren(...all.slice(1).map((_, n) =>
    Object.assign(make("li", all[n].missed ? "missed" : n < place ? "done" : ""), { ariaCurrent: n === place ? "step" : null })));
  byId("tour-text").replaceChildren(make("b", "", action ? say("Step {0} of {1}.", place + 1, all.length - 1) : say("Done.")), " ", text);
  Object.assign(byId("tour-action"), { hidden: !action?.length, textContent: action?.[0] });
}

byId("tour-open").onclick = () => {
  sessionStorage.removeItem(HIDDEN);
  drawTour();
};
byId("tour-close").onclick = () => {
  sessionStorage.setItem(HIDDEN, "");
  drawTour();
};
