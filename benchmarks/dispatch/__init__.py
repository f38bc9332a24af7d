"""The quality of dispatch, on the benchmarks that the field uses. See docs/findings/dispatch.md."""
