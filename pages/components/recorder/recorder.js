/** Records raw samples, with the browser's voice processing off. */

const RATE = 8000;
const LONGEST_S = 300;
const TAP = `registerProcessor("tap", class extends AudioWorkletProcessor {
  process([[samples]]) { if (samples) this.port.postMessage(samples); return true; }
});`;

/** How to stop each mounted recorder, if it is recording. @type {WeakMap<Node, (() => void) | null>} */
const stops = new WeakMap();

/** @param {Float32Array[]} blocks @param {number} rate */
async function encoded(blocks, rate) {
  const whole = new AudioBuffer({ length: blocks.length * blocks[0].length, sampleRate: rate });
  blocks.forEach((block, at) => whole.copyToChannel(new Float32Array(block), 0, at * block.length));
  const offline = new OfflineAudioContext(1, Math.ceil(whole.duration * RATE), RATE);
  const source = new AudioBufferSourceNode(offline, { buffer: whole });
  source.connect(offline.destination);
  source.start();
  const samples = (await offline.startRendering()).getChannelData(0);
  const bytes = new Uint8Array(
    Int16Array.from(samples, (value) => Math.round(32767 * Math.max(-1, Math.min(1, value)))).buffer,
  );
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

/** @param {{parentElement: HTMLElement, setStateValue: (name: string, value: unknown) => void}} component */
export default function ({ parentElement, setStateValue }) {
  const [devices, button, meter, status] =
    /** @type {[HTMLSelectElement, HTMLButtonElement, HTMLMeterElement, HTMLElement]} */ (
      ["select", "button", "meter", "span"].map((name) => parentElement.querySelector(name))
    );

  async function listDevices() {
    const inputs = (await navigator.mediaDevices.enumerateDevices()).filter(({ kind }) => kind === "audioinput");
    const chosen = devices.value;
    devices.replaceChildren(
      ...inputs.map(({ label, deviceId }) => new Option(label || "Microphone", deviceId, false, deviceId === chosen)),
    );
  }

  async function start() {
    const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false, channelCount: 1 };
    const stream = await navigator.mediaDevices.getUserMedia({
      audio: devices.value ? { ...audio, deviceId: { exact: devices.value } } : audio,
    });
    const context = new AudioContext();
    await context.audioWorklet.addModule(URL.createObjectURL(new Blob([TAP], { type: "text/javascript" })));
    const tap = new AudioWorkletNode(context, "tap", { numberOfOutputs: 0 });
    // The later change of rate does not filter, so anything above its range is taken out here.
    const filters = [0, 1].map(() => new BiquadFilterNode(context, { type: "lowpass", frequency: 0.35 * RATE, Q: -3 }));
    context.createMediaStreamSource(stream).connect(filters[0]).connect(filters[1]).connect(tap);
    /** @type {Float32Array[]} */
    const blocks = [];
    const stop = async () => {
      const [{ label }] = stream.getAudioTracks();
      tap.port.onmessage = null;
      stops.set(parentElement, null);
      for (const track of stream.getTracks()) track.stop();
      context.close();
      [button.textContent, meter.value] = ["Record again", 0];
      if (blocks.length)
        setStateValue("take", { samples: await encoded(blocks, context.sampleRate), rate: RATE, device: label });
    };
    tap.port.onmessage = ({ data }) => {
      const seconds = (blocks.push(data) * data.length) / context.sampleRate;
      meter.value = Math.max(0.99 * meter.value, ...data);
      status.textContent = `${Math.floor(seconds)} s`;
      if (seconds >= LONGEST_S) stop();
    };
    stops.set(parentElement, stop);
    button.textContent = "Stop";
    listDevices();
  }

  if (!navigator.mediaDevices) {
    status.textContent = "Browsers allow recording only on localhost or over HTTPS.";
    button.hidden = devices.hidden = meter.hidden = true;
  } else if (!stops.has(parentElement)) {
    stops.set(parentElement, null);
    button.textContent = "Start recording";
    status.textContent = "Choose the stethoscope, hold it still, and record about 20 seconds.";
    listDevices();
  }
  button.onclick = () => {
    const stop = stops.get(parentElement);
    if (stop) stop();
    else start().catch((error) => (status.textContent = `The microphone could not be used: ${error.message}`));
  };
  return () => stops.get(parentElement)?.();
}
