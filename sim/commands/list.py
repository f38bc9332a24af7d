"""`taxibid list`."""


def command() -> None:
    """List the bundled scenarios."""
    from scenarios.loading import bundled_scenarios

    for name, description in bundled_scenarios().items():
        print(f"{name:<11}{description}")
