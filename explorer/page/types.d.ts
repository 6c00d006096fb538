// The answers of the API, as /api/openapi.json describes them, and what a view is.

export type Cell = number | string;
export type Row = Record<string, Cell | undefined>;
export type Sum = "bytes" | "packets" | "flows";
export type Parameters = Record<string, Cell | boolean | string[] | undefined>;

export interface Run {
  took_ms: number;
  flows: number;
  commands: string[];
}

export interface FieldInfo {
  name: string;
  kind: "number" | "time" | "mac" | "address" | "text" | "opaque";
  bits: number | null;
  is_key: boolean;
  about: string;
}

export interface Table {
  keys: string[];
  rows: Row[];
}

export interface Reached {
  host: string;
  parent: string;
  depth: number;
  start_ms: number;
}

export interface Exporter {
  address: string;
  protocols: string[];
  datagrams: number;
  flows: number;
  malformed: number;
  lost_datagrams: number;
  lost_records: number;
  sets_held: number;
  sets_dropped: number;
  clock_skew_ms: number | null;
  sampling: number | null;
  last_seen_ms: number;
}

export interface Collector {
  started_ms: number;
  updated_ms: number;
  stopped: boolean;
  keep_ms?: number | null;
  max_bytes?: number | null;
  cold_after_ms?: number | null;
  listeners: { kernel_drops: number | null }[];
  totals: Record<
    "flows_written" | "flows_dropped" | "datagrams_dropped" | "datagrams_refused",
    number
  >;
  exporters: Exporter[];
}

export interface Answers {
  overview: {
    flows: number;
    from: number | null;
    to: number | null;
    fields: FieldInfo[];
    notice: string | null;
    examples: { title: string; state: [string, string][] }[];
    limits: { rows: number; download_rows: number };
  };
  words: {
    phrases: string[];
    phrases_with_ends: string[];
    protocols: Record<string, string | undefined>;
    services: Record<string, string | undefined>;
  };
  check: { mistake: { message: string; start: number; end: number } | null };
  series: {
    run: Run;
    edges: number[];
    keys: string[];
    groups: Row[];
    sums: number[][];
    rest: number[];
  };
  top: {
    run: Run;
    totals: Record<Sum | "start_ms" | "end_ms", number | null>;
    tables: Table[];
  };
  flows: { run: Run; rows: Row[]; has_more: boolean };
  raster: { run: Run; edges: number[]; low: number; high: number; band: number; flows: number[][] };
  trace: { run: Run; origin: string; reached: number; hosts: Reached[] };
  archive: {
    run: Run;
    tiers: { name: string; flows: number; segments: number; bytes: number }[];
    columns: { field: string; data_bytes: number[]; index_bytes: number }[];
    archives: { path: string; flows: number; collector: Collector | null }[];
    now_ms: number;
  };
}

export type Question = Exclude<keyof Answers, "overview" | "words" | "check">;

/** Asks about the flows of the page's filter and time range. A `filter` here narrows them. */
export type Ask = <Route extends Question>(
  route: Route,
  parameters?: Parameters,
) => Promise<Answers[Route]>;

export interface View {
  /** What stands above the content, also while that loads or has failed. */
  controls(): Node[];
  content(ask: Ask): Promise<Node[]>;
}
