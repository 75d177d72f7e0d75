"""The soak's own replay of the limits. A soak that could not fail would show nothing."""

from benchmarks.soak.book import Event, Wanted, overshoots


def test_the_replay_names_each_hold_that_went_over_and_no_other():
    loads = {"0": {"A1": 240, "A2": 100}, "1": {"A1": 240, "A2": 130}}
    holds = {"fills": Wanted("A1", 10), "party": Wanted("A1", 1), "fits": Wanted("A2", 30), "group": Wanted("A2", 1)}
    trail = [
        Event("load.stored", "0"),
        *(Event(action, name) for action in ("hold.placed", "hold.released") for name in ("fills", "party")),
        Event("load.stored", "1"),
        Event("hold.placed", "fits"),
        Event("hold.placed", "group"),
    ]
    assert list(overshoots(trail, loads, holds)) == [
        "party took A1 to 251 crore, and its group to 351.",
        "group took A2 to 161 crore, and its group to 401.",
    ]
