// The Table component that the manual of deku-css-modules uses throughout.

export const HEADER = `/** @jsx element */
import { element } from "deku";
import CSSModules from "@mortise/mortise/css";
import styles from "./table.css";
`;

export const TABLE =
  '<div styleName="table"><div styleName="row"><div styleName="cell">A0</div></div></div>';

export const TABLE_HTML =
  /^<div class="table__table___[\w-]{5}"><div class="table__row___[\w-]{5}"><div class="table__cell___[\w-]{5}">A0<\/div><\/div><\/div>$/;

export const TABLE_CSS = `
.table { width: 200px; color: rgb(1, 2, 3); }
.row { display: flex; }
.cell { padding: 4px; }`;

export const THEME_CSS = `
.table { composes: table from './table.css'; }
.row { composes: row from './table.css'; }
/* .cell { composes: cell from './table.css'; } */
.table { width: 400px; }
.cell { float: left; padding: 10px; }`;
