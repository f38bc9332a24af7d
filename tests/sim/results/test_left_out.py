from sim.metrics.showing import cut_off_note


def test_a_run_is_cut_off_from_one_open_request_in_twenty():
    def note(requests):
        return cut_off_note({"requests": requests, "riding": 1, "assigned": 2, "unmatched": 4})

    assert note(140).startswith("the run was cut off with 7 of its 140 requests still open")
    assert note(141) is None


def test_a_run_that_was_killed_or_had_no_requests_is_not():
    assert cut_off_note({"complete": False}) is None
    assert cut_off_note({"requests": 0, "riding": 0, "assigned": 0, "unmatched": 0}) is None
