// What the server sends. Prices, amounts and security ids are strings, so that they stay exact.

type Decimal = string;
type Side = "buy" | "sell";

interface Login {
  name: string;
  role: "viewer" | "supervisor";
  token: string;
  time_zone: string;
}

interface Percentiles {
  time_ms: number;
  count: number;
  p50_ns: number | null;
  p90_ns: number | null;
  p99_ns: number | null;
  p999_ns: number | null;
  max_ns: number | null;
}

interface Summary {
  now_ms: number;
  fault: string | null;
  /** In a cluster. */
  node: { id: number; partition: number; state: string; leader: number | null; missing: number; differs: boolean } | null;
  sessions: number;
  latency: Percentiles;
  market: {
    date: string | null;
    lag_ms: number;
    halted: boolean;
    interruptions: number;
    disputes: number;
  } | null;
}

/** What it says of itself is absent if it does not answer. */
interface ClusterNode {
  id: number;
  partition: number;
  eti: string;
  console: string;
  state: string;
  error: string | null;
  lag: number | null;
  term?: number;
  sequence?: number;
  checks?: { sequence: number; hash: string }[];
  differs?: boolean;
  version?: string;
}

interface Label {
  id: string;
  symbol: string;
  name: string;
  decimals: number;
}

interface Candle {
  time_ms: number;
  open: Decimal;
  high: Decimal;
  low: Decimal;
  close: Decimal;
  volume: number;
}

interface Auction {
  price: Decimal;
  volume: number;
  surplus: [Side, number] | null;
}

interface Row {
  label: Label;
  currency: string;
  phase: string;
  phase_since_ms: number | null;
  phase_ends_ms: number | null;
  suspended: boolean;
  reference: Decimal;
  previous_close: Decimal | null;
  day: Candle | null;
  change: number | null;
  trades: number;
  turnover: Decimal;
  bid: { price: Decimal; quantity: number } | null;
  ask: { price: Decimal; quantity: number } | null;
  indicative: Auction | null;
}

interface Chart {
  width_ms: number;
  candles: Candle[];
  calls: { phase: string; from_ms: number; to_ms: number | null }[];
}

interface Trade {
  label: Label;
  id: number;
  time_ms: number;
  price: Decimal;
  quantity: number;
  kind: string;
  aggressor: Side | null;
  buyer: string | null;
  seller: string | null;
  review: "disputed" | "upheld" | "cancelled" | null;
}

interface MarketView {
  totals: {
    instruments: number;
    phases: [string, number][];
    turnover: [string, Decimal][];
    trades: number;
    live_orders: number;
    up: number;
    down: number;
  };
  found: number;
  page: number;
  pages: number;
  rows: Row[];
  most_traded: { row: Row; chart: Chart }[];
  trades: Trade[];
}

interface Level {
  price: Decimal | null;
  orders: number;
  shown: number;
  quantity: number;
}

interface InstrumentView {
  row: Row;
  isin: string;
  segment: string;
  static_reference: Decimal;
  dynamic_range: string | null;
  static_range: string | null;
  ranges_widened: boolean;
  closing_price: Decimal | null;
  bids: Level[];
  asks: Level[];
  curves: { price: Decimal; demand: number; supply: number }[];
  last_auction: { time_ms: number; auction: Auction } | null;
  chart: Chart;
  trades: Trade[];
  has_earlier_trades: boolean;
}

interface Rows {
  count: number;
  rows: Row[];
}

interface SupervisionView {
  waiting: Rows;
  running: Rows;
  suspended: Rows;
  disputes: { label: Label; id: number; trade: Trade | null }[];
  acts: { time_ms: number; by: string; reason: string; what: string; refusal: string | null }[];
}

interface Member {
  code: string;
  name: string;
  stopped: boolean;
  open_orders: number;
  executions: number;
  order_quantity_max: number | null;
  order_value_max: Decimal | null;
  open_orders_max: number | null;
  message_rate_max: number | null;
  sessions: {
    id: number;
    kind: string;
    connection: { peer: string | null; since_ms: number; requests: number } | null;
  }[];
}

interface Gateway {
  protocol: string;
  sessions: number;
  recent: Percentiles;
  minute: Percentiles;
  since_start: Percentiles;
  seconds: Percentiles[];
  buckets: [top_ns: number, count: number][];
}

interface LatencyView {
  gateways: Gateway[];
  partitions: { durable_sequence: number; commands: number; orders: number; trades: number }[];
}

// The page's own.

type Child = Node | string | number | null | undefined | false | Child[];
type Attributes = Record<string, string | number | boolean | null | undefined>;

interface Context {
  summary: Summary;
  /** What follows `?` in the address. */
  query: URLSearchParams;
}

interface Page<View> {
  /** Where its data is, under /api. `item` is what follows the page's name in the address. */
  source(item: string, query: URLSearchParams): string;
  render(view: View, context: Context): Child;
}
