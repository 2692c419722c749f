// What the CSS Modules plugins misread is hidden while they run.
import postcss, { type AtRule, type Root, type Rule } from "postcss";

/**
 * Hides the at-rules that the plugins misread, until the result is called. They
 * take `@font-feature-values` for a `@value`, and split a `@scope` at the "to"
 * in `.button`, so its selectors go through them as rules of their own.
 */
export function shieldAtRules(root: Root): () => void {
  const shielded: { node: AtRule; name: string; rules: Rule[] }[] = [];
  root.walkAtRules(/^scope$|.value|value./i, (node) => {
    shielded.push({ node, name: node.name, rules: [] });
  });
  for (const { node, name, rules } of shielded) {
    node.name = "shielded";
    if (!/^scope$/i.test(name)) continue;
    for (const part of node.params.split(/(?<=^|\))\s*to\s*(?=\()/i)) {
      const selector = part.trim().slice(1, -1);
      rules.push(postcss.rule({ selector, source: node.source }));
    }
    node.append(rules.filter((rule) => rule.selector));
  }
  return () => {
    for (const { node, name, rules } of shielded) {
      node.name = name;
      if (rules.length === 0) continue;
      node.params = rules.map((rule) => rule.remove().selector)
        .map((it) => it && `(${it})`).join(" to ").trim();
    }
  };
}

/**
 * The same for animations. The plugins take the duration `auto` for a name, and
 * scope a quoted name where it is defined but not where it is used.
 */
export function shieldAnimations(root: Root): () => void {
  const shorthand = /animation$/i;
  root.walkAtRules(/keyframes$/i, (node) => {
    if (/^["']/.test(node.params)) node.params = `:global(${node.params})`;
  });
  // A name cannot start with a digit.
  root.walkDecls(shorthand, (node) => {
    node.value = node.value.replace(/(?<![\w-])auto(?![\w-])/gi, "0$&");
  });
  return () =>
    root.walkDecls(shorthand, (node) => {
      node.value = node.value.replace(/(?<![\w-])0(auto)/gi, "$1");
    });
}
