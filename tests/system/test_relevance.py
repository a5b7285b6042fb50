"""Scores against scikit-learn's, and rankings against human judgements, through the scripts in tests/bench."""

import json
import subprocess
import sys

import pytest

import corpus
import harness


def bench(script, *args):
    command = [sys.executable, harness.ROOT / "tests" / "bench" / script, "--akin", harness.BINARY, *map(str, args)]
    done = subprocess.run(command, env=harness.environment(), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_exact_equals_scikit_learn_on_one_shard_and_on_four(akin):
    records = corpus.papers(1500)
    for record in records[::7]:
        record["title"] += " of the Naïve Clusters' clustering, and why it doesn't"
    assert "identical" in bench("scikit_learn.py", akin.write("papers.jsonl", records), "--queries", 40)


# scikit-learn's cosine with Snowball stems and its own stop words, title 0.3 and abstract 0.7.
@pytest.mark.parametrize(("name", "reference"), [("cisi", 0.392), ("cranfield", 0.396)])
def test_judged_collections(test_data, name, reference):
    ndcg = json.loads(bench("relevance.py", "--json", "--folds=2", test_data / "judged" / name))[name]
    assert ndcg["title 0.3, abstract 0.7"] >= reference - 0.01
    assert ndcg["tuned"] > ndcg["default weights"]
    assert ndcg["default weights, a name added"] > 0.9 * ndcg["default weights"]
