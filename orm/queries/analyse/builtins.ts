// The types of the databases' own functions. Any other is nullable, and has a type
// only if the database or an annotation gives one.
import type { ValueType } from "../../../conn/internal.ts";
import { named } from "./value.ts";

/**
 * When a function gives NULL:
 * - `"never"`, or `"maybe"` at any time;
 * - `"strict"`: if an argument is NULL. For an aggregate, if no row has a value;
 * - `"first"`: if its first argument is;
 * - `"all"`: if all of its arguments are;
 * - `"empty"`: an aggregate, if there are no rows;
 * - `"time"`: as `"strict"`, and if SQLite cannot read an argument.
 */
type Nulls =
  | "never"
  | "maybe"
  | "strict"
  | "first"
  | "all"
  | "empty"
  | "time";

export interface Builtin {
  /** A type, or: its first argument's, an array of that, or what all have in common. */
  readonly result: ValueType | "first" | "array" | "common" | undefined;
  /** What its arguments are expected to be. */
  readonly parameters: readonly (ValueType | undefined)[];
  readonly nulls: Nulls;
}

/** Reads entries of the form `result(parameters) nulls: names;`. `_` is any type. */
function table(text: string): ReadonlyMap<string, Builtin> {
  const toType = (name: string) =>
    name && name !== "_" ? named(name) : undefined;
  const entries = text.matchAll(/(\S+)\((.*)\) (\w+):([^;]+);/g);
  return new Map(
    [...entries].flatMap(([, result, parameters, nulls, names]) => {
      const builtin = {
        result: /^(?:first|array|common)$/.test(result)
          ? result
          : toType(result),
        parameters: parameters.split(", ").map(toType),
        nulls,
      } as Builtin;
      return names.trim().split(/\s+/).map((name) => [name, builtin] as const);
    }),
  );
}

export const SCALARS: ReadonlyMap<string, Builtin> = table(`
  common() all: coalesce ifnull greatest least;
  common() strict: min max;
  first() strict: likely unlikely likelihood;
  first(real) strict: abs;
  first() maybe: nullif mod;

  text(text, text, text) strict: lower upper initcap reverse md5 replace translate
    trim ltrim rtrim btrim quote_ident quote_literal regexp_replace;
  first(text, integer, integer) strict: substr substring;
  text(text, integer, text) strict: left right repeat lpad rpad;
  text(text, text, integer) strict: split_part;
  text(integer) strict: chr to_hex;
  text(_, text) strict: encode array_to_string;
  text(_, text) maybe: to_char;
  text(text, text, text, text) never: concat;
  text(text) first: concat_ws;
  text(text) maybe: format printf current_setting set_config;
  text() never: hex quote typeof char soundex sqlite_version version quote_nullable
    sqlite_source_id current_user session_user current_database;
  text() maybe: current_schema;
  text(_, integer, text, text, text, integer) maybe: highlight snippet;
  text(integer) maybe: sqlite_compileoption_get;
  integer(text) maybe: sqlite_compileoption_used;
  text[](text, text) first: string_to_array;
  text[](text, text) strict: regexp_split_to_array;
  integer(text, text) strict: length char_length character_length octet_length
    bit_length instr strpos ascii;
  integer(text) maybe: unicode;
  boolean(text, text) strict: starts_with like glob regexp_like;
  blob(text, text) strict: decode convert_to sha256 sha512;
  blob(text) maybe: unhex;
  blob(integer) never: randomblob zeroblob;

  first(real, integer) strict: round trunc ceil ceiling floor;
  real(real) strict: sign exp degrees radians atan;
  real(real, real) maybe: sqrt cbrt ln log log2 log10 pow power sin cos tan asin
    acos atan2 sinh cosh tanh asinh acosh atanh;
  real() never: pi;
  real() maybe: bm25 ts_rank ts_rank_cd;
  integer() never: changes total_changes last_insert_rowid grouping num_nulls
    num_nonnulls;
  bigint() strict: nextval currval lastval;
  _() never: random gen_random_uuid uuidv4 uuidv7;
  _() strict: to_tsvector to_tsquery plainto_tsquery websearch_to_tsquery age
    make_interval;

  timestamp() never: now current_timestamp localtimestamp clock_timestamp
    statement_timestamp transaction_timestamp;
  date() never: current_date;
  text() never: current_time localtime;
  timestamp(text, timestamp) strict: date_trunc timezone;
  timestamp() strict: to_timestamp make_timestamp make_timestamptz date_bin;
  date() strict: to_date make_date;
  real(text, timestamp) strict: date_part;
  date(timestamp, text, text) time: date;
  timestamp(timestamp, text, text) time: datetime;
  text(timestamp, text, text) time: time;
  text(timestamp, timestamp) time: timediff;
  text(text, timestamp, text) time: strftime;
  real(timestamp, text, text) time: julianday;
  integer(timestamp, text, text) time: unixepoch;

  json() never: json_array json_object json_quote json_build_array json_build_object
    jsonb_build_array jsonb_build_object;
  json() strict: to_json to_jsonb row_to_json array_to_json;
  json(json, json) strict: json json_patch json_strip_nulls jsonb_strip_nulls;
  json(json, text) maybe: json_insert json_replace json_remove json_set jsonb_set
    jsonb_insert json_extract_path jsonb_extract_path;
  any(json, text) maybe: json_extract;
  text(json, text) maybe: json_type json_extract_path_text jsonb_extract_path_text;
  text(json) strict: json_typeof jsonb_typeof json_pretty jsonb_pretty;
  integer(json, text) strict: json_array_length jsonb_array_length;
  boolean(text) strict: json_valid;

  integer() strict: cardinality;
  integer(_, integer) maybe: array_length array_upper array_lower;
  integer() maybe: array_position;
  first() first: array_append array_cat array_remove array_replace;
`);

export const AGGREGATES: ReadonlyMap<string, Builtin> = table(`
  integer() never: count;
  real() never: total;
  real() strict: avg;
  first() strict: sum min max any_value bit_and bit_or;
  text(text, text) strict: string_agg group_concat;
  boolean(boolean) strict: bool_and bool_or every;
  array() empty: array_agg;
  json() empty: json_agg jsonb_agg json_object_agg jsonb_object_agg;
  json() never: json_group_array json_group_object;
  real(real) maybe: stddev stddev_pop stddev_samp variance var_pop var_samp corr
    percentile_cont median;
`);

/** The functions above that only SQLite has. On PostgreSQL they would be the user's. */
export const SQLITE_ONLY: ReadonlySet<string> = new Set(
  `changes datetime glob group_concat hex ifnull instr json_group_array
  json_group_object json_patch json_quote json_valid julianday last_insert_rowid
  likelihood likely quote randomblob strftime timediff total total_changes typeof
  unixepoch unlikely zeroblob soundex`.split(/\s+/),
);

/** These need OVER, which any aggregate can have too. */
export const WINDOW_FUNCTIONS: ReadonlyMap<string, Builtin> = table(`
  integer() never: row_number rank dense_rank;
  real() never: percent_rank cume_dist;
  integer(integer) first: ntile;
  first() strict: first_value last_value;
  first(_, integer) maybe: lag lead nth_value;
`);

/** The columns of the functions in FROM, as `name type`. `?` marks a nullable one. */
const JSON_WALK = "key any?, value any?, type text, atom any?, id integer, " +
  "parent integer?, fullkey text, path text";

export const SQLITE_TABLE_FUNCTIONS: ReadonlyMap<string, string> = new Map([
  ["json_each", JSON_WALK],
  ["json_tree", JSON_WALK],
  ["generate_series", "value integer"],
]);

export const POSTGRES_TABLE_FUNCTIONS: ReadonlyMap<string, string> = new Map(
  ["json", "jsonb"].flatMap((it) => [
    [`${it}_each`, "key text, value json"],
    [`${it}_each_text`, "key text, value text?"],
    [`${it}_array_elements`, "value json"],
    [`${it}_array_elements_text`, "value text?"],
  ]),
);
