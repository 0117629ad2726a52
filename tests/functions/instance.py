"""One instance of a function: `python -I -S -B instance.py BUNDLE HANDLER`.

It sees the standard library and the bundle alone. Each line in is an event, each line out a report.
"""

import json
import sys
import time
from pkgutil import resolve_name
from types import SimpleNamespace

bundle, name = sys.argv[1:]
sys.path.insert(0, bundle)
handler = resolve_name(name)
context = SimpleNamespace(aws_request_id="an-invocation", get_remaining_time_in_millis=lambda: 9e4)
for line in sys.stdin:
    report = {
        "answer": handler(json.loads(line), context),
        "cpu_seconds": time.process_time(),
    }
    print(json.dumps(report), flush=True)
