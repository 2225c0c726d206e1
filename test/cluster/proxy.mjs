import { once } from "node:events";
import { connect, createServer } from "node:net";

/** Forwards a free loopback port to `target`, except between `cut` and `mend`. */
export async function startProxy(target) {
  const sockets = new Set();
  let isCut = false;
  const server = createServer({ noDelay: true }, (near) => {
    if (isCut) return void near.destroy();
    const far = connect({ port: target, host: "127.0.0.1", noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on("error", () => undefined).pipe(to);
      from.on("close", () => (sockets.delete(from), to.destroy()));
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  function cut() {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  }
  const close = () => (cut(), once(server.close(), "close"));
  return { port: server.address().port, cut, mend: () => (isCut = false), close };
}
