// What the API sends, and the little that the page uses of Chart.js.

type Spectrum = Record<string, number | null>;
type Value = number | boolean | string | Spectrum | null;
type Values = Record<string, Value | undefined>;
type Tone = "good" | "warn" | "bad" | "plain";
type Commands = "off" | "locked" | "on";

interface Summary {
  name: string;
  title: string;
  model: string;
  bus: string;
  address: number;
  online: boolean | null;
  reason: string | null;
  active_power: number | null;
}

interface DeviceState extends Summary {
  state: Record<string, Values | undefined>;
}

interface Point {
  group: string;
  title: string;
  type: string;
  unit?: string;
  access: string;
  allowed?: boolean;
  write_only?: boolean;
}

interface Meta {
  name: string;
  title: string;
  model_title: string;
  bus: string;
  address: number;
  groups: Record<string, string>;
  points: Record<string, Point>;
}

type Power = { span: number; age: number[] } & Partial<Record<`active_power${string}`, (number | null)[]>>;

interface Result {
  ok: boolean;
  point?: string;
  value?: Value;
  confirmed?: boolean;
  message?: string;
}

interface BusHealth {
  port_open: boolean;
  load: number;
  demand: number;
  requests: number;
  timeouts: number;
  exceptions: number;
  noise_bytes: number;
}

interface Health {
  uptime: number;
  devices: number;
  devices_online: number;
  dropped_messages: number;
  broker: { connected: boolean; detail: string };
  backlog: { messages: number; bytes: number; dropped: number };
  store_problem: string | null;
  buses?: Record<string, BusHealth>;
}

interface Status {
  version: string;
  alive: boolean;
  prefix: string;
  commands: Commands;
  health: Health;
}

type JournalEntry = { serial: number; time: string; device: string } & (
  | { kind: "command"; detail: Result }
  | { kind: "availability"; detail: { online: boolean; reason: string | null } }
  | { kind: "event"; detail: { event_type: string } & Values }
);

/** A part of the page that shows some of a meter's values. */
type Painter = (values: Values) => void;

declare class Chart {
  static defaults: { font: { family: string } };
  constructor(canvas: HTMLCanvasElement, configuration: object);
  data: { labels?: string[]; datasets: object[] };
  options: object;
  update(): void;
  destroy(): void;
}
