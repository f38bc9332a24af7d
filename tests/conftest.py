import os
import tempfile
from pathlib import Path

# One cache for the whole suite, apart from the user's own. No test may reach the real Overpass.
os.environ.setdefault("TAXIBID_CACHE", str(Path(tempfile.gettempdir(), f"taxibid-test-cache-{os.getuid()}")))
# A test that takes an empty cache of its own need not compile anew.
os.environ.setdefault("NUMBA_CACHE_DIR", os.environ["TAXIBID_CACHE"])
os.environ["TAXIBID_OVERPASS_URL"] = "http://127.0.0.1:9/unused"

pytest_plugins = ["tests.support.plugin"]
