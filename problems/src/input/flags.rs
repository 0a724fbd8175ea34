//! The flags that say how a table is read.

use billhook_shared::Flag;

/// `--header`. A problem that reads edge lists offers this flag and the next three.
pub const HEADER: Flag = Flag::new(
    "header",
    "yes|no",
    "Whether an edge list has a header row [default: detected]",
);

/// `--delimiter`.
pub const DELIMITER: Flag = Flag::new(
    "delimiter",
    "NAME",
    "Between an edge list's cells: comma, semicolon, tab or space [default: detected]",
);

/// `--decimal`.
pub const DECIMAL: Flag = Flag::new(
    "decimal",
    "point|comma",
    "The decimal mark in tables [default: detected]",
);

/// `--columns`.
pub const COLUMNS: Flag = Flag::new(
    "columns",
    "FROM,TO[,WEIGHT]",
    "An edge list's columns, by name or from 1 [default: detected]",
);
