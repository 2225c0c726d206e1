import { expect, test } from "vitest";
import { TreeBuilder } from "../../src/api/tree-builder.js";
import { readNetworkJson } from "../../src/formats/network-json.js";
import { expectError } from "../support/networks.js";

test.each([
  '{"inputs":[["a","b"],["b"]],"output":["a"],"size_dict":{"a":2,"b":3}}',
  '{"inputs":["ab","b"],"output":"a","sizes":{"a":2,"b":3}}',
  '{"einsum":{"ixs":[[1,2],[2]],"iy":[1]},"size":{"1":2,"2":3}}',
  '{"ixs":[[0,1],[1]],"iy":[0],"sizes":[2,3]}',
  '{"equation":"ab,b","shapes":[[2,3],[3]]}',
  '{"format":"einpath-plan","version":1,"inputs":["ab","b"],"output":"a","sizes":{"a":2,"b":3}}',
])("reads %s", (text) => {
  const { inputs, output, sizes } = readNetworkJson(JSON.parse(text));
  const tree = new TreeBuilder(inputs, output, sizes).autocomplete().build();
  expect([tree.getEq(), tree.getShapes()]).toEqual(["ab,b->a", [[2, 3], [3]]]);
});

test.each([
  ["[]", /JSON object/],
  ["{}", /not a network/],
  ['{"inputs":["a"],"sizes":{}}', /no field "output"/],
  ['{"ixs":[],"iy":[]}', /no field "size_dict" or "sizes"/],
  ['{"equation":"a"}', /no field "shapes"/],
  ['{"format":"einpath-plan","version":9}', /version 9/],
])("refuses %s", (text, message) => {
  expectError(() => readNetworkJson(JSON.parse(text)), "INVALID_FILE", message);
});
