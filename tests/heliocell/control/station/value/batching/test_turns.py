from heliocell.control.station.value.batching.turns import Turns


def test_a_station_stops_after_its_turn_only_if_its_credit_covers_the_wait():
    turns = Turns(station=1, stations=4, limit_slots=40)  # Its turn is slots 20 to 39 of 80.
    batch = {"waited_slots": 4000, "delivered": 100, "queued": 10}
    assert not turns.should_stop(39, **batch) and not turns.should_stop(40, **batch)
    turns.note_batch(waited_slots=3790, delivered=100)
    assert turns.should_stop(40, **batch) and not turns.should_stop(39, **batch)
