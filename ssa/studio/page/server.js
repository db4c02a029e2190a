// Requests to the server. A take or an edit stays in the browser's outbox until the server has answered.

const UNREACHABLE =
  "The studio is not answering. Run the same command again, and open the address that it prints. " +
  "What you recorded or saved is kept, and will be sent then.";

export class Unreachable extends Error {}
export const corpus = document.documentElement.dataset.corpus;
export const address = (path, fields = {}) =>
  `${path}?${new URLSearchParams(Object.entries(fields).filter(([, value]) => value || value === 0))}`;

export let state = null; // as the server last told it
let listener = () => {};
export const onState = (callback) => (listener = callback);

export async function request(path, body) {
  const response = await fetch(path, body === undefined ? {} : { method: "POST", body }).catch(() => null);
  if (!response || response.status === 403) throw new Unreachable(UNREACHABLE);
  if (response.status >= 500) throw new Unreachable(`${await response.text()} What you saved will be sent again.`);
  if (!response.ok) throw new Error(await response.text());
  const answer = await response.json();
  if (!state || answer.state.revision >= state.revision) state = answer.state; // answers may overtake each other
  listener();
  return answer;
}

// Each call waits for those before it.
export function inTurn(work) {
  let last = Promise.resolve();
  return (...values) => (last = last.catch(() => {}).then(() => work(...values)));
}

// Calls that come while one is waiting share it.
export function latestOnly(work) {
  let waiting = null;
  const run = inTurn(() => {
    waiting = null;
    return work();
  });
  return () => (waiting ??= run());
}

const finished = (action) =>
  new Promise((resolve, reject) => {
    action.onsuccess = () => resolve(action.result);
    action.onerror = () => reject(action.error);
  });

const opening = indexedDB.open(`ssa-studio-${corpus}`);
opening.onupgradeneeded = () => opening.result.createObjectStore("outbox", { autoIncrement: true });
const database = finished(opening);
const outbox = async (method, ...values) =>
  finished(
    (await database)
      .transaction("outbox", "readwrite")
      .objectStore("outbox")
      [method](...values),
  );

async function deliver(key, { path, body }) {
  let isAnswered = true;
  try {
    return await request(path, body);
  } catch (error) {
    isAnswered = !(error instanceof Unreachable);
    throw error;
  } finally {
    if (isAnswered && key) await outbox("delete", key);
  }
}

// The lock keeps another tab from sending the same entry.
const alone = (work) => navigator.locks.request(`outbox-${corpus}`, work);

async function deliverWaiting(before = Infinity) {
  const keys = await outbox("getAllKeys").catch(() => []); // a private window may have no storage
  for (const key of keys.filter((other) => other < before)) await deliver(key, await outbox("get", key));
}

export const sendWaiting = () => alone(() => deliverWaiting());

export const send = (path, body) =>
  alone(async () => {
    const key = await outbox("add", { path, body }).catch(() => undefined);
    await deliverWaiting(key);
    return deliver(key, { path, body });
  });
