// Joining files keeps the order that decides the cascade.
import { assertEquals } from "@std/assert";
import { inBrowser } from "../../support/browser.ts";
import { test } from "../../support/harness.ts";
import { assertCss, load } from "../sheets.ts";

const COMPOSES = '.a { composes: b from "./b.css" }';

test("layers keep their order when an @import moves ahead of them", async () => {
  const cases = {
    "@layer reset, vendor;": "@layer reset, vendor;",
    "@layer reset { i {} }": "@layer reset;",
    "@media screen { @LAYER vendor { @layer x, y; } }":
      "@layer vendor, vendor.x, vendor.y;",
    "": "",
  };
  for (const [layers, list] of Object.entries(cases)) {
    const vendor = '@import "v.css" layer(vendor);';
    await assertCss(
      { "a.css": `${vendor} ${COMPOSES}`, "b.css": `${layers} .b {}` },
      `${list} ${vendor} ${layers} .b_b {} .a_a { }`,
    );
  }
  await assertCss(
    {
      "a.css": `@layer late; @import "w.css"; ${COMPOSES} @layer last;`,
      "b.css": '@import "v.css" layer(early); .b {}',
    },
    '@layer early, late; @import "v.css" layer(early); @import "w.css"; .b_b {} .a_a { } @layer last;',
  );
});

inBrowser(
  "joined files give a browser every import, layer and namespace",
  async (page) => {
    const sheet = (rule) => `url("data:text/css,p{${rule}}")`;
    const { css } = await load({
      "a.css": `@layer x; @import ${sheet("top:2px;right:2px")} layer(vendor);
      @namespace h url(http://www.w3.org/1999/xhtml); ${COMPOSES} h|p { bottom: 3px }`,
      "b.css": `@import ${sheet("left:1px")}; @layer reset, vendor;
      @layer reset { p { top: 1px } } .b {}`,
    });
    await page.setContent(`<style>${css}</style><p>`);
    const found = await page.$eval("p", (it) => {
      const { top, right, bottom, left } = getComputedStyle(it);
      return [top, right, bottom, left];
    });
    assertEquals(found, ["2px", "2px", "3px", "1px"]);
  },
);

test("what a rule composes last comes last", () =>
  assertCss(
    {
      "a.css": `.x { composes: c from "./c.css" }
        .y { composes: b from "./b.css"; composes: c from "./c.css" }`,
      "b.css": ".b {}",
      "c.css": ".c {}",
    },
    ".b_b {} .c_c {} .a_x { } .a_y { }",
  ));
