"""A taxi written from docs/reference/protocol.md alone, with pyzmq and msgpack.

It takes one rider at a time. Start a run with `--set fleet.remote_hosts=1`, and pass on its address:

    python plain_taxi.py ADDRESS
"""

import heapq
import os
import sys
from typing import Any

import msgpack
import zmq

Fields = dict[str, Any]
Place = list[Any]  # Edge, and centimetres along it.


class Streets:
    def __init__(self, streets: Fields) -> None:
        names, first = streets["edge_ids"], streets["first_turn"]
        turns = [(names[to], cm) for to, cm in zip(streets["turn_target"], streets["turn_cm"], strict=True)]
        self.turns = {name: turns[first[number] : first[number + 1]] for number, name in enumerate(names)}

    def route(self, start: Place, goal: Place) -> tuple[int, list[str]]:
        """The shortest distance, and its edges."""
        heap, entered = [(-start[1], [start[0]])], set()
        while True:
            cm, edges = heapq.heappop(heap)
            if edges[-1] == goal[0] and (len(edges) > 1 or goal[1] >= start[1]):
                return cm + goal[1], edges
            for edge, turn_cm in self.turns[edges[-1]]:
                if (edges[-1], edge) not in entered:
                    entered.add((edges[-1], edge))
                    heapq.heappush(heap, (cm + turn_cm, [*edges, edge]))


class Taxi:
    def __init__(self, welcome: Fields) -> None:
        (self.licence,) = welcome["taxis"]
        self.address = "taxi:" + self.licence["taxi"]
        self.rules, self.streets = welcome["rules"], Streets(welcome["map"])
        self.booking: Fields | None = None
        self.sequence = self.dwell_until_us = self.now_us = 0
        self.lifted = False
        self.reading: Fields = {}
        self.reply: Fields = {}

    def take(self, turn: Fields) -> Fields:
        self.now_us, self.reading = turn["now_us"], turn["readings"][self.address]
        self.reply = {"frame": "reply", "number": turn["number"], "letters": [], "commands": [], "alarms": []}
        for _, signal in turn["signals"]:
            self.on_signal(signal)
        for sender, _, body in turn["letters"]:
            self.on_message(sender, msgpack.unpackb(body))
        for _, name in turn["alarms"]:
            self.report() if name == "report" else self.drive_on()
        return self.reply

    def on_message(self, sender: str, message: Fields) -> None:
        if message["kind"] in ("call", "dispatch"):
            self.answer(sender, message)
        elif message["kind"] == "poll":
            self.report()
        elif message["kind"] == "cancel" and (booking := self.booking):
            waiting = booking["rider"]["request"] == message["request"] and booking["boarded_at_cm"] is None
            if waiting and booking["round"] <= message["round"]:
                self.release("cancelled")

    def answer(self, sender: str, message: Fields) -> None:
        rider, about = message["rider"], {"request": message["request"], "round": message["round"]}
        if self.booking and self.booking["rider"]["request"] == message["request"]:
            self.booking["round"] = max(self.booking["round"], message["round"])
        elif isinstance(plan := self.plan(rider), str):
            kind = "decline" if message["kind"] == "call" else "refuse"
            return self.send(sender, kind, **about, taxi=self.licence["taxi"], reason=plan)
        elif message["kind"] == "call":
            order = [[rider["request"], True], [rider["request"], False]]
            return self.send(
                sender, "bid", **about, **plan, taxi=self.licence["taxi"], detour_m=0, order=order
            )
        elif plan["pickup_us"] > message["promised_pickup_us"] + 60_000_000:
            return self.send(sender, "refuse", **about, reason="pickup_slipped")
        else:
            promise = {"rider": rider, "promised_pickup_us": message["promised_pickup_us"]}
            self.booking = {**promise, "round": message["round"], "boarded_at_cm": None}
            self.command("book", **promise)
            self.drive_on()
        return self.send(sender, "confirm", **about, pickup_us=self.booking["promised_pickup_us"])

    def plan(self, rider: Fields) -> Fields | str:
        """The times of a direct ride, or why it is not legal."""
        if self.booking or self.lifted:
            return "busy"
        if rider["seats"] > self.licence["seats"]:
            return "no_seats"
        approach_cm, _ = self.streets.route(self.reading["start"], rider["origin"])
        ride_cm, _ = self.streets.route(rider["origin"], rider["destination"])
        pace, ready_us = (
            self.rules["pace_us_per_cm"],
            max(self.now_us, self.reading["start_us"], self.dwell_until_us),
        )
        pickup_us = ready_us + round(approach_cm * pace)
        dropoff_us = pickup_us + self.rules["dwell_us"] + round(ride_cm * pace)
        if (
            pickup_us > rider["pickup_by_us"]
            or dropoff_us > rider["dropoff_by_us"]
            or ride_cm > rider["max_ride_cm"]
        ):
            return "too_far"
        approach_m = round((self.reading["start_in_cm"] + approach_cm) / 100)
        return {"approach_m": approach_m, "pickup_us": pickup_us, "dropoff_us": dropoff_us}

    def on_signal(self, signal: Fields) -> None:
        kind, booking = signal["kind"], self.booking
        if kind in ("lifted", "diverted"):
            self.lifted = kind == "lifted"
            self.drive_on()
        elif kind == "arrived" and booking:
            self.dwell_until_us = self.now_us + self.rules["dwell_us"]
            request = booking["rider"]["request"]
            if booking["boarded_at_cm"] is None:
                self.command("board", request=request)
            else:
                self.command("alight", request=request)
                self.booking = None
                self.send("cloud", "dropoff", request=request)
        elif kind == "boarding" and booking:
            if signal["found"]:
                booking["boarded_at_cm"] = self.reading["odometer_cm"]
                self.drive_on()
            else:
                self.release("nobody_there")
            self.send("cloud", "pickup", request=signal["request"], found=signal["found"])
        self.report()

    def drive_on(self) -> None:
        if self.now_us < self.dwell_until_us:
            self.reply["alarms"].append([self.address, "depart", self.dwell_until_us])
        elif self.booking and not self.lifted:
            goal = self.booking["rider"]["origin" if self.booking["boarded_at_cm"] is None else "destination"]
            self.command("drive", route=self.streets.route(self.reading["start"], goal)[1], stop_cm=goal[1])

    def release(self, reason: str) -> None:
        assert self.booking
        self.command("release", request=self.booking["rider"]["request"], reason=reason)
        self.booking = None

    def report(self) -> None:
        self.send("cloud", "status")
        self.reply["alarms"].append([self.address, "report", self.now_us + self.rules["report_interval_us"]])

    def send(self, receiver: str, kind: str, **fields: Any) -> None:
        if receiver == "cloud" and not self.rules["has_cloud"]:
            return
        if receiver == "cloud" and kind not in ("bid", "decline"):
            fields["state"] = self.state()
        self.reply["letters"].append([self.address, [receiver], msgpack.packb({"kind": kind, **fields})])

    def state(self) -> Fields:
        self.sequence += 1
        bookings = [self.booking] if self.booking else []
        stops = [[b["rider"]["request"], True] for b in bookings if b["boarded_at_cm"] is None]
        return {
            "sequence": self.sequence,
            "seats": self.licence["seats"],
            "in_service": not self.lifted,
            "reading": self.reading,
            "dwell_until_us": self.dwell_until_us,
            "bookings": bookings,
            "stops": stops + [[b["rider"]["request"], False] for b in bookings],
        }

    def command(self, kind: str, **fields: Any) -> None:
        self.reply["commands"].append([self.address, {"kind": kind, **fields}])


def main(address: str) -> None:
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger = 0
        socket.connect(address)
        hello = {"frame": "hello", "version": 1, "name": "plain taxi", "most_taxis": 1}
        socket.send(msgpack.packb(hello | {"token": os.environ.get("TAXIBID_TOKEN", "")}))
        while socket.poll(120_000):
            frame = msgpack.unpackb(socket.recv())
            if frame["frame"] == "welcome":
                taxi = Taxi(frame)
            elif frame["frame"] == "turn":
                socket.send(msgpack.packb(taxi.take(frame)))
            elif frame["frame"] == "refused":
                sys.exit(f"refused: {frame['reason']}")
            elif frame["frame"] == "goodbye":
                return
        sys.exit("the run has gone")


if __name__ == "__main__":
    main(sys.argv[1])
