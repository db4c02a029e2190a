// Runs on the audio thread, and passes the samples of all the microphone's channels on as they are.
registerProcessor(
  "capture",
  class extends AudioWorkletProcessor {
    process([channels]) {
      if (channels.length) this.port.postMessage(channels.map((samples) => samples.slice()));
      return true;
    }
  },
);
