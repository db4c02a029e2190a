// Recording uncompressed, with none of the browser's processing.

import { showProblem } from "./dom.js";
import { stopPlaying } from "./player.js";

const LONGEST = 60; // seconds, after which a recording stops by itself
const TAIL = 250; // milliseconds recorded after the key, which often comes before the last sound has ended
const RAW = { echoCancellation: false, noiseSuppression: false, autoGainControl: false, channelCount: { ideal: 2 } };
const CURES = {
  NotAllowedError:
    "The microphone is blocked. Click the icon at the left of the address bar, allow the microphone, and try " +
    "again. If it stays blocked, allow this browser to use it in the system's privacy settings.",
  NotFoundError: "There is no microphone. Plug one in, and try again.",
  NotReadableError: "The microphone cannot be opened. Close other programs that use it, and try again.",
};

let microphone = null; // it stays open between takes, so that no first syllable is lost
let onSamples = () => {};

async function open() {
  if (microphone?.stream.active) return microphone.context.resume();
  await microphone?.context.close();
  microphone = null;
  const stream = await navigator.mediaDevices.getUserMedia({ audio: RAW });
  const context = new AudioContext();
  await context.audioWorklet.addModule("capture.js");
  const capture = new AudioWorkletNode(context, "capture", { numberOfOutputs: 0 });
  capture.port.onmessage = ({ data }) => onSamples(data);
  context.createMediaStreamSource(stream).connect(capture);
  microphone = { stream, context };
}

// A microphone may be on either input of an interface, and a mix would add the other's noise.
function loudestChannel(blocks) {
  const power = (channel) => channel.reduce((sum, block) => block.reduce((more, x) => more + x * x, sum), 0);
  const channels = (blocks[0] ?? [[]]).map((_, number) => blocks.map((block) => block[number] ?? block[0]));
  return channels.reduce((best, channel) => (power(channel) > power(best) ? channel : best));
}

function asWav(blocks, rate) {
  const samples = new Int16Array(blocks.reduce((sum, block) => sum + block.length, 0));
  let at = 0;
  for (const block of blocks) for (const x of block) samples[at++] = Math.round(32767 * Math.max(-1, Math.min(1, x)));
  const format = new Uint32Array([16, 1 | (1 << 16), rate, 2 * rate, 2 | (16 << 16)]); // PCM, mono, 16 bits
  const size = (bytes) => new Uint32Array([bytes]);
  const parts = ["RIFF", size(36 + samples.byteLength), "WAVEfmt ", format, "data", size(samples.byteLength), samples];
  return new Blob(parts, { type: "audio/wav" });
}

export class Recorder {
  state = "idle"; // or starting, recording or stopping

  // `onChange` is told of each new state, and `onRecorded` gets the WAV file.
  constructor(button, meter, { onChange, onRecorded }) {
    Object.assign(this, { button, meter, onChange, onRecorded });
    button.onclick = () => (this.state === "recording" ? this.stop() : this.start());
  }

  #enter(state) {
    this.state = state;
    this.button.classList.toggle("recording", state === "recording");
    this.button.firstElementChild.textContent = state === "recording" ? "Stop" : "Record";
    this.onChange();
  }

  #take(block) {
    this.blocks.push(block);
    const peak = 20 * Math.log10(Math.max(1e-3, ...block.flatMap((channel) => [...channel].map(Math.abs))));
    this.meter.value = Math.max(peak, this.meter.value - 0.15);
    if (this.blocks.length * block[0].length > LONGEST * microphone.context.sampleRate) this.stop();
  }

  async start() {
    if (this.state !== "idle") return;
    stopPlaying();
    this.#enter("starting");
    try {
      await open();
    } catch (error) {
      showProblem(CURES[error.name] ?? `The microphone failed (${error.message}). Load the page again.`);
      return this.#enter("idle");
    }
    showProblem();
    this.blocks = [];
    onSamples = (block) => this.#take(block);
    this.#enter("recording");
  }

  cancel() {
    onSamples = () => {};
    this.meter.value = this.meter.min;
    this.#enter("idle");
  }

  async stop() {
    if (this.state !== "recording") return;
    this.#enter("stopping");
    await new Promise((resolve) => setTimeout(resolve, TAIL));
    this.onRecorded(asWav(loudestChannel(this.blocks), microphone.context.sampleRate));
    this.cancel();
  }
}
