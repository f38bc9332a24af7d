"""The rounds of bidding, rebuilt from the trace once, for `explain`, `diff` and the report alike."""
