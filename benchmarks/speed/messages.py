"""What carrying messages costs: on a real link, in a mesh, and against an earlier checkout."""

from benchmarks.speed.probe import probe

GRAPH = {"world": "graph"}


def real_link() -> None:
    perfect, real = (probe("paper", GRAPH | link) for link in ({}, {"link.profile": "5g-urban"}))
    print(
        f"paper takes {perfect['loop_cpu_s']:.1f} CPU-s on a perfect link and {real['loop_cpu_s']:.1f} on "
        f"5g-urban, which is {real['loop_cpu_s'] / perfect['loop_cpu_s']:.2f} times as long"
    )


def against(checkout: str) -> None:
    """Both sides are charged for all their work."""
    for architecture in ("auction", "mesh"):
        settings = GRAPH | {"architecture": architecture, "compute.message_steps": 6}
        before, now = (probe("paper", settings, checkout=each) for each in (checkout, None))
        print(
            f"{architecture} on paper: {before['loop_cpu_s']:.1f} CPU-s before and {now['loop_cpu_s']:.1f} now, "
            f"{before['loop_cpu_s'] / now['loop_cpu_s']:.2f} times as fast; {before['messages_sent']:,} and "
            f"{now['messages_sent']:,} messages; peaks of {before['peak_mb']:,.0f} and {now['peak_mb']:,.0f} MB"
        )
