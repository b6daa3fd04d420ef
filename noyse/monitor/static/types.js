/**
 * The shapes of the JSON that the node sends. docs/monitor.md describes the routes.
 *
 * @typedef {(number|null)[]} Series
 * @typedef {{code: string, severity: string, clause: string, message: string, time_s: number|null,
 *   cause: string|null, channel: string|null}} Finding
 * @typedef {{channel: string, set_aside: string|null}} Microphone
 * @typedef {"aviation"|"metric"} Units
 * @typedef {{state: "idle"|"listening"|"accepted"|"refused", message: string, fitted: boolean, share: number,
 *   needed_s: number}} Step
 * @typedef {{la: number|null, calibrated: boolean, headroom_db: number|null, calibration: Step}} AtMicrophone
 * @typedef {{name: string, kind: "height"|"track"|"speed"|"wind", value: number|null, low: number|null,
 *   high: number|null}} Gauge
 * @typedef {{name: string, calibrated: boolean, stale: boolean, pnlt: Series, la_history: Series|null, la: number|null,
 *   headroom_db: number|null, overload: boolean, calibration: Step}} Channel
 * @typedef {{spectrum: Series, ambient: Series|null, tone_band_hz: number, spectrogram: Series[],
 *   adjusted?: Series|null}} Spectra
 * @typedef {{point: string, x_m: number, z_m: number, climb_deg: number, half_width_m: number|null,
 *   z_range_m: number[]|null}} Reference
 * @typedef {{microphones: {name: string, position: number[]}[], trail: number[][], likely: Reference|null,
 *   gauges: Gauge[]}} Where
 * @typedef {{id: string, message: string, acknowledged: boolean, utc: number}} Alarm
 * @typedef {{name: string, utc: number, recorded: boolean, may_act: boolean, ready: boolean, metric: string,
 *   points: string[], sites: string[], runs_version: number, pages: number, unit: string, units: Units,
 *   day_over: boolean, read_only: boolean, fits_curves: boolean, caption: string,
 *   checklist: {name: string, state: string, message: string}[], alarms: Alarm[], channels: Channel[],
 *   selected: (Spectra & {name: string, calibrated: boolean})|null, where: Where}} State
 * @typedef {{number: number, name: string, day: string, of_several_days: boolean,
 *   point: string|null, site: string, utc: number, utc_start: number,
 *   utc_end: number, measured: number|null, adjusted: number|null, valid: boolean, counts: boolean, open: boolean,
 *   verdict: string, excluded: string|null, notes: string, mass_kg: number|null, engine_setting: number|null,
 *   channels: any[], pending: boolean, doubtful: boolean, curve: boolean, undecided: Finding[], accepted: string|null,
 *   findings: Finding[], decisions: {do: string, text: string}[]}} Run
 * @typedef {{number: number, message: string, day: string}} Unsettled
 * @typedef {{site: string, time_s: number, reason: string, day: string}} SetAside
 * @typedef {{name: string, stands_apart: boolean|null, points: Record<string, {runs: number, mean: number|null}>}} Day
 * @typedef {{runs: number, mean: number|null, confidence: number|null, margin: number|null,
 *   runs_needed: number, doubtful: number[]}} PointResult
 * @typedef {{state: "passed"|"failed"|"incomplete", summary: string, missing: string[], findings: Finding[],
 *   causes: Finding[], notes: Finding[], points: Record<string, PointResult>, days: Day[]}} Verdict
 * @typedef {{day: string, runs: Run[], set_aside: SetAside[], series: Verdict,
 *   to_fly: Record<string, string>, call: Record<Units, string>, unsettled: Unsettled[],
 *   changes: Record<number, string>}} Results
 * @typedef {{utc: number[], name: string, own: number[], others: Record<string, number[]>}} Overlay
 * @typedef {{name: string, unit: string, utc: number[], levels: Series, peak_utc: number, start_utc: number,
 *   end_utc: number, closest_utc: number|null, spectrum: Series}} Judged
 * @typedef {{number: number, channel: string, judged: Judged|null}} Curve
 * @typedef {{first_utc: number, step_s: number, spacing_hz: number, bandwidth_hz: number, window_s: number,
 *   levels: Series[]}} NarrowBand
 */
export {};
