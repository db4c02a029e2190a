// The sound around one turn. Only that much is fetched, so the length of the recording does not matter.

import { byId } from "../dom.js";
import { fetchAudio, others, reportPlaying, stopPlaying, stretchOf } from "../player.js";
import Regions from "../wavesurfer/regions.esm.js";
import WaveSurfer from "../wavesurfer/wavesurfer.esm.js";

const AROUND = 2,
  LONGEST = 170,
  SLACK = 0.25; // seconds: beside the turn; shown at all; that may be missed of its ends
const regions = Regions.create();
const wave = WaveSurfer.create({
  container: byId("waveform"),
  height: 84,
  normalize: true,
  sampleRate: 16000,
  waveColor: "#8593a1",
  progressColor: "#8593a1",
  cursorColor: "#e0702a",
  cursorWidth: 2,
  cspNonce: document.documentElement.dataset.nonce,
  plugins: [regions],
});
others.add(wave);

let turn = null;
let shown = { source: null, start: 0, end: 0, loading: null };
let playedFrom = Infinity;
const heard = new Set();
const nameOf = ({ recording, start, end }) => `${recording} ${start} ${end}`;

export const wasHeard = (one) => heard.has(nameOf(one));

function fetchAround({ start, end }, seconds) {
  const [first, last] = [Math.max(0, start - AROUND), Math.min(seconds, end + AROUND, start + LONGEST)];
  const source = stretchOf(turn, first, last);
  if (source === shown.source) return;
  const own = (shown = { source, start: first, end: last });
  byId("picture").src = stretchOf(turn, first, last, "stretch.jpg");
  own.loading = fetchAudio(source).then((audio) => own === shown && wave.loadBlob(audio));
  own.loading.catch(() => (own.source = null));
}

export async function showTurn(one, neighbours, seconds, isMovable) {
  if (!turn || nameOf(turn) !== nameOf(one)) {
    wave.pause();
    playedFrom = Infinity;
  }
  fetchAround((turn = one), seconds);
  try {
    await shown.loading;
  } catch (error) {
    return reportPlaying(error);
  }
  if (turn !== one) return;
  regions.clearRegions();
  const within = ({ start, end }) => ({
    start: Math.max(start - shown.start, 0),
    end: Math.min(end, shown.end) - shown.start,
  });
  for (const other of neighbours.filter(
    ({ id, start, end }) => id !== one.id && start < shown.end && end > shown.start,
  )) {
    regions.addRegion({ ...within(other), drag: false, resize: false, color: "#8593a122" });
  }
  regions.addRegion({
    ...within(one),
    id: "current",
    drag: false,
    resize: isMovable,
    minLength: 0.1,
    color: "#3b93dd30",
  });
}

export async function playTurn() {
  const one = turn;
  stopPlaying();
  try {
    await shown.loading;
    if (one !== turn && nameOf(one) !== nameOf(turn)) return;
    playedFrom = Infinity;
    await wave.play(one.start - shown.start, Math.min(one.end, shown.end) - shown.start);
    if (nameOf(one) === nameOf(turn)) playedFrom = one.start;
  } catch (error) {
    reportPlaying(error);
  }
}

export const keepPlaying = () => wave.isPlaying() || playTurn();
export const playOrPause = () => (wave.isPlaying() ? wave.pause() : playTurn());
export const cursor = () => shown.start + wave.getCurrentTime();

// Where the person has clicked or paused, if that is within the turn.
export const chosenTime = () =>
  !wave.isPlaying() && turn.start + SLACK < cursor() && cursor() < turn.end - SLACK ? cursor() : null;

export const onMoved = (handler) =>
  regions.on("region-updated", ({ start, end }) => handler(shown.start + start, shown.start + end));

wave.on("interaction", () => (playedFrom = Infinity));

// On a busy machine, the first news of the end may be that playing has stopped there.
export function onHeard(handler) {
  const check = () => {
    if (!turn || playedFrom > turn.start || cursor() < Math.min(turn.end, shown.end) - SLACK || wasHeard(turn)) return;
    heard.add(nameOf(turn));
    handler();
  };
  for (const event of ["timeupdate", "pause"]) wave.on(event, check);
}
