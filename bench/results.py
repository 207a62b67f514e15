"""Results on disk: one JSON file for each test at each SIMD level."""

import json
import os
import time
import zlib
from dataclasses import asdict, dataclass, field
from pathlib import Path

FOLDER = Path(os.environ.get("BENCH_RESULTS", Path(__file__).resolve().parents[1] / "build/bench"))
BYTES = "bytes"


@dataclass
class Row:
    """Costs are seconds per unit, unless the unit is BYTES. A target is a least ratio."""

    case: str
    unit: str
    ours: float
    peer: str
    theirs: float
    targets: list[float]

    @property
    def ratio(self):
        return self.theirs / self.ours

    @property
    def missed(self):
        return any(self.ratio < target for target in self.targets)

    @property
    def has_rival(self):
        """False where the yardstick is our own code, or a budget."""
        return not self.peer.startswith(("our", "one ", "two processes", "budget"))


@dataclass
class Record:
    """`absent` says why the test, or one of its peers, gave no result."""

    area: str
    test: str
    simd: str
    rows: list[Row] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    made: float = field(default_factory=time.time)

    def save(self):
        FOLDER.mkdir(parents=True, exist_ok=True)
        name = f"{self.area}-{self.simd}-{zlib.crc32(self.test.encode()):08x}.json"
        (FOLDER / name).write_text(json.dumps(asdict(self)))


def load():
    """In the order in which they were made."""
    saved = [json.loads(path.read_text()) for path in FOLDER.glob("*-*-*.json")]
    records = [Record(**one | {"rows": [Row(**row) for row in one["rows"]]}) for one in saved]
    return sorted(records, key=lambda record: record.made)


def forget(area):
    for path in FOLDER.glob(f"{area}-*.json"):
        path.unlink()
