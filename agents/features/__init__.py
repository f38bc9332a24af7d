"""What optional features add to taxis, to the planner and to auctions. Hosts load these too.

A feature's module may have these functions. Each returns None where the feature is off.

    taxi_part(taxi: TaxiAgent) -> TaxiPart
    learner(gossip: Gossip) -> Learner
    bid_term(router: Router, rules: Rules) -> BidTerm
    auction_part(settings: Settings, loader: PluginLoader) -> a function that makes an AuctionPart
    warm_up(parts: SharedParts), which compiles ahead of the run
"""
