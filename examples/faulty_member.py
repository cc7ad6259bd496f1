"""The example member with one planted fault, to show what a failed certification looks like.

vnclear certify --command "python examples/faulty_member.py pays-late" settlement
"""

import sys
import time

from member import Member, main


class PaysLate(Member):
    pays_losses_at = "09:40"


class WrongAmount(Member):
    def loss(self, rows):
        """Forgets that its winning accounts offset its losing ones."""
        return sum(int(row["pay"]) for row in rows)


class BooksDuplicates(Member):
    def is_new(self, mail):
        return True


class WrongDate(Member):
    today = "20190304"


class PaysTwice(Member):
    def pay(self, *terms):
        """Misses the ACK, and tries again under a new reference."""
        super().pay(*terms)
        time.sleep(1.5)
        super().pay(*terms)


class DoesNothing(Member):
    def take(self, mail):
        pass


FAULTS = {
    "pays-late": PaysLate,
    "wrong-amount": WrongAmount,
    "books-duplicates": BooksDuplicates,
    "wrong-date": WrongDate,
    "pays-twice": PaysTwice,
    "does-nothing": DoesNothing,
}

if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in FAULTS:
        sys.exit(f"usage: faulty_member.py {'|'.join(FAULTS)}")
    main(FAULTS[sys.argv[1]])
