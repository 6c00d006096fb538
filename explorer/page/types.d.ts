// The answers of the API, as /api/openapi.json describes them, and what a view is.

export type Cell = number | string;
export type Row = Record<string, Cell | undefined>;
export type Sum = "bytes" | "packets" | "flows";
export type Parameters = Record<string, Cell | boolean | string[] | undefined>;

export type Names = Record<string, Record<string, string>>;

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
  problem?: string | null;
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

export interface Signature {
  filter: string;
  counted: string;
  surge_share: number;
  normal_share: number | null;
  flowspec: string;
  nftables: string;
  caveats: string[];
}

export interface Alert {
  id: number;
  rule: string;
  when: string;
  group: string;
  start_ms: number;
  end_ms: number;
  measure: string;
  peak: number;
  filter: string | null;
  open: boolean;
  signature: Signature | null;
}

export interface Answers {
  overview: {
    flows: number | null;
    from: number | null;
    to: number | null;
    fields: FieldInfo[];
    notice: string | null;
    examples: { title: string; state: [string, string][] }[];
    limits: { rows: number; download_rows: number; timeout_ms: number };
    sites: string[];
    user: string | null;
    is_bounded: boolean;
    network: { has_boundaries: boolean; has_customers: boolean } | null;
    router_names: Record<string, string>;
  };
  words: {
    phrases: string[];
    phrases_with_ends: string[];
    protocols: Record<string, string | undefined>;
    services: Record<string, string | undefined>;
  };
  check: {
    mistake: { message: string; start: number; end: number; suggestion: string | null } | null;
    countries: string[];
    depends_on_zone: boolean;
  };
  views: { views: { name: string; state: string; user: string | null }[] };
  graph: {
    run: Run;
    edges: number[];
    bucket_ms: number;
    keys: string[];
    groups: {
      keys: Row | null;
      speed: number | null;
      rates: number[][];
      earlier: number[][] | null;
      totals: number[];
    }[];
    names: Names;
  };
  rates: { rows: Row[] };
  bill: {
    from_ms: number;
    to_ms: number;
    lost_percent: number | null;
    port_percent: number | null;
    are_gaps_known: boolean;
    unlisted_exporters: string[];
    rows: Row[];
    gaps: { from_ms: number; to_ms: number; cause: string; exporter: string | null }[];
  };
  alerts: { alerts: Alert[]; is_cut: boolean; watched_ms: number | null; problems: string[] };
  trial: { rule: string; alerts: Alert[] };
  signature: { run: Run; signature: Signature | null; reason: string | null };
  nat: {
    verdict: string;
    doubts: string[];
    holdings: {
      subscriber: string;
      name: string | null;
      from_ms: number | null;
      until_ms: number | null;
      block: [number, number] | null;
      records: Row[];
    }[];
  };
  top: {
    run: Run;
    totals: Record<Sum | "start_ms" | "end_ms", number | null>;
    tables: Table[];
    names: Names;
  };
  flows: { run: Run; rows: Row[]; has_more: boolean; names: Names };
  raster: { run: Run; edges: number[]; low: number; high: number; band: number; flows: number[][] };
  trace: {
    run: Run;
    origin: string;
    reached: number;
    longest_chain: number;
    first_ms: number | null;
    last_ms: number | null;
    hosts: Reached[];
    chain: Reached[];
  };
  archive: {
    run: Run;
    tiers: { name: string; flows: number; segments: number; bytes: number }[];
    columns: { field: string; data_bytes: number[]; index_bytes: number }[];
    archives: { path: string; flows: number; collector: Collector | null }[];
    now_ms: number;
  };
}

export type Question = Exclude<keyof Answers, "overview" | "words" | "check" | "views">;

export type Ask = <Route extends Question>(
  route: Route,
  parameters?: Parameters,
) => Promise<Answers[Route]>;

export interface View {
  /** Notes in the URL what the view takes for granted, before anything is drawn. */
  prepare?(): void;
  /** What stands above the content, also while that loads or has failed. */
  controls(): Node[];
  /**
   * `ask` is about the flows of the page's filter and time range, which a `filter` narrows. `askPlainly`
   * adds nothing but the site.
   */
  content(ask: Ask, askPlainly: Ask): Promise<Node[]>;
}
