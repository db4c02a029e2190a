// Playing a clip. Only one thing sounds at a time.

import { showProblem } from "./dom.js";
import { address } from "./server.js";

const MARGIN = 0.04; // seconds around a word, whose edges are never exact
const player = new Audio();
export const others = new Set(); // whatever else can play, and has `pause`

export function stopPlaying() {
  for (const one of [player, ...others]) one.pause();
}

export function reportPlaying(error) {
  if (error.name === "AbortError" || error.name === "NotAllowedError") return; // another clip, or an untouched page
  showProblem(`The audio cannot be played: ${error.message}`);
}

// What the server has to say of it, since a browser tells only that the format is not supported.
export async function fetchAudio(source) {
  const response = await fetch(source).catch(() => null);
  if (!response?.ok) throw new Error(response ? await response.text() : "the studio is not answering.");
  return response.blob();
}

export function play(source) {
  stopPlaying();
  if (player.src.startsWith("blob:")) URL.revokeObjectURL(player.src);
  player.src = source instanceof Blob ? URL.createObjectURL(source) : source;
  player.play().catch(async (error) => {
    const cause =
      error.name === "NotSupportedError" &&
      (await fetchAudio(player.src).then(
        () => null,
        (found) => found,
      ));
    reportPlaying(cause || error);
  });
}

export const stretchOf = ({ recording, channel }, start, end, file = "stretch.wav") =>
  address(file, { recording, channel, start, end, full: true });

export const playStretch = (turn, start, end) => play(stretchOf(turn, Math.max(0, start - MARGIN), end + MARGIN));
