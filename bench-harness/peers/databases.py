"""databases.py REQUEST: loads flows into DuckDB or ClickHouse, or times the questions there.

The request and the reply are JSON. Both databases run in this process, on all cores.
"""

import json
import os
import sys
import time
from dataclasses import dataclass
from ipaddress import IPv6Address, ip_address
from typing import Any

Rows = list[list[str]]
MAPPED = 0xFFFF << 32
LISTED = "start_ms, src_ip, dst_ip, src_port, dst_port, packets, bytes"


@dataclass
class Request:
    database: str
    folder: str
    has_ipv6: bool
    sort: str
    staged: str | None  # The Parquet file to load; without one, the questions are asked.
    address: str
    port: int
    bytes: int


class DuckDB:
    """A sorted table in DuckDB's own format, which chooses its codecs and keeps zone maps."""

    def __init__(self, request: Request) -> None:
        import duckdb

        half = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
        self.wide, self.version = request.has_ipv6, duckdb.__version__
        self.db = duckdb.connect(f"{request.folder}/flows.db", config={"memory_limit": f"{half}B"})
        self.db.execute("SET enable_progress_bar = false")

    def run(self, sql: str) -> Rows:
        return [[str(cell) for cell in row] for row in self.db.execute(sql).fetchall()]

    def literal(self, bits: int) -> str:
        return f"'{bits}'::UHUGEINT" if self.wide else f"{bits & 0xFFFFFFFF}::UINTEGER"

    def floor(self, column: str, step: int) -> str:
        return f"{column} // {step} * {step}"

    def address(self, cell: str) -> str:
        return str(IPv6Address(int(cell) if self.wide else int(cell) | MAPPED))

    def load(self, staged: str, sort: str) -> None:
        wide = "({0}_high::UHUGEINT << 64) | {0}_low::UHUGEINT"
        address = wide if self.wide else "({0}_low & 4294967295)::UINTEGER"
        self.db.read_parquet(staged).create_view("staged")
        self.run(f"""
            CREATE TABLE flows AS SELECT start_ms,
                {address.format("src")} AS src_ip, {address.format("dst")} AS dst_ip,
                src_port::USMALLINT AS src_port, dst_port::USMALLINT AS dst_port,
                proto::UTINYINT AS proto, packets, bytes
            FROM staged ORDER BY {sort}""")
        self.run("DROP VIEW staged")
        self.run("CHECKPOINT")

    def size(self) -> int:
        return int(self.run("SELECT used_blocks * block_size FROM pragma_database_size()")[0][0])


class ClickHouse:
    """A MergeTree table, merged into one part, with Bloom filters and bounds to skip by."""

    def __init__(self, request: Request) -> None:
        from chdb.session import Session

        self.wide, self.db = request.has_ipv6, Session(request.folder)
        self.has_projections = request.database == "projections"
        self.version = self.run("SELECT version()")[0][0]
        self.run("CREATE DATABASE IF NOT EXISTS peer")
        self.run("USE peer")
        # It would remember from one run of a question to the next which granules pass.
        self.run("SET use_query_condition_cache = 0")
        self.run(f"SET max_threads = {os.cpu_count()}, max_insert_threads = {os.cpu_count()}")

    def run(self, sql: str) -> Rows:
        result = self.db.query(sql, "TabSeparated")
        return [line.split("\t") for line in result.bytes().decode().splitlines()] if result else []

    def literal(self, bits: int) -> str:
        if self.wide:
            return f"toIPv6('{IPv6Address(bits)}')"
        return f"toIPv4({bits & 0xFFFFFFFF})"

    def floor(self, column: str, step: int) -> str:
        return f"intDiv({column}, {step}) * {step}"

    def address(self, cell: str) -> str:
        return cell

    def load(self, staged: str, sort: str) -> None:
        wide = "CAST(bitShiftLeft(toUInt128({0}_high), 64) + {0}_low AS IPv6)"
        kind, address = ("IPv6", wide) if self.wide else ("IPv4", "toIPv4(toUInt32({0}_low))")
        path = staged.replace("\\", "\\\\").replace("'", "\\'")
        self.run(f"""
            CREATE TABLE flows (
                start_ms UInt64 CODEC(Delta, ZSTD(1)),
                src_ip {kind} CODEC(LZ4), dst_ip {kind} CODEC(LZ4),
                src_port UInt16 CODEC(LZ4), dst_port UInt16 CODEC(LZ4), proto UInt8 CODEC(LZ4),
                packets UInt64 CODEC(T64, LZ4), bytes UInt64 CODEC(T64, LZ4),
                INDEX by_src src_ip TYPE bloom_filter(0.001) GRANULARITY 1,
                INDEX by_dst dst_ip TYPE bloom_filter(0.001) GRANULARITY 1,
                INDEX by_port dst_port TYPE bloom_filter(0.01) GRANULARITY 1,
                INDEX by_bytes bytes TYPE minmax GRANULARITY 1
            ) ENGINE = MergeTree ORDER BY ({sort}) SETTINGS old_parts_lifetime = 0""")
        if self.has_projections:
            series = f"{self.floor('start_ms', 600_000)}, proto"
            keys = ["src_ip", "dst_ip", "src_ip, dst_ip", "src_port", "dst_port", series]
            for number, key in enumerate(keys):
                sums = f"SELECT {key}, count(*), sum(packets), sum(bytes) GROUP BY {key}"
                self.run(f"ALTER TABLE flows ADD PROJECTION sums_{number} ({sums})")
        self.run(f"""
            INSERT INTO flows SELECT start_ms, {address.format("src")}, {address.format("dst")},
                src_port, dst_port, proto, packets, bytes
            FROM file('{path}', Parquet)""")
        self.run("OPTIMIZE TABLE flows FINAL")

    def size(self) -> int:
        parts = "system.parts WHERE active AND database = 'peer'"
        return int(self.run(f"SELECT sum(bytes_on_disk) FROM {parts}")[0][0])


Database = DuckDB | ClickHouse


def questions(db: Database, request: Request) -> dict[str, tuple[list[int], list[str]]]:
    """For each question, the columns that are addresses, and its spellings in SQL."""
    asked = ip_address(request.address)
    host = db.literal(int(asked) if asked.version == 6 else int(asked) | MAPPED)
    where = f"SELECT {LISTED} FROM flows WHERE"

    def top(keys: str, measure: str, test: str = "true") -> list[str]:
        groups = f"SELECT {keys}, {measure} AS n FROM flows WHERE {test} GROUP BY {keys}"
        return [f"{groups} ORDER BY n DESC LIMIT 10"]

    either = f"{where} src_ip = {host} OR dst_ip = {host}"
    each = f"{where} src_ip = {host} UNION ALL {where} dst_ip = {host} AND src_ip != {host}"
    bucket = db.floor("start_ms", 600_000)
    return {
        "address": ([1, 2], [either, each]),
        "port": ([0], top("src_ip", "count(*)", f"dst_port = {request.port}")),
        "top": ([0], top("dst_ip", "sum(bytes)")),
        "sources": ([0], top("src_ip", "sum(bytes)")),
        "ports": ([], top("src_port", "sum(bytes)")),
        "filtered": ([0], top("dst_ip", "sum(packets)", "proto = 6 AND packets > 3")),
        "series": ([], [f"SELECT {bucket} AS t, proto, sum(bytes) FROM flows GROUP BY t, proto"]),
        "pairs": ([0, 1], top("src_ip, dst_ip", "sum(bytes)")),
        "scan": ([1, 2], [f"{where} bytes > {request.bytes} AND proto = 6"]),
    }


def ask(db: Database, addresses: list[int], spellings: list[str]) -> dict[str, Any]:
    """The quickest spelling's best of five runs; of two, once they have taken five seconds."""
    runs: list[tuple[float, Rows]] = []
    for sql in spellings:
        first = time.perf_counter()
        for done in range(1, 6):
            began = time.perf_counter()
            rows = db.run(sql)
            runs.append((time.perf_counter() - began, rows))
            if done >= 2 and time.perf_counter() - first >= 5:
                break
    seconds, rows = min(runs)
    for row in rows:
        for at in addresses:
            row[at] = db.address(row[at])
    return {"seconds": seconds, "text": "\n".join(",".join(row) for row in rows)}


def main(request: Request) -> dict[str, Any]:
    db = DuckDB(request) if request.database == "duckdb" else ClickHouse(request)
    if request.staged is None:
        return {name: ask(db, *question) for name, question in questions(db, request).items()}
    began = time.perf_counter()
    db.load(request.staged, request.sort)
    seconds = time.perf_counter() - began
    flows = int(db.run("SELECT count(*) FROM flows")[0][0])
    return {"version": db.version, "seconds": seconds, "bytes": db.size(), "flows": flows}


if __name__ == "__main__":
    print(json.dumps(main(Request(**json.loads(sys.argv[1])))))
