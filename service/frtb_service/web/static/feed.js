// The stream of figures.

import { Failure, token } from "./api.js";

// The server speaks every two seconds, even when nothing moves.
export const SILENCE_MS = 10_000;

/** Passes on each message until the connection ends, and then rejects with the reason. */
export function follow(portfolio, onMessage, signal) {
  return new Promise((_, reject) => {
    const socket = new WebSocket(new URL("api/feed", location.href.replace(/^http/, "ws")));
    let silence;

    function end(error, code = "UNAVAILABLE") {
      clearTimeout(silence);
      socket.onmessage = socket.onclose = null;
      socket.close();
      reject(new Failure({ error, code }));
    }

    function expectMore() {
      clearTimeout(silence);
      silence = setTimeout(end, SILENCE_MS, "The server has stopped answering.");
    }

    signal.addEventListener("abort", () => end("It is no longer wanted."));
    socket.onopen = () => socket.send(JSON.stringify({ portfolio, token: token.get() }));
    socket.onclose = () => end("The server cannot be reached.");
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.error) return end(message.error, message.code);
      expectMore();
      onMessage(portfolio, message);
    };
    expectMore();
  });
}
