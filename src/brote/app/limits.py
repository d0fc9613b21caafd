"""What the app accepts. The command line has the library's own, wider limits."""

UPLOAD_BYTES = 20_000_000
REQUEST_BYTES = 4_000_000  # a model of 1 MB, with room for JSON's escapes
ATTACHED_FILES = 50
RUN_NUMBERS = 20_000_000  # output times × scenarios × series
TABLE_CELLS = 1100  # of a value by group
SWEEP_RUNS = 200
DRAWS = 100_000
SAMPLES = 16_384
REPLICATES = 10_000
SHORT_SECONDS = 60  # reading, editing and simulating
LONG_SECONDS = 900  # everything else
UNUSED_FILE_DAYS = 90
