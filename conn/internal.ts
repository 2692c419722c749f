// Everything that orm/ may use of conn/. It is no entry point of the package, so
// these names can change.
export {
  checkKeys,
  describe,
  listNames,
  wholeNumber,
} from "./base/arguments.ts";
export { attempt, type Awaitable, then } from "./base/awaitable.ts";
export { backOff } from "./base/back_off.ts";
export { BoundedCache } from "./base/bounded_cache.ts";
export { cancelled, copyError, DatabaseError, isKind } from "./base/errors.ts";
export { SILENT } from "./base/log.ts";
export { memoryOf } from "./base/memory.ts";
export { isPlainObject, type Row, snapshot } from "./base/objects.ts";
export { Semaphore } from "./base/semaphore.ts";
export {
  type ConnectionOptions,
  type DatabaseConfig,
  readConfig,
} from "./config.ts";
export { BaseConnection, connect, getConnection } from "./connection.ts";
export type { PostgresConfig } from "./postgres/config.ts";
export { CopyClient } from "./postgres/copy_client.ts";
export { POSTGRES_SYNTAX } from "./postgres/syntax.ts";
export {
  type CallOptions,
  Queryable,
  type QueryArguments,
  type QueryOptions,
} from "./queryable.ts";
export { currentCallback, runCallback } from "./run/async_context.ts";
export { Call } from "./run/call.ts";
export {
  loadTable,
  readTable,
  readTableList,
  sqlRunner,
  TableName,
} from "./run/catalog.ts";
export { isObserved } from "./run/events.ts";
export { optionsIn, rawQuery } from "./run/raw_query.ts";
export { decodersFor, TYPE_ADVICE, typeNamed } from "./run/raw_rows.ts";
export { SharedDatabase } from "./run/shared_database.ts";
export {
  perform,
  type Receiver,
  receivers,
  startCall,
} from "./run/start_call.ts";
export { streamBatches } from "./run/stream.ts";
export { atomically, transact } from "./run/transaction.ts";
export { TransactionState } from "./run/transaction_state.ts";
export { translate, type TypedQuery } from "./run/typed_query.ts";
export type { DataSource } from "./seam/data_source.ts";
export type { AddValue, Codec, Dialect, DialectName } from "./seam/dialect.ts";
export type {
  Driver,
  Result,
  RunOptions,
  RunSql,
  Session,
  StatementTypes,
} from "./seam/driver.ts";
export {
  HISTORY_TABLE,
  type Migrator,
  type MigratorContext,
  type Unlock,
} from "./seam/migrator.ts";
export {
  type Column,
  columnLabel,
  keyOf,
  type Table,
  type ValueType,
} from "./seam/tables.ts";
export {
  applyEdits,
  closingAt,
  type Edit,
  mask,
  offsetBefore,
  spanOf,
} from "./sql/edits.ts";
export { findParameters } from "./sql/named_parameters.ts";
export {
  replaceSpans,
  type ScannedStatement,
  type Span,
  split,
} from "./sql/split.ts";
export {
  fixedQuery,
  LONGEST_CACHED,
  type MultiRowInserts,
  type Query,
  type ResultFormat,
  Statement,
} from "./sql/statement.ts";
export {
  Fragment,
  isEmptyAnd,
  isFragment,
  renderFragment,
  sql,
} from "./sql/tag.ts";
export { forEachToken, type Syntax } from "./sql/tokens.ts";
export { isSerial, toColumnType } from "./sqlite/column_types.ts";
export type { SqliteConfig } from "./sqlite/config.ts";
export { attachedFile, unquote } from "./sqlite/engines/clauses.ts";
export {
  EngineError,
  type EngineName,
  type EngineStatement,
  type OpenMode,
  queryOnce,
  RESULT_CODES,
  type SqliteValue,
  toNumberIfSafe,
} from "./sqlite/engines/engine.ts";
export type { SqliteFunction } from "./sqlite/engines/functions.ts";
export { loadEngine } from "./sqlite/engines/load.ts";
export { OpenDatabase } from "./sqlite/engines/open.ts";
export { FileClaims, nameInUse } from "./sqlite/engines/open_files.ts";
export { rewriteParameters } from "./sqlite/engines/parameters.ts";
export { DistinctForm } from "./sqlite/engines/repeated_names.ts";
export { pathOf } from "./sqlite/engines/uri.ts";
export { isDoubleQuotedString } from "./sqlite/errors.ts";
export { endGathering } from "./sqlite/gathering.ts";
export { quoteName, quoteText, SQLITE_SYNTAX } from "./sqlite/syntax.ts";
export { decodeTimestamp, encodeTimestamp } from "./sqlite/timestamps.ts";
export { type Encoder, NOT_A_VALUE } from "./values/checks.ts";
export {
  type Conversion,
  STANDARD_CONVERSION,
  type TimestampFormat,
} from "./values/conversion.ts";
export { fromHex, toHex } from "./values/hex.ts";
export { STRING_OR_NUMBER } from "./values/json.ts";
export {
  conflictingNames,
  decodeObjects,
  type RowBuilder,
  rowBuilder,
} from "./values/rows.ts";
export { isStoredArray } from "./values/stored_form.ts";
export { finerDigits, parseTimestamp, toIsoText } from "./values/time.ts";
