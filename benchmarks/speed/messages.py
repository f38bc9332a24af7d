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
        for name, run in (("before", before), ("now", now)):
            print(
                f"{architecture} on paper, {name}: {run['loop_cpu_s']:.1f} CPU-s, "
                f"{run['messages_sent']:,} messages, peak {run['peak_mb']:,.0f} MB"
            )
        print(f"It is {before['loop_cpu_s'] / now['loop_cpu_s']:.2f} times as fast")
