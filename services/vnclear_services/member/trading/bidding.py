"""A simulated member's bids for a defaulter's positions."""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil

from vnclear_api.v1.documents_pb2 import AuctionBid, AuctionInvitation
from vnclear_api.v1.instructions_pb2 import Bid
from vnclear_services.market.money import hundredths, price_text
from vnclear_services.market.settings.setup import MemberSetup
from vnclear_services.member.core.messaging import Handlers, MemberMessaging


@dataclass
class Bidding:
    """Sends the scenario's bids, and answers each invitation if the member has a discount."""

    _member: MemberSetup
    _messaging: MemberMessaging

    def __post_init__(self) -> None:
        self.handlers: Handlers = {"bid": self._send, "auction_invitation": self._answer}

    def _send(self, bid: Bid) -> None:
        self._messaging.write(
            AuctionBid(
                defaulter=bid.defaulter,
                contract=bid.contract,
                price=bid.price,
                quantity=bid.quantity,
            )
        )

    def _answer(self, invitation: AuctionInvitation) -> None:
        """Bids for as much of each lot as the member can margin, at its discount, rounded up."""
        if self._member.auction_discount is None:
            return
        for lot in invitation.lots:
            last = hundredths(lot.last_price)
            discount = ceil(last * Fraction(self._member.auction_discount))
            price = max(1, last - discount) if lot.side == "long" else last + discount
            self._messaging.write(
                AuctionBid(
                    defaulter=invitation.defaulter,
                    contract=lot.contract,
                    price=price_text(price),
                    quantity=lot.quantity,
                    cut_to_margin=True,
                )
            )
