/** Records raw samples, with the browser's voice processing off. */

/**
 * @typedef {object} Component  What Streamlit passes.
 * @property {HTMLElement} parentElement
 * @property {(name: string, value: unknown) => void} setStateValue  Sends a value to the page's script.
 */

const RATE_HZ = 8000;
const LONGEST_S = 300;
const INT16_MAX = 32767;
/** The share of its level that the meter keeps from one block to the next, so that a peak stays long enough to see. */
const METER_DECAY = 0.99;
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false, channelCount: 1 };

/** An audio worklet that passes each block of its input's first channel on to the page. */
const TAP_SOURCE = `registerProcessor("tap", class extends AudioWorkletProcessor {
  process(inputs) {
    const samples = inputs[0][0];
    if (samples) this.port.postMessage(samples);
    return true;
  }
});`;

/**
 * For each recorder on the page, the function that stops it, or null while it is not recording.
 * @type {WeakMap<Node, (() => void) | null>}
 */
const stopFunctions = new WeakMap();

/**
 * Return the blocks joined into one signal at RATE_HZ.
 * @param {Float32Array[]} blocks  All of one length.
 * @param {number} rate  Theirs, in Hz.
 */
async function resampled(blocks, rate) {
  const whole = new AudioBuffer({ length: blocks.length * blocks[0].length, sampleRate: rate });
  blocks.forEach((block, index) => whole.copyToChannel(new Float32Array(block), 0, index * block.length));
  const offline = new OfflineAudioContext(1, Math.ceil(whole.duration * RATE_HZ), RATE_HZ);
  const source = new AudioBufferSourceNode(offline, { buffer: whole });
  source.connect(offline.destination);
  source.start();
  const rendered = await offline.startRendering();
  return rendered.getChannelData(0);
}

/**
 * Return samples as 16-bit integers in base64, which is how component.py reads them.
 * @param {Float32Array} samples
 */
function encoded(samples) {
  const integers = Int16Array.from(samples, (value) => {
    const clipped = Math.max(-1, Math.min(1, value));
    return Math.round(INT16_MAX * clipped);
  });
  const characters = Array.from(new Uint8Array(integers.buffer), (byte) => String.fromCharCode(byte));
  return btoa(characters.join(""));
}

/**
 * Return a node whose port gives the stream's samples, block by block.
 * @param {MediaStream} stream
 * @param {AudioContext} context
 */
async function tapInto(stream, context) {
  const tapModule = new Blob([TAP_SOURCE], { type: "text/javascript" });
  await context.audioWorklet.addModule(URL.createObjectURL(tapModule));
  const tap = new AudioWorkletNode(context, "tap", { numberOfOutputs: 0 });
  // The later change of rate does not filter, so anything above its range is taken out here.
  const lowPass = () => new BiquadFilterNode(context, { type: "lowpass", frequency: 0.35 * RATE_HZ, Q: -3 });
  context.createMediaStreamSource(stream).connect(lowPass()).connect(lowPass()).connect(tap);
  return tap;
}

/**
 * Fill a list with the input devices, and keep the one that is chosen.
 * @param {HTMLSelectElement} list
 */
async function listDevices(list) {
  const devices = await navigator.mediaDevices.enumerateDevices();
  const options = [];
  for (const { kind, label, deviceId } of devices) {
    if (kind !== "audioinput") continue;
    const isChosen = deviceId === list.value;
    options.push(new Option(label || "Microphone", deviceId, false, isChosen));
  }
  list.replaceChildren(...options);
}

/**
 * Streamlit calls this whenever it draws the recorder, and calls the returned function when it removes it.
 * @param {Component} component
 */
export default function ({ parentElement, setStateValue }) {
  const deviceList = /** @type {HTMLSelectElement} */ (parentElement.querySelector("select"));
  const button = /** @type {HTMLButtonElement} */ (parentElement.querySelector("button"));
  const meter = /** @type {HTMLMeterElement} */ (parentElement.querySelector("meter"));
  const status = /** @type {HTMLElement} */ (parentElement.querySelector("span"));

  async function start() {
    const audio = deviceList.value ? { ...UNPROCESSED, deviceId: { exact: deviceList.value } } : UNPROCESSED;
    const stream = await navigator.mediaDevices.getUserMedia({ audio });
    const context = new AudioContext();
    const tap = await tapInto(stream, context);
    /** @type {Float32Array[]} */
    const blocks = [];

    async function stop() {
      const device = stream.getAudioTracks()[0].label;
      tap.port.onmessage = null;
      stopFunctions.set(parentElement, null);
      for (const track of stream.getTracks()) track.stop();
      context.close();
      button.textContent = "Record again";
      meter.value = 0;
      if (blocks.length === 0) return;
      const samples = await resampled(blocks, context.sampleRate);
      setStateValue("take", { samples: encoded(samples), rate: RATE_HZ, device });
    }

    tap.port.onmessage = ({ data: block }) => {
      blocks.push(block);
      const seconds = (blocks.length * block.length) / context.sampleRate;
      meter.value = Math.max(METER_DECAY * meter.value, ...block);
      status.textContent = `${Math.floor(seconds)} s`;
      if (seconds >= LONGEST_S) stop();
    };
    stopFunctions.set(parentElement, stop);
    button.textContent = "Stop";
    listDevices(deviceList); // browsers name the devices only once recording has been allowed
  }

  if (!navigator.mediaDevices) {
    status.textContent = "Browsers allow recording only on localhost or over HTTPS.";
    for (const control of [deviceList, button, meter]) control.hidden = true;
  } else if (!stopFunctions.has(parentElement)) {
    stopFunctions.set(parentElement, null);
    button.textContent = "Start recording";
    status.textContent = "Choose the stethoscope, hold it still, and record about 20 seconds.";
    listDevices(deviceList);
  }

  button.onclick = () => {
    const stop = stopFunctions.get(parentElement);
    if (stop) {
      stop();
      return;
    }
    start().catch((error) => {
      status.textContent = `The microphone could not be used: ${error.message}`;
    });
  };
  return () => stopFunctions.get(parentElement)?.();
}
