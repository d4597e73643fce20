// The API's answers, as far as the console reads them, and the console's own state.

export interface Point {
  x: number;
  y: number;
}
export interface Size {
  width: number;
  height: number;
}
export interface Rect {
  left: number;
  top: number;
  right: number;
  bottom: number;
}
export interface ProblemDocument {
  code: string;
  title: string;
  detail: string;
  pointer?: string;
}

export interface OutputKeys extends Partial<Size> {
  preset?: string;
  aspect?: string;
  format?: string;
  scaling?: string;
  background?: string;
  focus?: Point;
  upscale?: boolean;
  source_rect?: Rect | "auto";
  overwrite?: boolean;
  video?: { codec?: string; encoder?: string };
}

export interface Output extends OutputKeys {
  url: string;
}

export interface JobDocument {
  input: { url: string; live?: boolean };
  outputs: Output[];
  labels?: Record<string, string>;
}

export interface Preset {
  name: string;
  description?: string;
  output: OutputKeys;
}
export interface Placed extends Size {
  url: string;
  source_rect: Rect;
}

export interface Plan {
  input: {
    display_width: number;
    display_height: number;
    frame_rate: number | null;
    codec: string;
    hdr: string | null;
    audio: unknown[];
  };
  duration: number | null;
  outputs: Placed[];
  warnings: string[];
}

export interface Progress {
  fraction: number | null;
  frames: number;
  fps: number;
  eta_seconds: number | null;
  resumed_frames?: number;
  signal?: "waiting" | "present" | "lost";
  reconnects?: number;
  dropped_frames?: number;
  bitrate?: number;
  error?: string | null;
  outputs?: { connected: boolean; error: string | null }[];
}

export interface Job {
  id: string;
  state: "queued" | "running" | "succeeded" | "failed" | "canceled";
  waiting_for?: string;
  /** Null if the stored job is damaged. */
  spec: JobDocument | null;
  progress: Progress;
  outputs: (Placed & { bytes: number })[];
  warnings: string[];
  error: ProblemDocument | null;
  created_at: string;
  started_at: string | null;
  finished_at: string | null;
}

export interface JobPage {
  jobs: Job[];
  next_cursor: string | null;
}
export interface Entry {
  name: string;
  type: "file" | "folder";
  bytes: number | null;
}
export interface Listing {
  entries: Entry[];
  next_cursor: string | null;
}
export interface Capabilities {
  version: string;
  limits: { max_upload: number };
}

export type Mode = "letterbox" | "blur" | "fill" | "stretch" | "none";

export interface Shape {
  name: string;
  /** The keys that give an output this shape. */
  keys: OutputKeys;
  /** Those keys with the preset expanded. */
  implied: OutputKeys;
}

/** Each choice of a clip makes a new one, since the file may have changed. */
export interface Clip {
  path: string;
}

export interface Draft {
  clip: Clip | null;
  shapes: Shape[];
  /** The one whose previews are shown. */
  current: Shape | null;
  modes: Map<Shape, Mode>;
  /** These two are null until they are touched, which leaves them to the preset. */
  focus: Point | null;
  colour: string | null;
  cropBars: boolean;
  neverEnlarge: boolean;
  folder: string;
  atSeconds: number;
  /** The rest follows from the above, by asking the daemon. */
  paths: Map<Shape, string>;
  sizes: Map<Shape, Size>;
  plan: Plan | null;
  problem: ProblemDocument | null;
}
