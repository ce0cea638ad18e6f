"""`python -m tests.bench.sequences [COUNT]`: many random sequences, a hundred to a site, every fourth site's table
turned by hand."""

import sys
from collections import Counter

from tests.support.daemon import temporary_site
from tests.support.sequences import CONFIG, SCENARIO, run_sequences

EACH = 100


def main(count=2000, first=0):
    counts = Counter()
    for number in range(first, first + count // EACH):
        by_hand = {"turntable": {"driver": "hand"}} if number % 4 == 3 else {}
        with temporary_site(SCENARIO, config=CONFIG | by_hand, prompts=True, speed=30) as site:
            counts += run_sequences(site, EACH, first_seed=1000 + number)
        print(", ".join(f"{total} {name}" for name, total in counts.items()), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
