"""The files that an analysis leaves in its folder. Readers pass over them."""

REPORT_FILE = "report.html"
LINKS_FILE = "links.csv"
SOURCES_FILE = "sources.csv"
PRIORITIES_FILE = "priorities.csv"
QUEUES_FILE = "queues.csv"
RESULT_FILE = "result.nexica"
COMPARISON_PAGE = "comparison.html"
COMPARISON_FILE = "comparison.csv"

# Every release has written the first two, so together they mark a folder of results.
SIGNS_OF_A_RESULT = frozenset({LINKS_FILE, SOURCES_FILE})
TABLE_FILES = SIGNS_OF_A_RESULT | {PRIORITIES_FILE, QUEUES_FILE}
