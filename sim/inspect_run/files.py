"""The names in a run's folder."""

FOLDER_VERSION = 1
SCENARIO_FILE, SUMMARY_FILE = "scenario.toml", "summary.json"
REQUESTS_FILE, TAXIS_FILE = "requests.csv", "taxis.csv"
STREETS_FILE, REPORT_FILE = "streets.npz", "report.html"
