"""The largest inputs that cipsim takes. docs/reference/limits.md explains them."""

MIB = 2**20

TOML_BYTES = 32 * MIB
NESTING = 16
ROSTER_BYTES = 1024 * MIB
UNPACKED_WORKBOOK_BYTES = 1024 * MIB
WORKBOOK_MEMORY_BYTES = 2048 * MIB  # for the process that opens it
GEOJSON_BYTES = 256 * MIB  # parsed whole, into many times as much
ROSTER_ROW_CHARACTERS = 16_000_000

OWNERS = 5_000_000
LEVELS = 50  # on each axis
BELIEF_CELLS = 100_000_000  # owners × vulnerability levels × criticality levels
ROUNDS = 1_000
BETA_SPREAD = 5  # at which owners' β already spans twenty powers of ten
LARGEST_NUMBER = 1e50  # and its inverse is the smallest: products of inputs stay finite

POINTS = 1_000_000
RUNS = 1_000_000_000
SWEPT_KEYS = 100
WORKERS = 1_024
COMPARE_REPLICATES = 1_000_000  # it holds every row, where a batch does not
FRONTIER_REPLICATES = 10_000
FRONTIER_BUDGETS = 100

# Of the bound's program, which `frontier` and `optimal` solve.
LOTTERY_TYPES = 50
LOTTERY_BELIEFS = 1_000  # distinct ones
LOTTERY_WORK = 2_500_000  # distinct beliefs × types³
LOTTERY_CELLS = 10_000_000  # distinct pairs of a belief and exposure / scale, × types
FORECAST_OWNERS = 1_000_000  # its document lists each

LOOKED_UP = 200_000  # infrastructures in a report's look-up; a larger report has none
REPACKED_PROJECTS = 1_000_000  # applicants who ask too much × the others, in awards by knapsack
EXPORTED_CELLS = 30_000_000  # of one table in a workbook

DASHBOARD_OWNERS = 50_000
DASHBOARD_UPLOAD_BYTES = 16 * MIB  # of a scenario chosen in the page

YEARS = 100
ASSET_YEARS = 20_000_000  # the result has each asset's chance of funding in each year
YEARS_BELIEFS = 100_000  # distinct ones that the center could come to hold
YEARS_CELLS = 20_000_000  # those × types, and × the cells of β if it has a spread
RATCHET_WORK = 3_000_000  # owners asked, over all replays of one mechanism

PAPER_SAMPLES = 1_000_000
PAPER_STEPS = 10_000_000

REPLAY_WORK = 100_000_000  # of an audit or a play; Playthrough.work counts one replay's
UNAVOIDABLE_WORK = 1_000_000_000  # of an audit's least sample, or its least search of operators
AUDITED_OWNERS = 500_000  # in an audit or a play
AUDITED_PAIRS = 20_000
INTERIM_DRAWS = 100_000
PLAY_ITERATIONS = 100_000
