// The whole market, for the operator. Its charts and tables are those of the report.
import { asOperator, session } from "./session.js";
import { named, told } from "./language.js";
import { button, changed, longDay, small, table, tag, when } from "./parts.js";
import { endedAuction, openAuction, position } from "./auctions.js";
import { openDelivery, outcomeOf, ribbons, svg } from "./delivery.js";
import { failureWords, settlementTile } from "./figures.js";

const LAYERS = {
  house_margin: say("Defaulter's own margin"),
  client_margin: say("Named clients' margin"),
  own_fund: say("Defaulter's fund contribution"),
  junior_capital: say("VSD's junior capital"),
  other_funds: say("Other members' contributions"),
  risk_fund: say("VSD's risk fund"),
  capital: say("VSD's capital"),
  assessments: say("Assessments on other members"),
  uncovered: say("Uncovered"),
};
const METHODS = {
  market: say("Traded by the substitute"),
  take_over: say("Taken over at the close"),
  given_price: say("Taken over at a given price"),
  auction: say("Won at auction"),
  cross: say("Crossed within the book"),
};
const CAUSES = { breach: say("for a breach"), porting_deadline: say("as it had not moved") };
const FAULTS = {
  no_proof: say("the buyer proved no funds"),
  not_paid: say("the buyer did not pay"),
  no_list: say("the seller listed no bonds"),
  wrong_bond: say("the seller listed a bond that cannot be delivered"),
  too_few_listed: say("the seller listed too few bonds"),
  not_confirmed: say("the seller did not confirm the bonds that it had listed"),
  not_held: say("the seller did not have the bonds that it had promised"),
  not_lodged: say("the seller did not lodge its bonds"),
};

const nameOf = (id) => named(session.market.members.find((member) => member.id === id)?.name ?? id);
// A member's id, or an account.
const describe = (party) => (party.length === 3 ? nameOf(party) : [party, small(nameOf(party.slice(0, 3)))]);
const right = (heading) => `>${heading}`;

function card(id, heading, lead, ...content) {
  return Object.assign(make("div", "card", make("h3", "", heading), lead ? make("p", "lead", lead) : "", ...content), { id });
}

function standings(members, now) {
  const rows = members.map(({ id, clearing_fund, settlement, failure, paid_late }) => {
    const [heading, value, note, tone] = settlementTile({ settlement, now, made_good_today: paid_late });
    return [
      [nameOf(id), small(id)],
      failure ? [tag("alarm", failureWords(failure)), failure.since && small(say("since {0}", longDay(failure.since)))] : say("In good standing"),
      settlement ? [tone === "alarm" ? tag(tone, heading) : heading, small(note)] : "",
      settlement ? value : "",
      failure ? whole(failure.owed) : "",
      whole(clearing_fund),
    ];
  });
  const headings = [say("Member"), say("Standing"), say("Daily settlement"), ...[say("Amount"), say("Still to repay"), say("Clearing fund")].map(right)];
  return card("standings", say("Members"), "", table(headings, rows));
}

function step(layer, shares, idle) {
  const bars = shares.map(([, , start, length]) => svg("rect", { class: "bar", x: `${start}%`, width: `${Math.max(length, 0.3)}%`, height: 22, rx: 3 }));
  const payers = small(shares.filter(([payer]) => payer).map(([payer, amount]) => named(payer) + (shares.length > 1 ? ` ${whole(amount)}` : "")).join(" · "));
  if (shares.length) {
    const [[, , first]] = shares, [, , last, length] = shares.at(-1);
    payers.className = first > 40 ? "end" : "";
    payers.style.setProperty("--start", `${first}%`);
    payers.style.setProperty("--rest", `${Math.abs(100 - last - length)}%`);
  }
  return make("div", `step ${layer} ${shares.length ? "" : "unused"}`,
    make("span", "what", make("i", "key"), LAYERS[layer]),
    make("div", "", svg("svg", { height: 22 }, ...bars), payers),
    make("span", "number", shares.length ? whole(shares.reduce((sum, [, amount]) => sum + amount, 0)) : told(idle)),
  );
}

function waterfall({ name, days, shortfall, layers, idle }) {
  const caption = make("figcaption", "",
    make("span", "", make("b", "", named(name)), small(days.map(longDay).join(", "))),
    make("span", "figure", make("b", "", whole(shortfall)), small(say("shortfall"))),
  );
  return make("figure", "fall", caption, ...Object.entries(layers).map(([layer, shares]) => step(layer, shares, idle[layer])));
}

function outOfPocket(losses) {
  const columns = [[say("Amount"), (row) => row.amount], [say("Recovered"), (row) => row.recovered], [say("Still lost"), (row) => row.amount - row.recovered]];
  if (losses.some((row) => row.unpaid)) columns.push([say("Gains overdue from its member"), (row) => row.unpaid]);
  const rows = losses.map((row) => [named(row.party), ...columns.map(([, of]) => whole(of(row)))]);
  const totals = columns.map(([, of]) => whole(losses.reduce((sum, row) => sum + of(row), 0)));
  const drawn = table([say("Party"), ...columns.map(([heading]) => right(heading))], [...rows, [say("Total"), ...totals]]);
  drawn.querySelector("tbody").lastChild.className = "total";
  return card("losses", say("Who is out of pocket now"), "", drawn);
}

function closeOuts(rows) {
  const headings = [say("Time"), say("Account"), say("Position"), say("Taker"), say("How"), right(say("Contracts")), right(say("Price"))];
  return card("close-outs", say("Close-outs"), say("A close-out ends an account's position, and the taker gets it."), table(headings, rows.map((row) => [
    when(row.time), describe(row.account), position(row.side, row.contract), describe(row.taker),
    [METHODS[row.method], CAUSES[row.cause]].filter(Boolean).join(", "), whole(row.quantity), row.price,
  ])));
}

function moves(rows) {
  const headings = [say("Time"), say("Client"), say("Moved to"), say("Positions"), right(say("Cash margin"))];
  return card("moves", say("Moves"), say("A move takes a client, with its margin, to another member."), table(headings,
    rows.map(([time, from, to, margin, held]) => [when(time), describe(from), describe(to), held.map(named).join("; "), whole(margin)])));
}

function finishedDeliveries(charts, lots) {
  const headings = [say("Contract"), say("Seller"), say("Buyer"), right(say("Contracts")), say("Outcome"), right(say("Payment or compensation"))];
  const rows = lots.map((lot) => [
    lot.contract, describe(lot.seller), describe(lot.buyer), whole(lot.contracts),
    [outcomeOf(lot), lot.cause && small(lot.cause.split(" ").map((cause) => FAULTS[cause]).join("; "))], whole(lot.amount),
  ]);
  const lead = say("Each ribbon runs from a seller, on the left, through the bond that it gave, to the buyer that got it. A side that fails pays compensation instead.");
  return card("lots", say("Finished deliveries"), lead, ...charts.map(ribbons), table(headings, rows));
}

/** The market is far down the page, so what is going on in it is told at the top. */
function drawHeadlines({ members, auctions, deliveries }) {
  const link = (tone, text, selector) => button(`tag ${tone}`, text, () => byId("market").querySelector(selector).scrollIntoView());
  const links = [
    ...members.filter(({ failure }) => failure).map(({ id, failure }) => link("alarm", `${nameOf(id)}: ${failureWords(failure)}`, "#standings")),
    ...auctions.map(({ closes }) => link("warn", say("An auction closes at {0}", when(closes)), ".open-auction")),
    ...deliveries.map(({ contract }) => link("delivery", say("Delivery of {0}", contract), ".open-delivery")),
  ];
  byId("headlines").hidden = !links.length;
  byId("headlines").replaceChildren(make("b", "", say("The market")), ...links);
}

export async function refreshMarket() {
  byId("market").hidden = !session.operator;
  if (!session.operator) {
    changed("market");
    session.market = null;
    byId("headlines").hidden = true;
    return byId("market").replaceChildren();
  }
  const market = (session.market = await asOperator("market")), { now } = session.status.clock;
  const { members, charts, lots } = market;
  session.viewing ||= members[0]?.id ?? "";
  if (!changed("market", market, now.slice(0, 10), members.map(({ settlement }) => now >= settlement?.paid_at))) return;
  drawHeadlines(market);
  byId("market").replaceChildren(...[
    make("h2", "", say("The market")),
    market.left_out ? make("p", "lead", say("{0} rows are left out here. The command vnclear show has them all.", whole(market.left_out))) : [],
    standings(members, now),
    market.auctions.map((each) => openAuction(each, nameOf(each.defaulter), describe)),
    market.deliveries.map((each) => openDelivery(each, market.duties, now, describe)),
    charts.waterfalls.length ? card("waterfall", say("Default waterfall"), say("A shortfall is met from each layer in turn."), ...charts.waterfalls.map(waterfall)) : [],
    charts.out_of_pocket.length ? outOfPocket(charts.out_of_pocket) : [],
    market.ended_auctions.map((each) => endedAuction(each, nameOf(each.defaulter), describe)),
    market.close_outs.length ? closeOuts(market.close_outs) : [],
    market.moves.length ? moves(market.moves) : [],
    lots.length ? finishedDeliveries(charts.ribbons, lots) : [],
  ].flat());
  markWideTables();
}
