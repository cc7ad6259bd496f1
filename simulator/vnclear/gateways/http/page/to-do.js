// What one member has been asked for: bids, its part in a delivery, and repayment. And what it has delivered.
import { isMember, session } from "./session.js";
import { named } from "./language.js";
import { button, changed, longDay, table } from "./parts.js";
import { openAuction } from "./auctions.js";
import { offerTemplate } from "./composer.js";
import { isOwed, openDelivery, outcomeOf } from "./delivery.js";

const offer = (label, name, values) => button("quiet", label, () => offerTemplate(name, values));

/** Returns the template that meets a duty, and its keys. */
function answerTo({ kind, party: account, contract, bond, total, done }) {
  const bonds = { account, contract, ...(bond && { bond }) }, left = total - done;
  return {
    prove_funds: ["proof_request", { account, contract, amount: left }],
    list_bonds: ["delivery_list", { ...bonds, confirmation: "false", held: total }],
    confirm_bonds: ["delivery_list", { ...bonds, confirmation: "true", held: total }],
    lodge_bonds: ["lodge_bonds", { ...bonds, units: left }],
    pay: ["pay_settlement", { amount: left }],
    pay_compensation: ["pay_compensation", { amount: left }],
  }[kind];
}

function repayment({ owed, porting_deadline }) {
  const moves = porting_deadline ? say("Clients that have not moved by the close of {0} are closed out.", longDay(porting_deadline)) : "";
  const text = say("Repay {0} to end the default, and then any interest on other members' contributions, which is added as they are repaid. Until then the member's own and named accounts cannot trade.", whole(owed));
  return make("div", "card", `${text} ${moves} `, offer(say("Write the repayment"), "repay", { amount: owed }));
}

function pastDeliveries(lots) {
  const rows = lots.map((lot) => {
    const pays = lot.failing ? lot.failing === lot.side : lot.side === "buyer", amount = whole(lot.amount);
    const side = lot.side === "buyer" ? say("Buyer") : say("Seller");
    return [longDay(lot.date), lot.contract, lot.account, side, whole(lot.contracts), outcomeOf(lot), pays ? amount : "", pays ? "" : amount];
  });
  const headings = ["E+3", say("Contract"), say("Account"), say("Side"), `>${say("Contracts")}`, say("Outcome"), `>${say("Pays")}`, `>${say("Receives")}`];
  return make("div", "card", make("h3", "", say("Finished deliveries")), table(headings, rows));
}

export function drawToDo() {
  if (!session.figures) return;
  const { now, failure, auctions, deliveries, duties, delivered } = session.figures;
  if (!changed("to-do", session.viewing, isMember(), now.slice(0, 10), failure, auctions, deliveries, duties, delivered)) return;
  const describe = (party) => (party === session.viewing ? say("All accounts, net") : party);
  const meet = (duty) => isOwed(duty) && (!duty.missed || duty.kind === "pay_compensation") && offer(say("Write it"), ...answerTo(duty));
  const bid = (defaulter) => ({ contract, last_price: price, quantity }) =>
    offer(say("Write a bid"), "auction_bid", { defaulter, contract, price, quantity });
  // The operator has another member's auctions and deliveries in the market, with everyone's.
  byId("to-do").replaceChildren(...(!isMember() ? [] : [
    failure?.owed && !failure.struck_off ? repayment(failure) : [],
    auctions.map((each) => openAuction(each, named(`Member ${each.defaulter}`), describe, bid(each.defaulter))),
    deliveries.map((each) => openDelivery(each, duties, now, describe, meet)),
  ].flat()));
  byId("delivered").replaceChildren(...(isMember() && delivered.length ? [pastDeliveries(delivered)] : []));
  markWideTables();
}
