// A bond delivery: what is due from whom between E and E+3, and the report's ribbons once it is over.
import { named, told } from "./language.js";
import { longDay, shortDay, small, table, tag, when } from "./parts.js";

const STAGES = [
  ["E", say("Buyers prove funds, and sellers list bonds")],
  ["E+1", say("Delivery margin applies")],
  ["E+2", say("Sellers confirm, and buyers are allocated")],
  ["E+3", say("Bonds and cash change hands")],
];
const DUTIES = {
  prove_funds: say("Prove funds"),
  list_bonds: say("List bonds"),
  confirm_bonds: say("Confirm bonds"),
  lodge_bonds: say("Lodge bonds"),
  await_invoice: say("Await the allocation, which fixes the price"),
  pay: say("Pay for bonds"),
  pay_compensation: say("Pay compensation"),
  get_bonds: say("Receive bonds"),
  get_cash: say("Receive payment for bonds"),
  get_compensation: say("Receive compensation"),
};
const FAILING = { buyer: say("Cash: buyer failed"), seller: say("Cash: seller failed"), both: say("Cash: both failed") };

// Accounts owe compensation. A member owes only the bank, which is repaid by the same message.
const wordsFor = ({ kind, party }) => (kind === "pay_compensation" && party.length === 3 ? say("Repay the bank's guarantee") : DUTIES[kind]);

function inUnits(kind, count) {
  if (kind.endsWith("_bonds")) return say("{0} bonds", whole(count));
  return kind === "await_invoice" ? named(`${whole(count)} contract${count === 1 ? "" : "s"}`) : whole(count);
}

export const isOwed = ({ kind, done, total }) => done < total && !/^(get|await)_/.test(kind);

function state(duty) {
  if (duty.missed) return tag("alarm", duty.done < duty.total ? say("Overdue") : say("Deadline missed"));
  if (isOwed(duty)) return tag("warn", say("Due"));
  return duty.done === duty.total ? tag("good", say("Met")) : tag("", say("To come"));
}

/** `describe` gives a party's cell, and `act` anything that the reader can do about a duty. */
export function openDelivery({ contract, days }, duties, now, describe, act) {
  const today = now.slice(0, 10), own = duties.filter((duty) => duty.contract === contract);
  const stages = STAGES.map(([name, words], n) => Object.assign(
    make("li", days[n] < today ? "done" : "", make("b", "", `${name} · ${shortDay(days[n])}`), small(words)),
    { ariaCurrent: days[n] === today ? "step" : null },
  ));
  const rows = own.toSorted((a, b) => a.by.localeCompare(b.by)).map((duty) => [
    describe(duty.party),
    [wordsFor(duty), duty.bond && small(duty.bond)],
    inUnits(duty.kind, duty.total),
    isOwed(duty) ? inUnits(duty.kind, duty.total - duty.done) : "",
    when(duty.by),
    [state(duty), " ", act?.(duty)],
  ]);
  return make("div", "card open-delivery",
    make("h3", "", say("Delivery of {0}", contract)),
    make("ol", "stages", ...stages),
    make("p", "lead", say("What is to come depends on each party doing its part.")),
    table([say("Party"), say("What"), `>${say("In all")}`, `>${say("Still due")}`, say("By"), say("State")], rows),
  );
}

export const outcomeOf = (lot) => (lot.failing ? FAILING[lot.failing] : say("Delivered {0}", lot.bond));

export function svg(tagName, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tagName);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function ribbons({ contract, date, delivered, in_cash, sellers, goods, buyers, ribbons: flows, height }) {
  const nodes = (some, isSized) => some.map(([name, detail, top, size]) => {
    const node = make("p", "", make("b", "", named(told(name))), small(named(detail)));
    Object.assign(node.style, { top: `${top}px`, height: isSized ? `${size}px` : "" });
    return node;
  });
  const paths = flows.map(([d, tone]) => svg("path", { class: tone, d }));
  const chart = make("div", "ribbons",
    make("div", "side sellers", ...nodes(sellers, true)),
    make("div", "goods", svg("svg", { height, viewBox: `0 0 100 ${height}`, preserveAspectRatio: "none" }, ...paths), ...nodes(goods)),
    make("div", "side buyers", ...nodes(buyers, true)),
  );
  chart.style.height = `${height}px`;
  const counts = say("{0} delivered, {1} switched to cash", whole(delivered), whole(in_cash));
  const caption = make("figcaption", "", make("span", "", make("b", "", contract), small(`E+3: ${longDay(date)}`)), make("span", "legend", counts));
  return make("figure", "", caption, chart);
}
