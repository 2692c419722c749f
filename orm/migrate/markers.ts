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

/** Its markers are plain English. One that goes on as a sentence is no marker. */
export const NODE_PG_MIGRATE: Markers = {
  up: /^up\s+migration/i,
  down: /^down\s+migration(?!\s*\w)/i,
  downAlone: /^down\s+migration$/i,
};

export const TOOLS: readonly Markers[] = [
  // goose
  { up: /^\+\s*goose\s+up$/i, down: /^\+\s*goose\s+down$/i },
  // sql-migrate
  { up: /^\+\s*migrate\s+up\b/i, down: /^\+\s*migrate\s+down\b/i },
  // dbmate
  { up: /^migrate\s*:\s*up\b/i, down: /^migrate\s*:\s*down\b/i },
  NODE_PG_MIGRATE,
  PLAY,
  // tern
  {
    downAlone: /^create\s+above\s*\/\s*drop\s+below$/i,
    template:
      /\{\{-?\s*(?:\.[a-z]|(?:template|env|if|range|install_snapshot)\s)[^}\n]*\}*/i,
  },
  MYBATIS,
];

/** The npm package `sqlite`. These words are markers only if the file starts with `Up`. */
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

/** What an unknown tool, or a slip of the hand, may mean as the start of an undo part. */
export const LIKE_DOWN: readonly RegExp[] = [
  /^\W*(?:(?:goose|migrat(?:e|ion))\W*(?:down|undo)|downs?)\W*$/i,
  /^(?:\+\s*\w+\s+|[\w.-]+:)(?:down|undo)\b/i,
  /^\W*[@!](?:undo|downs?)\b/i,
  /^\W*(?:create\W+above|drop\W+below)\b|\babove\W+drop\W+below\b/i,
  // A misspelled command of goose, sql-migrate or dbmate.
  /^(?:\+\s*(?:goose|migrate)\s+|migrate:)(?!up|statement|no\s|envsub)\S+$/i,
];

/** What a person may write above an undo part, but also as a file's title or a note. */
export const LIKE_DOWN_OR_NOTE: readonly RegExp[] = [
  /^\W*(?:undo|roll\s?back|revert|downgrade)(?:\s+migration)?\W*$/i,
  /^\W*(?:down|undo|rollback)\W+(?:part|script|section|sql|down|undo|rollback)\W*$/i,
  /^\W*down\W+migration/i,
];

/** A label, as in `Down: drop it all`. It counts only before a statement that removes. */
export const DOWN_LABEL = /^\W*(?:down|undo|roll\s?back|revert)\s*[:(-]/i;

/** What may be meant as the start of a forward part. */
export const LIKE_UP =
  /^\W*(?:(?:goose|migrat(?:e|ion))\W*up\b|ups?(?:\W+migrations?)?\W*$)/i;
