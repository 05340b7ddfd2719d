"""Enters one order with QuickFIX, and prints what the venue says until the order has ended.

Each message is a line of JSON, by tag. A lost connection is made again, and QuickFIX then asks
for all that it has missed. It needs Python 3.11 and `pip install quickfix-ssl`.
"""

import argparse
import json
import sys
import threading
import tomllib
import uuid
from pathlib import Path

import quickfix as fix

ENDED = {"2": "filled", "4": "cancelled", "8": "rejected", "C": "expired"}


def request(kind: str, fields: dict[int, str]) -> fix.Message:
    message = fix.Message()
    message.getHeader().setField(fix.MsgType(kind))
    for tag, value in fields.items():
        message.setField(tag, value)
    return message


def add_entry(message: fix.Message, count_tag: int, tag: int, value: str) -> None:
    entry = fix.Group(count_tag, tag)
    entry.setField(tag, value)
    message.addGroup(entry)


def by_tag(message: fix.Message) -> dict[str, str]:
    """The values of a tag that a group repeats are joined by commas."""
    fields: dict[str, str] = {}
    for field in message.toString().split("\x01")[:-1]:
        tag, value = field.split("=", 1)
        fields[tag] = f"{fields[tag]},{value}" if tag in fields else value
    return fields


class Member(fix.Application):  # type: ignore[misc]
    def __init__(self, password: str, order: argparse.Namespace) -> None:
        super().__init__()
        self.password = password
        self.order = order
        self.order_id: str | None = None
        self.done = threading.Event()
        self.outcome = ""

    def onCreate(self, session: fix.SessionID) -> None:
        pass

    def onLogon(self, session: fix.SessionID) -> None:
        # A subscription ends with its connection. The order outlasts it.
        prices = request("V", {262: "prices", 263: "1", 264: "10", 265: "1"})
        for entry_type in "012":
            add_entry(prices, 267, 269, entry_type)
        add_entry(prices, 146, 55, self.order.symbol)
        fix.Session.sendToTarget(prices, session)
        if self.order_id is not None:
            return
        listing = request("x", {320: "listing", 559: "0", 55: self.order.symbol})
        fix.Session.sendToTarget(listing, session)
        self.order_id = uuid.uuid4().hex
        side = "1" if self.order.side == "buy" else "2"
        order = request("D", {11: self.order_id, 55: self.order.symbol, 54: side, 40: "2", 59: "1"})
        order.setField(38, self.order.quantity)
        order.setField(44, self.order.price)
        order.setField(fix.TransactTime())
        fix.Session.sendToTarget(order, session)

    def onLogout(self, session: fix.SessionID) -> None:
        if not self.done.is_set():
            print("not logged on; trying again (the venue's log may say why)", file=sys.stderr)

    def toAdmin(self, message: fix.Message, session: fix.SessionID) -> None:
        kind = message.getHeader().getField(35)
        if kind == "A":
            message.setField(fix.Password(self.password))
        elif kind == "3":
            self.end(f"QuickFIX refused a message: {by_tag(message)}")

    def fromAdmin(self, message: fix.Message, session: fix.SessionID) -> None:
        fields = by_tag(message)
        if fields["35"] == "3":
            self.end(f"the venue refused a message: {fields}")
        elif fields["35"] == "5" and fields.get("58", "").startswith("MsgSeqNum too low"):
            self.end(f"{fields['58']}: use the --store that this session had before")

    def toApp(self, message: fix.Message, session: fix.SessionID) -> None:
        pass

    def fromApp(self, message: fix.Message, session: fix.SessionID) -> None:
        fields = by_tag(message)
        print(json.dumps(fields), flush=True)
        if fields["35"] == "8" and fields.get("11") == self.order_id and fields["39"] in ENDED:
            self.end(ENDED[fields["39"]])

    def end(self, outcome: str) -> None:
        self.outcome = self.outcome or outcome
        self.done.set()


def hosts(addresses: list[str]) -> str:
    """QuickFIX tries these in turn, and so finds a cluster's leader."""
    lines = []
    for place, address in enumerate(addresses):
        host, port = address.rsplit(":", 1)
        lines += [
            f"SocketConnectHost{place or ''}={host}",
            f"SocketConnectPort{place or ''}={port}",
        ]
    return "\n".join(lines)


def settings(
    login: dict[str, str], addresses: list[str], dictionary: Path, store: Path
) -> fix.SessionSettings:
    store.mkdir(parents=True, exist_ok=True)
    path = store / "initiator.cfg"
    path.write_text(f"""[DEFAULT]
ConnectionType=initiator
{hosts(addresses)}
ReconnectInterval=1
HeartBtInt=30
FileStorePath={store}
UseDataDictionary=Y
DataDictionary={dictionary}
# QuickFIX starts its numbers again once a week, at this time.
StartDay=Sunday
EndDay=Sunday
StartTime=00:00:01
EndTime=00:00:00

[SESSION]
BeginString=FIX.4.4
SenderCompID={login["sender_comp_id"]}
TargetCompID={login["target_comp_id"]}
""")
    return fix.SessionSettings(str(path))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--login", type=Path, required=True, help="a file of fix-logins/")
    parser.add_argument("--dictionary", type=Path, required=True, help="uncross-fix44.xml")
    parser.add_argument("--store", type=Path, required=True, help="QuickFIX's own folder")
    parser.add_argument("--partition", type=int, default=0, help="in a cluster: the symbol's")
    parser.add_argument("side", choices=["buy", "sell"])
    for name in ["symbol", "quantity", "price"]:
        parser.add_argument(name)
    arguments = parser.parse_args()

    try:
        login = tomllib.loads(arguments.login.read_text())
        member = Member(login["password"], arguments)
        addresses = login.get("gateways", [[login["address"]]])[arguments.partition]
        session = settings(login, addresses, arguments.dictionary, arguments.store)
        store = fix.FileStoreFactory(session)
        initiator = fix.SocketInitiator(member, store, session)
    except (OSError, ValueError, LookupError, fix.ConfigError) as error:
        parser.error(f"cannot start from these files: {error!r}: {error}")
    initiator.start()
    try:
        member.done.wait()
    except KeyboardInterrupt:
        member.end("interrupted; the order stays in the book")
    initiator.stop()
    print(member.outcome, file=sys.stderr)
    return 0 if member.outcome == "filled" else 1


if __name__ == "__main__":
    sys.exit(main())
