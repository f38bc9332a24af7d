"""What optional features add to a cloud.

A feature's module may have these functions.

    service(cloud: CloudAgent) -> CloudService, or None where the feature is off
    warm_up(setup: Setup), which compiles ahead of the run
"""
