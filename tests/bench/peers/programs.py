"""The systems that run as programs of their own and time themselves: Akin, the plain scan and Lucene."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

from peers.workload import Contender, Hits, QuerySet, Workload

JARS = ("lucene-core-8*.jar", "lucene-analyzers-common-8*.jar", "lucene-queries-8*.jar", "jackson-core.jar")


class Program:
    """Speaks the line protocol of driver.c. The program ends when its input does."""

    def __init__(self, command: Sequence[str | Path]) -> None:
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.greeting = self._read()[1:]

    def _read(self) -> list[str]:
        assert self.process.stdout
        line: str = self.process.stdout.readline()
        if not line:
            raise RuntimeError(f"{self.process.args!r} ended with status {self.process.wait()}")
        return line.rstrip("\n").split(" ")

    def ask(self, line: str) -> tuple[float, Hits]:
        print(line, file=self.process.stdin, flush=True)
        seconds, *answers = self._read()
        return float(seconds), [[int(hit) for hit in answer.split(",") if hit] for answer in answers]


def akin(driver: Program) -> list[Contender]:
    def contender(system: str, label: str, method: str, setting: float = 0) -> Contender:
        def run(queries: QuerySet) -> tuple[float, Hits]:
            return driver.ask(f"{method} {setting} {queries.number}")

        return Contender(system, label, not setting, ("like", "keywords"), run)

    return [
        contender("plain scan", "", "plain"),
        contender("Akin exact", "", "exact"),
        *(contender("Akin auto", f"recall {recall}", "auto", recall) for recall in (0.9, 0.95, 0.99)),
        *(contender("Akin clusters", f"visit {visit}", "clusters", visit) for visit in (3, 9, 21)),
    ]


def lucene_command(work: Path) -> list[str | Path]:
    """Compiles LucenePeer.java, and gives the command that runs it."""
    paths = [work / "classes"]
    for pattern in JARS:
        if not (found := sorted(Path("/usr/share/java").glob(pattern))):
            raise RuntimeError(f"{pattern} is not installed")
        paths.append(found[-1])
    classpath = ":".join(map(str, paths))
    subprocess.run(["javac", "-cp", classpath, "-d", paths[0], Path(__file__).with_name("LucenePeer.java")], check=True)
    # Of the collectors this one takes the least CPU time, and a fixed heap spares it most of its runs.
    return ["java", "-XX:+UseSerialGC", "-Xms3g", "-Xmx3g", "-cp", classpath, "LucenePeer"]


def lucene(workload: Workload) -> list[Contender]:
    command = lucene_command(workload.cache.parent)

    def searcher(kind: str, source: Path) -> Program:
        index = workload.cached(f"lucene-{kind}", lambda to: subprocess.run([*command, kind, source, to], check=True))
        return Program([*command, "search", index])

    text, vectors = searcher("text", workload.corpus), searcher("vectors", workload.records_path)

    def more_like_this(queries: QuerySet) -> tuple[float, Hits]:
        return text.ask(f"like {queries.field_weights} {','.join(map(str, queries.likes))}")

    def dot_product(queries: QuerySet) -> tuple[float, Hits]:
        return vectors.ask(f"vectors {queries.path}")

    # So that the JVM has compiled the search before it is timed.
    for _ in range(4):
        dot_product(workload.keywords)
    for queries in workload.like_sets[:2]:
        more_like_this(queries)
    return [
        Contender("Lucene MoreLikeThis", "25 terms, BM25", False, ("like",), more_like_this),
        Contender("Lucene", "same vectors", True, ("keywords",), dot_product),
    ]
