// Auctions of a failed member's book.
import { table, tag, when } from "./parts.js";

const OUTCOMES = {
  won: ["good", say("Won")],
  won_nothing: ["", say("Won nothing")],
  no_bid: ["warn", say("Made no bid")],
  called_off: ["", say("Called off")],
};

export const position = (side, contract) => (side === "long" ? say("Long {0}", contract) : say("Short {0}", contract));

/** `describe` gives a party's cell, and `act` anything that the reader can do about a lot. */
export function openAuction({ closes, lots, bids }, whose, describe, act) {
  const offered = lots.map((lot) => [[position(lot.side, lot.contract), " ", act?.(lot)], whole(lot.quantity), lot.last_price]);
  const made = bids.map((bid) => [describe(bid.account), bid.contract, whole(bid.quantity), bid.price]);
  return make("div", "card open-auction",
    make("h3", "", say("Auction of the book of {0}", whose), " ", tag("warn", say("Closes at {0}", when(closes)))),
    make("p", "lead", say("Bids are sealed from other members, and stand once made. The highest price wins longs, and the lowest wins shorts.")),
    table([say("Lot"), `>${say("Contracts")}`, `>${say("Last price")}`], offered),
    bids.length
      ? table([say("Bid from"), say("Contract"), `>${say("Contracts")}`, `>${say("Price")}`], made)
      : make("p", "lead", act ? say("You have made no bid.") : say("No bids yet.")),
  );
}

export function endedAuction({ time, results }, whose, describe) {
  const rows = Object.entries(results).flatMap(([member, { outcome, fills = [] }]) => (fills.length ? fills : [null]).map((fill) => [
    describe(member),
    tag(...OUTCOMES[outcome]),
    ...(fill ? [position(fill.side, fill.contract), whole(Number(fill.quantity)), fill.price] : ["", "", ""]),
  ]));
  return make("div", "card ended-auction",
    make("h3", "", say("Auction of the book of {0}", whose), " ", tag("", say("Ended at {0}", when(time)))),
    table([say("Member"), say("Outcome"), say("Position"), `>${say("Contracts")}`, `>${say("Price")}`], rows),
  );
}
