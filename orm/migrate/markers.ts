// The comments by which other tools divide a file. Each pattern is tested on a
// comment line without its leading `--` or `#` and the dashes and spaces around it.

/** One tool's comments. */
export interface Markers {
  /** Starts the forward part. */
  readonly up?: RegExp;
  /** Starts the undo part of a file that has `up`. */
  readonly down?: RegExp;
  /** Starts the undo part of any file. */
  readonly downAlone?: RegExp;
  /** Matches, in a file's forward part, what only the tool itself can fill in. */
  readonly template?: RegExp;
}

/** How Flyway writes a value that comes from its configuration. */
export const PLACEHOLDER = /\$\{[\w:.-]+\}/;

export const PLAY: Markers = {
  up: /!Ups\b/i,
  down: /!Downs\b/i,
  downAlone: /^!Downs$/i,
};

export const MYBATIS: Markers = {
  downAlone: /^\/\/\s*@UNDO\b/i,
  template: /\$\{(?!changelog\})[\w.-]+\}/,
};

export const TOOLS: readonly Markers[] = [
  // goose
  { up: /^\+\s*goose\s+up$/i, down: /^\+\s*goose\s+down$/i },
  // sql-migrate
  { up: /^\+\s*migrate\s+up\b/i, down: /^\+\s*migrate\s+down\b/i },
  // dbmate
  { up: /^migrate\s*:\s*up\b/i, down: /^migrate\s*:\s*down\b/i },
  // node-pg-migrate
  {
    up: /^up\s+migration/i,
    down: /^down\s+migration/i,
    downAlone: /^down\s+migration$/i,
  },
  PLAY,
  // tern
  {
    downAlone: /^create\s+above\s*\/\s*drop\s+below$/i,
    template:
      /\{\{-?\s*(?:\.[a-z]|(?:template|env|if|range|install_snapshot)\s)[^}\n]*\}*/i,
  },
  MYBATIS,
];

/** The npm package `sqlite`. Inside a statement, these words are likely just words. */
export const BARE_WORDS: Markers = { up: /^up$/i, down: /^down$/i };

/** Of goose, sql-migrate, dbmate, sqlx, tern and Atlas, in that order. */
export const NO_TRANSACTION =
  /^(?:\+\s*goose\s+no\s+transaction$|\+\s*migrate\s+up\s.*\bnotransaction\b|migrate\s*:\s*up\s.*\btransaction:false\b|no-transaction$|tern:\s*disable-tx$|atlas:txmode\s+none$)/i;

/** These end a statement that lacks its semicolon: goose, sql-migrate and Drizzle. */
export const STATEMENT_END =
  /^(?:\+\s*(?:goose|migrate)\s+StatementEnd|>\s*statement-breakpoint)$/i;

/** These have goose and MyBatis read what follows in a way of their own. */
export const UNSUPPORTED =
  /^(?:\+\s*goose\s+envsub\s+on$|(?:\/\/)?\s*@DELIMITER\s)/i;

/** What a person or an unknown tool may mean as the start of an undo part. */
export const LIKE_DOWN: readonly RegExp[] = [
  /^\W*(?:goose|migrat(?:e|ion))\W*(?:down|undo)/i,
  /^\W*(?:downs?\W*$|down\W+migration)/i,
  /^\W*(?:down|undo|rollback)\W+(?:part|script|section|sql|down|undo|rollback)\W*$/i,
  /[@!](?:undo|downs?)\b/i,
  /^\W*create\W+above\b|\bdrop\W+below\W*$/i,
  // A misspelled command of goose, sql-migrate or dbmate.
  /^(?:\+\s*(?:goose|migrate)\s+|migrate:)(?!up|statement|no\s|envsub)\S+$/i,
];

/** The same, but a file's heading often has these, before a commented-out way back. */
export const LIKE_DOWN_OR_NOTE =
  /^\W*(?:undo|roll\s?back|revert|downgrade)(?:\s+migration)?\W*$/i;

/** Such a word as a label, as in `Down: drop it all`. Often it is only a note. */
export const DOWN_LABEL = /^\W*(?:down|undo|roll\s?back|revert)\s*[:(-]/i;

/** What may be meant as the start of a forward part. */
export const LIKE_UP =
  /^\W*(?:(?:goose|migrat(?:e|ion))\W*up\b|ups?(?:\W+migrations?)?\W*$)/i;
