// The parts of the page that need no browser.

import assert from "node:assert/strict";
import { test } from "node:test";
import { complete } from "../page/completion.js";
import { both, term } from "../page/terms.js";
import { duration, rate, scaled } from "../page/units.js";

test("a test that is added holds for the whole filter", () => {
  for (const [filter, narrowed] of [
    ["", "port 1"],
    ["port 1", "port 1"],
    ["not port 1", "not port 1 and port 1"],
    ["ipv4 OR ipv6", "(ipv4 OR ipv6) and port 1"],
    ["ipv4||ipv6 # or so", "(ipv4||ipv6) and port 1"],
    ["(ipv4 or ipv6) and ident '# or'", "(ipv4 or ipv6) and ident '# or' and port 1"],
  ]) {
    assert.equal(both(filter, "port 1"), narrowed);
  }
});

test("text that a filter cannot spell gives no test", () => {
  assert.equal(term("user_name", "text", String.raw`CORP\ann`), String.raw`user_name 'CORP\ann'`);
  assert.equal(term("user_name", "text", `' or "`), undefined);
  assert.equal(term("user_name", "text", String.raw`a\u{1b}`), undefined);
  assert.equal(term("src_ip", "address", "10.0.0.0/24"), "src net 10.0.0.0/24");
});

test("words are completed by what stands before them", () => {
  const words = {
    phrases: ["proto", "port", "icmp type"],
    phrases_with_ends: ["port"],
    protocols: { 6: "TCP", 17: "UDP", 2: "IGMP" },
    services: { 22: "ssh" },
  };
  const offered = (before) =>
    complete(before, words, [{ name: "packets" }]).suggestions.map((it) => it.text);
  assert.deepEqual(offered("ipv4 and not (P"), ["proto", "port", "packets"]);
  assert.deepEqual(offered("proto "), ["tcp", "udp", "igmp"]);
  assert.deepEqual(offered("src port s"), ["ssh"]);
  assert.deepEqual(offered("icmp t"), ["icmp type"]);
  assert.deepEqual(offered("port 22 a"), ["and"]);
  for (const before of ["", "packets > ", "ident 'a p"])
    assert.deepEqual(offered(before), [], before);
});

test("figures round into the next unit", () => {
  assert.deepEqual(
    [0, 0.25, 999, 999.6, 1234567].map((it) => scaled(it)),
    ["0", "0.25", "999", "1 k", "1.23 M"],
  );
  assert.deepEqual([rate(2500, "flows"), rate(2500, "bytes")], ["2.5 k flows/s", "2.5 kbit/s"]);
  assert.deepEqual([0, 1500, 5_400_000].map(duration), ["0 ms", "1.5 s", "1.5 h"]);
});
