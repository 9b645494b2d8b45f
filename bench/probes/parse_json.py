"""The twin of parse_json.ln."""

import json
import sys
from pathlib import Path

data = Path(sys.argv[1]).read_bytes()
total = 0
for _ in range(int(sys.argv[2])):
    last = json.loads(data)[-1]
    total += last["id"] + len(last["note"]) + int(last["place"]["latitude"] * 1000)
print(total)
